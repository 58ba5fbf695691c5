/** No acknowledged write is lost, and every view equals its rebuild. */
import * as Effect from "effect/Effect"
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
  return Effect.map(
    node.transactions.get(transaction),
    ({ repo, messages }) => void world.receipts.push({ machine, repo, transaction, messages }),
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

export const checkViews = (world: World, machine: Machine, node: Node): Effect.Effect<void, SapwoodError> =>
  Effect.map(node.check(), ([problem]) => {
    if (problem !== undefined)
      world.record.violate(
        problem.area === "views" ? "views" : "storage",
        [machine.name],
        `${machine.name}: ${problem.message}`,
      )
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
      if (lost !== undefined)
        world.record.violate(
          "no-lost-write",
          [machine.name],
          `${machine.name} came back without its write ${JSON.stringify(lost.messages[0])}`,
        )
      if (machine.isHonest && !machine.disk.isFull) yield* checkViews(world, machine, node)
    }),
  )
