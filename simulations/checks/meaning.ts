/** An honest node holds what the model makes of the signed refs that it holds. */
import * as Effect from "effect/Effect"
import { canonicalRulesOf } from "../../property-tests/model/canonical-rules.ts"
import { departureFrom } from "../../property-tests/model/difference.ts"
import { currentDocument } from "../../property-tests/model/identity.ts"
import type { Model } from "../../property-tests/model/index.ts"
import { presented } from "../../property-tests/model/presented.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { RepoId } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import type { Setting } from "../world/setting.ts"
import type { Copy, Oracle } from "./copy.ts"
import { authorityOf, type RepoState, stateOf } from "./state.ts"

export interface Judged extends Setting {
  readonly oracle: Oracle
  readonly watch: { copiesOf(machine: Machine): ReadonlyMap<RepoId, Copy> }
}

/** Git cannot hold both `a` and `a/b`, and which of them became canonical depends on which came first. */
const unobstructed = <Ref extends { name: string }>(refs: readonly Ref[], model: Model): Ref[] => {
  const { symbolic = {} } = canonicalRulesOf(currentDocument(model.identity.state)) ?? {}
  const names = [...Object.keys(symbolic), ...model.canonicalRefs.map(({ name }) => name)]
  return refs.filter(
    ({ name }) => !names.some((other) => other.startsWith(`${name}/`) || name.startsWith(`${other}/`)),
  )
}

const noteReached = ({ record }: Judged, { identity, issues, patches, canonicalRefs }: Model): void => {
  const turns = [identity, ...issues, ...patches].flatMap((object) => object.turns)
  const revisions = Object.values(identity.state.revisions)
  record.reached.comparison++
  record.reached.prunedOperation += Number(turns.some(({ isPruned }) => isPruned))
  record.reached.ignoredAction += Number(
    turns.some(({ actions }) => actions.some((it) => it.outcome === "ignored")),
  )
  record.reached.adoptionByVote += Number(
    revisions.some((it) => it.state === "accepted" && Object.keys(it.verdicts).length > 1),
  )
  record.reached.rejectedRevision += Number(revisions.some(({ state }) => typeof state === "object"))
  record.reached.mergedPatch += Number(patches.some(({ state }) => state.state.status === "merged"))
  record.reached.lostQuorum += Number(canonicalRefs.some(({ lost }) => lost !== null))
}

/** Compares the parts of a state that are given. */
export const judge = (
  world: Judged,
  machine: Machine,
  id: RepoId,
  { identity, canonical, issues, patches }: Pick<RepoState, "identity" | "canonical"> & Partial<RepoState>,
): void => {
  const { model } = world.oracle.meaningOf(id, world.watch.copiesOf(machine).get(id) as Copy)
  const violate = (fault: string) =>
    world.record.violate("model", [machine.name], `on ${machine.name}, ${fault}`)
  if (model === undefined) return violate(`${id} has no identity that the model believes`)
  const due = presented(model)
  const objects = issues && { issues: due.issues.toReversed(), patches: due.patches.toReversed() }
  const departure = departureFrom(
    { identity: due.identity, canonical: unobstructed(due.canonicalRefs, model), ...objects },
    { identity, canonical: unobstructed(canonical, model), issues, patches },
  )
  if (departure) violate(departure)
  noteReached(world, model)
}

/** Judges a copy that has just changed. If it changes again meanwhile, the look that follows from that does. */
export const patrol = (
  world: Judged,
  machine: Machine,
  id: RepoId,
  isThorough: boolean,
): Effect.Effect<void, SapwoodError> =>
  machine.useRepo(
    id,
    Effect.fnUntraced(function* (repo) {
      const copy = () => world.watch.copiesOf(machine).get(id)
      const before = copy()
      const state = yield* isThorough ? stateOf(repo, []) : authorityOf(repo)
      if (before && copy() === before) judge(world, machine, id, state)
    }),
  )
