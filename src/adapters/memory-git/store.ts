import * as Effect from "effect/Effect"
import { NotARepository } from "../../core/errors.ts"
import { bareRepoId, type Oid, type RepoId } from "../../core/ids.ts"
import type { GitStore, GitUser } from "../../ports/git-store.ts"
import { makeMemoryRepository, type MemoryRepository, type ObjectPool } from "./repository.ts"
import { makeMemoryWorkingCopy, type MemoryWorkingCopy } from "./working-copy.ts"

export type MemoryGitStore = GitStore["Service"] & {
  /** A power cut: every ref goes back to where `syncRefs` last left it. */
  readonly crash: () => void
  /** The working copy that `workingCopy(path)` finds from now on. A new one is empty, on the branch `main`. */
  readonly workingCopyAt: (path: string) => MemoryWorkingCopy
}

/** Uses no promise, timer or randomness, so the same calls give the same bytes. */
export const makeMemoryGitStore = ({ user, pool }: { user: GitUser; pool?: ObjectPool }): MemoryGitStore => {
  const repositories = new Map<RepoId, MemoryRepository>()
  const workingCopies = new Map<string, MemoryWorkingCopy>()
  const readStored = (oid: Oid) => [...repositories.values()].map(({ read }) => read(oid)).find(Boolean)

  return {
    list: Effect.sync(() =>
      [...repositories].flatMap(([repo, { exists }]) => (exists() ? [repo] : [])).sort(),
    ),
    repository: (repo) => {
      const repository =
        repositories.get(repo) ?? makeMemoryRepository(`memory:${bareRepoId(repo)}`, user, pool)
      repositories.set(repo, repository)
      return repository.service
    },
    workingCopy: (path) =>
      Effect.suspend(() => {
        const copy = workingCopies.get(path)
        return copy
          ? Effect.succeed(copy)
          : new NotARepository({ message: `${path} is not a Git repository.` })
      }),
    workingCopyAt: (path) => {
      const copy = workingCopies.get(path) ?? makeMemoryWorkingCopy(user, readStored)
      workingCopies.set(path, copy)
      return copy
    },
    crash: () => repositories.forEach(({ crash }) => crash()),
  }
}
