/** What the home takes on the disk, kept current without reading all of it again, and the quota on that. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import * as Stream from "effect/Stream"
import { byteSize } from "../../api/quantities.ts"
import { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Remote, Replicas } from "../network/replicas.ts"
import type { Registry } from "../repository/registry.ts"
import type { Home } from "./home.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>

export interface Sizes {
  readonly repositories: ReadonlyMap<RepoId, number>
  readonly logBytes: number
  readonly totalBytes: number
}

export interface DiskMeter {
  readonly fresh: Stored<Sizes>
  /** Up to a minute old, and fresher near the quota. What another program alone has changed may be older. */
  readonly recent: Stored<Sizes>
  /** The same peer, with its packs cut off at the quota. They count from their first byte. */
  readonly within: (remote: Remote) => Effect.Effect<Remote, StorageFailed, Scope.Scope>
}

const recentAgeMaxMs = 60_000
/** A change is followed by a repack or a pruning, in the upkeep of the next minute. */
const settlingMs = 2 * 60_000
/** How much more than its pack a small fetch may take, as loose files and in the log. */
const expansion = 32

export const makeDiskMeter = (registry: Registry, home: Home, quotaBytes = Infinity): DiskMeter => {
  const turn = Semaphore.makeUnsafe(1)
  const settlesAt = new Map<RepoId, number>()
  let sizes: Sizes = { repositories: new Map(), logBytes: 0, totalBytes: 0 }
  let [measuredAt, arrivingBytes, unmeasuredBytes] = [-Infinity, 0, 0]
  registry.listeners.push(({ repo }) =>
    Effect.map(Clock.currentTimeMillis, (now) => void settlesAt.set(repo, now + settlingMs)),
  )

  const measure = Effect.fnUntraced(function* (isWhole: boolean) {
    const [now, arrivedBytes] = [yield* Clock.currentTimeMillis, unmeasuredBytes]
    const repositories = new Map<RepoId, number>()
    for (const repo of yield* registry.store.list) {
      const known = isWhole || settlesAt.has(repo) ? undefined : sizes.repositories.get(repo)
      repositories.set(repo, known ?? (yield* home.repositoryBytes(repo)))
    }
    const logBytes = yield* home.logBytes
    const totalBytes = [...repositories.values()].reduce((sum, bytes) => sum + bytes, logBytes)
    for (const [repo, time] of settlesAt) if (time <= now) settlesAt.delete(repo)
    unmeasuredBytes -= arrivedBytes
    measuredAt = now
    return (sizes = { repositories, logBytes, totalBytes })
  })

  const recent = turn.withPermit(
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const isNearQuota = sizes.totalBytes + unmeasuredBytes * expansion >= quotaBytes
      return isNearQuota || Math.abs(now - measuredAt) > recentAgeMaxMs
        ? measure(false)
        : Effect.succeed(sizes)
    }),
  )

  const overQuota = () =>
    new StorageFailed({
      reason: "full",
      message:
        `A fetch would pass this node's quota of ${byteSize(quotaBytes)}, of which it takes ${byteSize(sizes.totalBytes)}. ` +
        "Clean some repositories (`rad usage` lists the largest), or raise the quota (`sapwood.quota.total`).",
    })

  return {
    fresh: turn.withPermit(measure(true)),
    recent,
    within: Effect.fnUntraced(function* (remote) {
      let ownBytes = 0
      yield* recent
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          arrivingBytes -= ownBytes
          unmeasuredBytes += ownBytes
        }),
      )
      const isOver = () => sizes.totalBytes + unmeasuredBytes + arrivingBytes > quotaBytes
      const count = ({ length }: Uint8Array) => {
        ownBytes += length
        arrivingBytes += length
        // Room may have been made since the last measure.
        return isOver()
          ? Effect.flatMap(turn.withPermit(measure(false)), () => (isOver() ? overQuota() : Effect.void))
          : Effect.void
      }
      return { ...remote, pack: (request) => Stream.tap(remote.pack(request), count) }
    }),
  }
}

export const withinQuota = (replicas: Replicas, meter: DiskMeter): Replicas => ({
  ...replicas,
  fetch: (repo, remote, plan) =>
    Effect.scoped(Effect.flatMap(meter.within(remote), (counted) => replicas.fetch(repo, counted, plan))),
})
