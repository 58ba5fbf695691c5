import * as Effect from "effect/Effect"
import { WriteRefused } from "../../../core/errors.ts"
import { command, group, type Input } from "../../parsing/command.ts"
import { argument, toggle } from "../../parsing/parameters.ts"
import { objectId } from "../../parsing/values.ts"
import { withPeople } from "../../people.ts"
import { idIn, readRepo, writeRepo } from "../../session.ts"
import { done, isTerminal, report, tell } from "../../terminal/output.ts"
import { canPrompt, confirm } from "../../terminal/prompt.ts"
import { shortId } from "../../terminal/words.ts"
import { wrote } from "../discussion.ts"
import { common, force, update, wording, wordsOf } from "./update.ts"
import { describeRevision, revisionTable } from "./view.ts"

const onRevision = { id: argument(objectId, "The revision"), ...common }

const find = (input: Input<typeof onRevision>) =>
  readRepo(
    input,
    Effect.fnUntraced(function* (repo, node) {
      const revision = yield* repo.identity.revision(idIn(repo, input.id))
      return { revision, lines: yield* describeRevision(repo, node, revision) }
    }),
  )

const findActive = (input: Input<typeof onRevision>) =>
  Effect.filterOrFail(
    find(input),
    ({ revision }) => revision.state.status === "active",
    ({ revision }) =>
      new WriteRefused({
        reason: "conflict",
        message: `The revision ${revision.id} is ${revision.state.status} already.`,
      }),
  )

const list = command(
  "list l",
  "List the revisions of the identity, newest first (the default)",
  common,
  function* (input) {
    const [{ revisions }, people] = yield* readRepo(input, (repo, node) =>
      withPeople(node, repo.identity.get()),
    )
    report(input, revisions.toReversed(), () => revisionTable(revisions.toReversed(), people))
  },
)

const show = command(
  "show s",
  "Show a revision, its votes and what it changes",
  onRevision,
  function* (input) {
    const { revision, lines } = yield* find(input)
    report(input, revision, () => lines)
  },
)

const decide = (verb: "accept" | "reject" | "redact", alias: string, about: string) =>
  command(
    `${verb} ${alias}`,
    about,
    { ...onRevision, force: verb === "accept" ? force : toggle("force") },
    function* (input) {
      const { revision, lines } = yield* findActive(input)
      if (!input.noConfirm && isTerminal(1) && canPrompt()) {
        tell([...lines, ""])
        yield* confirm(`Do you ${verb} this revision?`)
      }
      yield* writeRepo(
        input,
        Effect.fnUntraced(function* ({ identity }) {
          const write = yield* verb === "accept"
            ? identity.accept(revision.id, { force: input.force })
            : identity[verb](revision.id)
          const { status } = (yield* identity.revision(revision.id)).state
          const outcome = status === "active" ? "It awaits more votes" : `It is now ${status}`
          report(input, { ...write, status }, () =>
            input.quiet ? [] : done(`You ${verb}ed ${shortId(revision.id)}. ${outcome}`),
          )
        }),
      )
    },
  )

const edit = command(
  "edit e",
  "Reword a revision that is still open",
  { ...onRevision, ...wording },
  function* (input) {
    const { revision } = yield* findActive(input)
    const words = yield* wordsOf(input, revision)
    yield* writeRepo(input, ({ identity }) =>
      Effect.tap(identity.edit(revision.id, words), wrote(input, "Edited the revision")),
    )
  },
)

export const id = group(
  "id",
  undefined,
  [
    list,
    show,
    update,
    edit,
    decide("accept", "a", "Vote for a revision"),
    decide("reject", "r", "Vote against a revision"),
    decide("redact", "d", "Withdraw a revision of yours that is still open"),
  ],
  list,
)
