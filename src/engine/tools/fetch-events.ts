/** What one fetch did, as Heartwood tells of it. */
import * as Effect from "effect/Effect"
import type { ToolEvent, ToolRefUpdate } from "../../api/tools.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import type { Want } from "../../core/gossip/state.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { FetchPlan, Intake, Replicas } from "../network/replicas.ts"
import type { ToolFeed } from "./feed.ts"

const updateOf = (name: string, old: Oid | undefined, next: Oid | null): ToolRefUpdate[] => {
  if (next === null) return old === undefined ? [] : [{ deleted: { name, oid: old } }]
  if (old === undefined) return [{ created: { name, oid: next } }]
  return [old === next ? { skipped: { name, oid: old } } : { updated: { name, old, new: next } }]
}

/** Every ref of each namespace that was taken. */
export const refUpdatesOf = (intakes: readonly Intake[]): ToolRefUpdate[] =>
  intakes.flatMap(({ moves }) =>
    moves.flatMap(({ namespace, held, refs, signedBefore, signedNow }) => [
      ...Object.entries({ ...Object.fromEntries(held), ...refs }).flatMap(([name, next]) =>
        updateOf(namespaced(namespace, name), held.get(name), next),
      ),
      ...updateOf(namespaced(namespace, signedRefsRef), signedBefore, signedNow),
    ]),
  )

const fetchedEvents = (rid: RepoId, remote: NodeId, intakes: readonly Intake[]): ToolEvent[] => [
  { type: "refsFetched", remote, rid, updated: refUpdatesOf(intakes) },
  ...intakes
    .flatMap(({ canonical }) => canonical)
    .map(([refname, target]) => ({ type: "canonicalRefUpdated", rid, refname, target }) as const),
]

const unchangedMove = Effect.fnUntraced(function* (replicas: Replicas, repo: RepoId, namespace: NodeId) {
  const prefix = namespaced(namespace, "")
  const listed = yield* Effect.orElseSucceed(replicas.listRefs(repo, [prefix]), () => new Map<string, Oid>())
  const held = new Map([...listed].map(([name, oid]) => [name.slice(prefix.length), oid]))
  const signed = held.get(signedRefsRef)
  held.delete(signedRefsRef)
  return signed ? [{ namespace, held, refs: {}, signedBefore: signed, signedNow: signed }] : []
})

export interface FetchRecorder extends Pick<FetchPlan, "onIntake" | "onUnchanged"> {
  readonly end: (hasSucceeded: boolean) => Effect.Effect<void>
}

/** To list unchanged namespaces costs as much as the repository has refs, so that is done only for `onIntakes`. */
export const recordFetch = (
  feed: ToolFeed,
  replicas: Replicas,
  { repo, peer }: Want,
  onIntakes: ((intakes: readonly Intake[]) => void) | undefined,
): FetchRecorder => {
  const intakes: Intake[] = []
  const unchanged = new Set<NodeId>()
  return {
    onIntake: (intake) => void intakes.push(intake),
    onUnchanged: onIntakes && ((namespace) => void unchanged.add(namespace)),
    end: Effect.fnUntraced(function* (hasSucceeded) {
      // What a fetch has stored is news even if it was cancelled a moment later.
      if (!hasSucceeded && intakes.length === 0) return
      for (const { moves } of intakes) for (const { namespace } of moves) unchanged.delete(namespace)
      for (const namespace of unchanged)
        intakes.push({ moves: yield* unchangedMove(replicas, repo, namespace), canonical: [] })
      onIntakes?.(intakes)
      if (feed.isRead()) yield* feed.publish(fetchedEvents(repo, peer, intakes))
    }),
  }
}
