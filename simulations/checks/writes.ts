/** No acknowledged write is lost, and every view equals its rebuild. */
import * as Effect from "effect/Effect"
import { currentDocument } from "../../property-tests/model/identity.ts"
import { branchOf } from "../../property-tests/model/patch.ts"
import { canReach } from "../../property-tests/model/push.ts"
import type { Repo } from "../../src/api/repos.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { Machine, Node } from "../world/machine.ts"
import type { World } from "../world/world.ts"
import { short } from "./state.ts"

/** Takes note of the result of a call, if it is a write. */
export const acknowledge = (
  world: World,
  machine: Machine,
  node: Node,
  result: unknown,
): Effect.Effect<void, SapwoodError> => {
  const { transaction } = (result ?? {}) as { transaction?: unknown }
  if (typeof transaction !== "string" || !machine.isHonest) return Effect.void
  return Effect.map(node.transactions.get(transaction), (found) => {
    world.receipts.push({ machine, repo: found.repo, transaction, messages: found.messages })
    world.confirmations.judge(machine, found)
  })
}

/** The merge that was just acknowledged counts, and is on the canonical branch or lacks only the votes of others. */
export const checkMerge = ({ receipts, confirmations, oracle, record }: World, machine: Machine): void => {
  const receipt = receipts.findLast((one) => one.machine === machine)
  const { after } = (receipt && confirmations.submissionOf(receipt.machine, receipt)) ?? {}
  const merge = receipt?.messages.find((message) => message.kind === "operation")
  if (!receipt || !after || !merge) return
  const [{ id: by, name }, { repository, model }] = [receipt.machine, oracle.meaningOf(receipt.repo, after)]
  const patch = model?.patches.find(({ id }) => id === merge.object)?.state
  const [doc, commit] = [model && currentDocument(model.identity.state), patch?.merges[by]?.commit]
  const push = { by, name: (patch && branchOf(patch, doc)) ?? "", target: null }
  record.reached.acknowledgedMerge++
  if (!doc || !commit || !canReach(repository, doc, push, commit, after.canonical))
    record.violate(
      "intent",
      [name],
      `${name}'s merge of ${short(merge.object)} was acknowledged, and cannot reach the branch`,
    )
}

/** The first acknowledged operation that a copy of a repository lacks. One that was pruned is there all the same. */
export const missingWrite = Effect.fnUntraced(function* (
  { receipts, deleted }: World,
  writers: ReadonlySet<Machine>,
  repo: Repo<"effect">,
): Effect.fn.Return<string | undefined, SapwoodError> {
  const histories = new Map<string, Set<string>>()
  for (const { machine, messages } of receipts.filter(
    (receipt) => receipt.repo === repo.id && writers.has(receipt.machine),
  )) {
    for (const message of messages) {
      if (message.kind !== "operation" || deleted.has(message.object)) continue
      const { type, object, operation } = message
      const read = Effect.catchTag(repo.cobs.history(type, object), "NotFound", () =>
        Effect.succeed(undefined),
      )
      const history = histories.get(object) ?? new Set((yield* read)?.entries.map(({ id }) => id))
      histories.set(object, history)
      if (!history.has(operation))
        return `${machine.name}'s operation ${short(operation)} on the ${type} ${short(object)}`
    }
  }
  return undefined
})

/** A flipped bit that the node has not met yet is found by its check, and must then be gone after a rebuild. */
export const checkViews = Effect.fnUntraced(function* (
  { record }: World,
  { name, disk }: Machine,
  node: Node,
): Effect.fn.Return<void, SapwoodError> {
  let [problem] = yield* node.check()
  for (let repairs = 0; problem !== undefined && repairs < disk.flippedCount; repairs++) {
    record.reached.foundDamage++
    yield* node.rebuildViews()
    ;[problem] = yield* node.check()
  }
  if (problem !== undefined)
    record.violate(problem.area === "views" ? "views" : "storage", [name], `${name}: ${problem.message}`)
})

/** For a node that has just come back. */
export const checkRecovery = (world: World, machine: Machine): Effect.Effect<void, SapwoodError> =>
  machine.use(
    Effect.fnUntraced(function* (node) {
      const own = world.receipts.filter((receipt) => receipt.machine === machine)
      const kept = new Map(
        (yield* node.transactions.list()).map(({ id, messages }) => [id, JSON.stringify(messages)]),
      )
      const lost = own.find(({ transaction, messages }) => kept.get(transaction) !== JSON.stringify(messages))
      world.record.reached.recoveredWrite += own.length
      if (lost !== undefined)
        world.record.violate(
          "no-lost-write",
          [machine.name],
          `${machine.name} came back without its write ${JSON.stringify(lost.messages[0])}`,
        )
      if (machine.isHonest && !machine.disk.isFull) yield* checkViews(world, machine, node)
    }),
  )
