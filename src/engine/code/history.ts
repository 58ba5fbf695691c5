/** Walks the commits behind one, newest first, as `git log` does. */
import * as Effect from "effect/Effect"
import type { Commit } from "../../core/code/commit-details.ts"
import { type Entry, isSameEntry } from "../../core/code/folder.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { CommitQueue } from "../../core/git/commit-walk.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectReader } from "../../ports/git-store.ts"
import { entryAt, readCommit } from "./objects.ts"

interface Visited {
  readonly commit: Commit
  /** What it has at the path. */
  readonly entry: Entry | undefined
}

export interface HistoryRange {
  readonly head: Oid
  readonly base: Oid | undefined
  /** Those of a path, or none for every commit. */
  readonly names: readonly string[]
}

/** Gives an effect that takes the next commit each time it is run, and nothing at the end. */
export const walkHistory = Effect.fnUntraced(function* (
  reader: ObjectReader,
  { head, base, names }: HistoryRange,
): Effect.fn.Return<Effect.Effect<Commit | undefined, SapwoodError>, SapwoodError> {
  const inRange = base && new Set(yield* reader.commits({ wants: [head], haves: [base] }))
  const isInRange = (id: Oid) => inRange?.has(id) ?? true
  const queue = new CommitQueue<Visited & { seconds: number; arrival: number }>()
  const seen = new Set<Oid>()

  const visit = (id: Oid) =>
    Effect.flatMap(readCommit(reader, id), (commit) =>
      Effect.map(entryAt(reader, commit.tree, names), (entry): Visited => ({ commit, entry })),
    )
  const enqueue = (visited: Visited) => {
    const { id, committer } = visited.commit
    if (seen.has(id) || !isInRange(id)) return
    queue.add({ ...visited, seconds: committer.time / 1000, arrival: seen.add(id).size })
  }

  /** Where a parent has the same at the path, the commit is passed over, and so are its other parents. */
  const expand = Effect.fnUntraced(function* ({ commit, entry }: Visited) {
    const parents = yield* Effect.forEach(commit.parents, visit)
    const relevant = parents.filter(({ commit: { id } }) => id === base || isInRange(id))
    const isSame = (parent: Visited) => names.length > 0 && isSameEntry(parent.entry, entry)
    const followed = relevant.find(isSame)
    for (const parent of followed ? [followed] : parents) enqueue(parent)
    if (parents.length === 0) return entry !== undefined
    return followed === undefined && (relevant.length > 0 || !parents.every(isSame))
  })

  enqueue(yield* visit(head))
  return Effect.gen(function* () {
    for (let next; (next = queue.take());) {
      if (seen.size > limits.historyCommitsMax) {
        const message = `The history of ${head} has more than ${limits.historyCommitsMax} commits. Read on from ${next.commit.id}.`
        return yield* new InvalidInput({ message })
      }
      if (yield* expand(next)) return next.commit
    }
    return undefined
  })
})
