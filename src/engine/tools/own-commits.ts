/**
 * The CI broker takes its triggers from the difference between a commit of our signed refs and that commit's parent.
 * So it must hear of each one, once and in order, whoever signed it and however many one announcement covers.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ToolEvent } from "../../api/tools.ts"
import type { Registry } from "../repository/registry.ts"
import type { ToolFeed } from "./feed.ts"

type Telling = Effect.Effect<void, StorageFailed>

export interface OwnCommits {
  /** Tells of those that were written with `announce: false`. */
  readonly tellWithheld: (repo: RepoId) => Telling
  /** Also tells of the latest, those who have not heard of it. */
  readonly tellAgain: (repo: RepoId, latest: Oid) => Telling
}

/** Where our signed refs stood when they were last told of, and where they stand. */
interface Untold {
  readonly from: Oid | undefined
  readonly to: Oid
}

export const followOwnCommits = ({ store, signer, listeners }: Registry, feed: ToolFeed): OwnCommits => {
  const withheld = new Map<RepoId, Untold>()
  const inTurn = Semaphore.makeUnsafe(1)

  const eventsFor = (rid: RepoId, commits: readonly Oid[]): Effect.Effect<ToolEvent[]> =>
    Effect.map(Clock.currentTimeMillis, (timestamp) =>
      commits.map((at) => ({ type: "localRefsAnnounced", rid, refs: { remote: signer.id, at }, timestamp })),
    )

  const tell = Effect.fnUntraced(function* (repo: RepoId, { from, to }: Untold) {
    const walked = yield* store.repository(repo).commits({ wants: [to], haves: from ? [from] : [] })
    const events = yield* eventsFor(repo, walked.slice(0, limits.ownCommitsToldMax).reverse())
    // The broker exits on a commit that has no parent.
    if (from === undefined) yield* feed.publish(events.splice(0, 1), "command")
    yield* feed.publish(events)
  })

  const tellWithheld = (repo: RepoId): Telling =>
    Effect.suspend(() => {
      const untold = withheld.get(repo)
      withheld.delete(repo)
      return untold && feed.isRead() ? inTurn.withPermit(tell(repo, untold)) : Effect.void
    })

  listeners.push(({ repo, status, changed, signedHere }) => {
    if (status === undefined) withheld.delete(repo)
    if (signedHere === undefined) return Effect.void
    withheld.set(repo, { from: (withheld.get(repo) ?? signedHere).from, to: signedHere.to })
    return changed.length === 0
      ? Effect.void
      : Effect.catch(tellWithheld(repo), ({ message }) => Effect.logWarning(`${repo}: ${message}`))
  })

  return {
    tellWithheld,
    tellAgain: (repo, latest) =>
      Effect.andThen(tellWithheld(repo), Effect.flatMap(eventsFor(repo, [latest]), feed.publish)),
  }
}
