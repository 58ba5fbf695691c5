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

/** Differs whenever the ref does. A ref with no file of its own may be among the packed ones. */
const stampOf = (repository: string, name: string): string | undefined => {
  const loose = readIfPresent(join(repository, name))
  const packed = loose === undefined ? statusOf(join(repository, "packed-refs")) : undefined
  return loose ?? (packed && `${packed.ino} ${packed.mtimeMs} ${packed.size}`)
}

export const watchRef = (
  storage: string,
  list: Effect.Effect<RepoId[], StorageFailed>,
  name: string,
): Stream.Stream<RepoId> =>
  Stream.suspend(() => {
    let stamps = new Map<RepoId, string | undefined>()
    let due: RepoId[] = []
    const hasChanged = (repo: RepoId) =>
      onDiskNow(`read ${repo}`, () => {
        const [before, now] = [stamps.get(repo), stampOf(join(storage, bareRepoId(repo)), name)]
        stamps.set(repo, now)
        return now !== before
      }).pipe(Effect.orElseSucceed(() => false))
    const lookAtNext = Effect.gen(function* () {
      yield* Effect.sleep(intervalMs)
      if (due.length === 0) {
        due = yield* Effect.orElseSucceed(list, () => [])
        stamps = new Map(due.map((repo) => [repo, stamps.get(repo)]))
      }
      return yield* Effect.filter(due.splice(0, limits.repositoriesWatchedPerSecondMax), hasChanged)
    })
    return Stream.flatMap(Stream.fromEffectRepeat(lookAtNext), (repos) => Stream.fromIterable(repos))
  })
