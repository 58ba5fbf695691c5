/** The user's own types, operations and invariants, and how their functions run under virtual time. */
import * as Effect from "effect/Effect"
import type { NodeCalls } from "../src/api/node.ts"
import type { Repo } from "../src/api/repos.ts"
import type { SapwoodError } from "../src/core/errors.ts"
import { isDamage } from "../src/engine/repository/repair.ts"
import type { Circle } from "./checks/convergence.ts"
import { checkNews } from "./checks/news.ts"
import type { AnyCobType } from "./checks/state.ts"
import { checkViews } from "./checks/writes.ts"
import { type Dice, makeDice } from "./world/dice.ts"
import type { Machine, Node } from "./world/machine.ts"
import { promised } from "./world/promised.ts"
import type { World } from "./world/world.ts"

export interface Actor {
  readonly node: NodeCalls
  readonly repo: Repo
  /** Chooses by the scenario, so that a run repeats and shrinks. Nothing if there are no items. */
  pick<A>(this: void, items: readonly A[]): A | undefined
}

/** What to simulate besides issues, patches, pushes and identity changes. Its functions may await only the nodes. */
export interface Workload {
  /** Their objects must converge too. */
  readonly cobTypes?: readonly AnyCobType[]
  /** One that a node refuses is passed over. Any other throw ends the run. */
  readonly operations?: Readonly<Record<string, (actor: Actor) => unknown>>
  /** Each is given a node after each of its writes, and every node at the end. It throws, or gives `false`, if it does not hold. */
  readonly invariants?: Readonly<Record<string, (actor: Actor) => unknown>>
}

interface Place {
  readonly machine: Machine
  readonly node: Node
  readonly repo: Repo<"effect">
  readonly dice: Dice
}

export const asGuest = (
  world: World,
  { machine, dice, ...handles }: Place,
  guest: (actor: Actor) => unknown,
): Effect.Effect<unknown, unknown> => {
  const [node, repo] = [handles.node, handles.repo].map((handle) => promised(world, machine, handle))
  return world.timeline.host(() => guest({ node: node as NodeCalls, repo: repo as Repo, pick: dice.pick }))
}

export const checkInvariants = Effect.fnUntraced(function* (
  world: World,
  place: Place,
  { invariants = {} }: Workload,
): Effect.fn.Return<void> {
  const { machine } = place
  const { life } = machine
  for (const [name, invariant] of Object.entries(invariants)) {
    const fault = yield* Effect.match(asGuest(world, place, invariant), {
      onFailure: (error) => {
        // A read that meets a flipped bit may fail, and that says nothing of the invariant.
        if (isDamage(error) && machine.disk.flippedCount > 0) return undefined
        return error instanceof Error ? error.message : String(error)
      },
      onSuccess: (holds) => (holds === false ? "it does not hold" : undefined),
    })
    if (fault !== undefined && life?.node !== undefined && machine.life === life)
      world.record.violate(name, [machine.name], `on ${machine.name}, ${fault}`)
  }
})

/** For nodes that have come to agree: their views against their logs, their feeds and inboxes, and the user's invariants. */
export const checkAtRest = Effect.fnUntraced(function* (
  world: World,
  circles: readonly Circle[],
  workload: Workload,
): Effect.fn.Return<void, SapwoodError> {
  for (const machine of new Set(circles.flatMap(({ members }) => members)))
    yield* Effect.andThen(
      machine.use((node) => checkViews(world, machine, node)),
      checkNews(world, machine),
    )
  for (const { repo: id, members } of circles)
    for (const machine of members)
      yield* machine.useRepo(id, (repo, node) =>
        checkInvariants(world, { machine, node, repo, dice: makeDice(machine.name) }, workload),
      )
})
