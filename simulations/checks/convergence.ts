/** After healing, the honest nodes that seed a repository come to the same state, within a bound. */
import * as Effect from "effect/Effect"
import { differenceOf } from "../../property-tests/model/difference.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import { audienceOf } from "../../src/core/identity/doc.ts"
import type { NodeId, Oid, RepoId } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import type { World } from "../world/world.ts"
import { judge } from "./meaning.ts"
import { type AnyCobType, type RepoState, short, stateOf } from "./state.ts"
import { missingWrite } from "./writes.ts"

/** Redialling backs off to five minutes, and the slowest round of repair comes every thirty. */
export const convergenceMaxMs = 45 * 60_000

const lagsShownMax = 6

/** The nodes that must agree on a repository. */
export interface Circle {
  readonly repo: RepoId
  readonly members: readonly Machine[]
}

/** Those of `candidates` that the repository can reach from `origin`, through nodes that may see it. */
export const circleOf = (
  world: World,
  repo: RepoId,
  origin: Machine,
  candidates: readonly Machine[],
): Circle => {
  const doc = world.watch.copiesOf(origin).get(repo)?.doc
  const audience = doc && audienceOf(doc)
  const allowed = candidates.filter(({ did }) => audience?.includes(did) !== false)
  if (!audience) return { repo, members: allowed }
  const dials = (from: Machine, to: Machine) => from.options.connect?.includes(to.address)
  const members = new Set([origin])
  for (const member of members)
    for (const other of allowed) if (dials(member, other) || dials(other, member)) members.add(other)
  return { repo, members: [...members] }
}

/** Who lacks what, and the share of namespaces that are up to date. Forks of one's own history cannot be agreed on. */
const lagsIn = (world: World, { repo, members }: Circle): { lags: string[]; share: number } => {
  const { watch } = world
  const held = members.map((member) => watch.copiesOf(member).get(repo)?.namespaces)
  const tips = new Map<NodeId, Set<Oid>>()
  for (const namespaces of held)
    for (const [node, tip] of namespaces ?? []) tips.set(node, (tips.get(node) ?? new Set<Oid>()).add(tip))
  const lags: string[] = []
  let lagCount = 0
  for (const [node, seen] of tips) {
    const newest = [...seen].filter(
      (tip) => ![...seen].some((other) => other !== tip && watch.contains(other, tip)),
    )
    const isForked = newest.length > 1 && world.machineOf(node)?.isHonest === false
    held.forEach((namespaces, index) => {
      const tip = namespaces?.get(node)
      if (tip !== undefined && (isForked ? newest.includes(tip) : newest[0] === tip)) return
      if (lagCount++ < lagsShownMax)
        lags.push(
          `${members[index]?.name} has ${tip ? short(tip) : "none"} of ${world.nameOf(node)}'s refs, not ${short(newest[0] ?? "")}`,
        )
    })
  }
  if (lagCount > lags.length) lags.push(`${lagCount - lags.length} more lag`)
  return { lags, share: 1 - lagCount / Math.max(1, tips.size * members.length) }
}

/** Adds a point to the curve of convergence whenever it has moved. */
export const plot = Effect.fnUntraced(function* (
  world: World,
  circles: () => readonly Circle[],
): Effect.fn.Return<never> {
  for (let version = -1; ; yield* Effect.sleep(50 + world.timeline.now / 200)) {
    if (version === world.watch.version) continue
    version = world.watch.version
    const shares = circles().map((circle) => lagsIn(world, circle).share)
    const total = shares.reduce((sum, share) => sum + share, 0)
    if (shares.length > 0) world.record.curve.push([world.timeline.now, total / shares.length])
  }
})

/** Waits until all members hold the same signed refs. Gives whether they came to. */
export const refsAgree = Effect.fnUntraced(function* (
  world: World,
  circles: () => readonly Circle[],
  deadlineMs: number,
): Effect.fn.Return<boolean> {
  const startMs = world.timeline.now
  for (
    let version = -1, lags: string[] = [];
    ;
    yield* Effect.sleep(10 + (world.timeline.now - startMs) / 50)
  ) {
    if (version !== world.watch.version) lags = circles().flatMap((circle) => lagsIn(world, circle).lags)
    version = world.watch.version
    if (lags.length === 0) return true
    if (world.timeline.now < deadlineMs) continue
    world.record.violate("convergence", [], `after ${convergenceMaxMs / 60_000} minutes, ${lags.join("; ")}`)
    return false
  }
})

/** Compares the members' states, and gives the first one's. Nothing if a copy changed meanwhile, or a law is broken. */
const statesAgree = Effect.fnUntraced(function* (
  world: World,
  { repo: id, members }: Circle,
  types: readonly AnyCobType[],
): Effect.fn.Return<RepoState | undefined, SapwoodError> {
  const { record, watch } = world
  const { version } = watch
  let first: RepoState | undefined
  for (const member of members) {
    const repo = yield* member.useRepo(id, Effect.succeed)
    const state = yield* stateOf(repo, types)
    const lost = first ? undefined : yield* missingWrite(world, new Set(members), repo)
    if (watch.version !== version) return undefined
    const difference = differenceOf((first ??= state), state)
    const names = [members[0]?.name ?? "", member.name]
    if (lost) record.violate("no-lost-write", [member.name], `${member.name} lacks ${lost}`)
    // One that holds the same as the first is as right as the first.
    if (first === state || difference) judge(world, member, id, state)
    if (difference)
      record.violate("same-state", names, `${names.join(" and ")} hold the same refs, but ${difference}`)
  }
  return record.violation ? undefined : first
})

/** Waits for agreement. Gives the state of each circle, or nothing if a law is broken. */
export const converge = Effect.fnUntraced(function* (
  world: World,
  circles: () => readonly Circle[],
  types: readonly AnyCobType[],
): Effect.fn.Return<{ atMs: number; states: RepoState[] } | undefined, SapwoodError> {
  const deadlineMs = world.timeline.now + convergenceMaxMs
  while (world.record.violation === undefined && (yield* refsAgree(world, circles, deadlineMs))) {
    const [atMs, { version }] = [world.timeline.now, world.watch]
    const states = yield* Effect.forEach(circles(), (circle) =>
      version === world.watch.version ? statesAgree(world, circle, types) : Effect.undefined,
    )
    if (states.every((state) => state !== undefined)) return { atMs, states }
  }
  return undefined
})
