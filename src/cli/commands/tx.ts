import * as Effect from "effect/Effect"
import type { Transaction, TransactionMessage } from "../../api/transactions.ts"
import { findCurrentRepo } from "../git/working-copy.ts"
import { atMostOne, command, group } from "../parsing/command.ts"
import { argument, json, option, toggle } from "../parsing/parameters.ts"
import { duration, objectId, positive, repoId } from "../parsing/values.ts"
import { type People, withPeople } from "../people.ts"
import { whenRunning, withNode } from "../session.ts"
import { report, tell } from "../terminal/output.ts"
import { waiting } from "../terminal/progress.ts"
import { cyan, green, red, yellow } from "../terminal/style.ts"
import { fields, table } from "../terminal/table.ts"
import { ago, byteSize } from "../terminal/words.ts"

const stateColours = { unconfirmed: yellow, confirmed: green, failed: red } as const

const stateOf = ({ state }: Transaction): string => stateColours[state.status](state.status)
const heldBy = ({ holders, holdersNeeded }: Transaction): string => `${holders.length} of ${holdersNeeded}`
const votesOf = ({ votes }: Transaction): string => (votes ? `${votes.cast} of ${votes.needed}` : "")

const messageOf = (message: TransactionMessage): string => {
  if (message.kind === "operation")
    return `${message.summary} (${message.type.replace("xyz.radicle.", "")} ${message.object.slice(0, 7)})`
  return message.target === null
    ? `Delete ${message.name}`
    : `Push ${message.target.slice(0, 7)} to ${message.name}`
}

const transactionLines = (transaction: Transaction, people: People): string[] => {
  const { id, repo, state, submittedAt, costBytes, messages, holders } = transaction
  return [
    ...fields({
      Transaction: id,
      Repository: repo,
      State: stateOf(transaction) + ("at" in state ? ` ${ago(state.at)}` : ""),
      Cause: state.status === "failed" ? state.message : "",
      Submitted: ago(submittedAt),
      Cost: byteSize(costBytes),
      "Held by": `${heldBy(transaction)} needed`,
      Votes: votesOf(transaction),
    }),
    "",
    ...messages.map((message) => `  ${messageOf(message)}`),
    ...(holders.length > 0
      ? ["", ...holders.map(({ node, since }) => `  ${green("✓")} ${people.name(node)}, ${ago(since)}`)]
      : []),
  ]
}

const list = command(
  "list l",
  "List your writes, newest first (the default)",
  {
    repo: option("repo", repoId, "The repository; by default, that of the working copy, or else all"),
    all: toggle("all a", "Those of every repository"),
    unconfirmed: toggle("unconfirmed", "Only those that still wait"),
    confirmed: toggle("confirmed", "Only confirmed ones"),
    failed: toggle("failed", "Only failed ones"),
    limit: option("limit n", positive, "How many to list (default: 20)"),
    json,
  },
  function* (input) {
    const status = yield* atMostOne(input, "unconfirmed", "confirmed", "failed")
    const repo = (yield* atMostOne(input, "repo", "all")) ? input.repo : findCurrentRepo()
    const found = yield* withNode(({ transactions }) =>
      transactions.list({ repo, status, limit: input.limit ?? 20 }),
    )
    report(input, found, () =>
      table(
        ["ID", "State", "What…", "Held by", "Votes", "Submitted", "Repository"],
        found.map((one) => [
          cyan(one.id),
          stateOf(one),
          one.messages.map(messageOf).join("; "),
          heldBy(one),
          votesOf(one),
          ago(one.submittedAt),
          repo ? "" : one.repo,
        ]),
      ),
    )
    if (found.length === 0 && !input.json) tell(`No ${status ? `${status} ` : ""}transactions.`)
  },
)

const id = argument(objectId, "The transaction")

const show = command("show s", "Show a write, and who holds it", { id, json }, function* (input) {
  const [transaction, people] = yield* withNode((node) => withPeople(node, node.transactions.get(input.id)))
  report(input, transaction, () => transactionLines(transaction, people))
})

const wait = command(
  "wait",
  "Wait until a write is confirmed; exit with 1 if it fails",
  {
    id,
    confirmations: option(
      "confirmations",
      positive,
      "How many other nodes must hold it (default: as configured)",
    ),
    timeout: option("timeout t", duration, "Give up after this long"),
    json,
  },
  function* (input) {
    const [transaction, people] = yield* withNode(
      Effect.fnUntraced(function* (node) {
        const { state } = yield* node.transactions.get(input.id)
        if (state.status === "unconfirmed" || input.confirmations) yield* whenRunning(node)
        const confirming = node.transactions.confirmed(input.id, {
          confirmations: input.confirmations,
          timeoutMs: input.timeout,
        })
        return yield* withPeople(node, waiting("Waiting for confirmation", confirming))
      }),
    )
    report(input, transaction, () => transactionLines(transaction, people))
  },
)

export const tx = group("tx", undefined, [list, show, wait], list)
