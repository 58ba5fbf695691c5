/** Evaluates the collaborative objects of a signed repository, each from its root. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import type { Issue } from "../../api/issues.ts"
import type { Patch } from "../../api/patches.ts"
import { evaluating, type Verdict } from "../../core/cob/evaluate.ts"
import { contextOf } from "../../core/cob/facts.ts"
import { issueType } from "../../core/cob/issue.ts"
import { isOperation, timeOf } from "../../core/cob/operation.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { isPruning, type Reducer } from "../../core/cob/reducer.ts"
import { type CobContext, itemOf } from "../../core/cob/state.ts"
import { cobRef } from "../../core/git/ref-name.ts"
import { docOf } from "../../core/identity/revision-tree.ts"
import type { Oid } from "../../core/ids.ts"
import { presentIssue, presentPatch } from "../present.ts"
import { gatherFacts } from "../read/gather-facts.ts"
import { loadObjects } from "../read/load-objects.ts"
import type { MovedRefs } from "../read/walk-objects.ts"
import { type SignedRepository, withinLimits } from "./signed-repository.ts"

export interface Folded<State> {
  readonly state: State | undefined
  readonly verdicts: readonly Omit<Verdict<State>, "state">[]
}

/** An object, and the signed refs that lead to it. */
export interface Carried {
  readonly type: string
  readonly id: Oid
  readonly moves: readonly MovedRefs[]
}

export const carried = ({ namespaces }: SignedRepository, type: string, id: Oid): Carried => {
  const name = cobRef(type, id)
  const moves = [...namespaces].flatMap(([namespace, { [name]: tip }]) =>
    tip ? [{ namespace, refs: { [name]: tip } }] : [],
  )
  return { type, id, moves }
}

export const foldObject = <State, Action>(
  repository: SignedRepository,
  reducer: Reducer<State, Action, CobContext>,
  { type, id, moves }: Carried,
): Folded<State> => {
  const { source, prior, identity, report } = repository
  const [loaded] = withinLimits(loadObjects(source, prior, moves), `The ${type} ${id}`, report) ?? []
  const entries = loaded?.entries ?? []
  const context = contextOf(Effect.runSync(gatherFacts(repository, type, id, entries)), (resource) => {
    const revision = identity && itemOf(identity, resource)
    return revision?.state.status === "accepted" ? docOf(revision) : undefined
  })
  const turns = evaluating(reducer, context, id, new Map(entries.map((entry) => [entry.id, entry])))
  const verdicts: Omit<Verdict<State>, "state">[] = []
  for (let turn = turns.next(); ; turn = turns.next()) {
    if (turn.done) return { state: turn.value.state, verdicts }
    const { entry, rejection } = turn.value
    verdicts.push({ entry, rejection })
    if (!isPruning(rejection)) continue
    const { reason } = rejection
    const message = `The operation ${entry.id} of the ${type} ${id} is pruned: ${reason}.`
    report({ kind: "pruned-operation", type, object: id, operation: entry.id, reason, message })
  }
}

const updatedAtOf = (verdicts: Folded<unknown>["verdicts"]): number =>
  verdicts.reduce(
    (latest, { entry, rejection }) =>
      isOperation(entry) && !isPruning(rejection) ? Math.max(latest, timeOf(entry)) : latest,
    0,
  )

export const foldIssue = (repository: SignedRepository, object: Carried): Folded<Issue> => {
  const { state, verdicts } = foldObject(repository, issueType, object)
  return {
    verdicts,
    state: state && presentIssue(state.head, updatedAtOf(verdicts), HashMap.toEntries(state.items)),
  }
}

export const foldPatch = (repository: SignedRepository, object: Carried): Folded<Patch> => {
  const { state, verdicts } = foldObject(repository, patchType, object)
  return {
    verdicts,
    state: state && presentPatch(state.head, updatedAtOf(verdicts), HashMap.toEntries(state.items)),
  }
}
