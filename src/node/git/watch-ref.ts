/** Finds a ref's changes by looking, since a seed has more repositories than the system would watch for it. */
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { StorageFailed } from "../../core/errors.ts"
import { bareRepoId, type RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { onDiskNow, readIfPresent } from "../files.ts"
import { statusOf } from "./ref-files.ts"

const intervalMs = 1000
/** A ref that never rests is still told of. */
const looksUntilRestMax = 3

/** Differs whenever the ref does. A ref with no file of its own may be among the packed ones. */
const stampOf = (repository: string, name: string): string | undefined => {
  const loose = readIfPresent(join(repository, name))
  const packed = loose === undefined ? statusOf(join(repository, "packed-refs")) : undefined
  return loose ?? (packed && `${packed.ino} ${packed.mtimeMs} ${packed.size}`)
}

/**
 * A change is told of once the ref has rested for a second. Most writers ask the node to announce within that time, and
 * `rad-job` fails if a seed has its write before it has asked.
 */
export const watchRef = (
  storage: string,
  list: Effect.Effect<RepoId[], StorageFailed>,
  name: string,
): Stream.Stream<RepoId> =>
  Stream.suspend(() => {
    let stamps = new Map<RepoId, string | undefined>()
    let due: RepoId[] = []
    /** For each change that has not been told of, how many looks have found the ref moving. */
    const moving = new Map<RepoId, number>()
    const hasChanged = (repo: RepoId) =>
      onDiskNow(`read ${repo}`, () => {
        const [before, now] = [stamps.get(repo), stampOf(join(storage, bareRepoId(repo)), name)]
        stamps.set(repo, now)
        return now !== before
      }).pipe(Effect.orElseSucceed(() => false))
    const hasComeToRest = (repo: RepoId) =>
      Effect.map(hasChanged(repo), (changed) => {
        const looks = moving.get(repo) ?? 0
        if (!changed || looks === looksUntilRestMax) return moving.delete(repo)
        moving.set(repo, looks + 1)
        return false
      })
    const lookAtNext = Effect.gen(function* () {
      yield* Effect.sleep(intervalMs)
      if (due.length === 0) {
        due = yield* Effect.orElseSucceed(list, () => [])
        stamps = new Map(due.map((repo) => [repo, stamps.get(repo)]))
      }
      const next = due.splice(0, limits.repositoriesWatchedPerSecondMax)
      return yield* Effect.filter(new Set([...moving.keys(), ...next]), hasComeToRest)
    })
    return Stream.flatMap(Stream.fromEffectRepeat(lookAtNext), (repos) => Stream.fromIterable(repos))
  })
