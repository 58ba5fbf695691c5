/** A search reads the index of words, and first brings up to date each shard whose stamp has moved. */
import { chunksOf } from "effect/Array"
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { hasTerms, termsOf, textsHaveTerms, wordListOf } from "../../core/search.ts"
import { inTurns } from "../../protocol/read/pause.ts"
import type { Read } from "../log/checked-log.ts"
import type { Listed, ListedRow } from "../views/listings.ts"
import { objectIds, objectRowsOf } from "../views/objects.ts"
import { type IndexEntry, type Shard, type ShardKey, shards, shardStamps } from "../views/search-index.ts"
import type { RepoContext } from "./context.ts"

/** Gives the objects that have every word of a query, in no order. */
export type Search = (query: string) => Effect.Effect<Listed[], SapwoodError>

const shardsPerRead = 16

/** `textsOf` gives what there is to find in an object, and nothing for one that is gone. */
export const makeSearch = (
  { id: repo, rows, open, registry: { log } }: RepoContext,
  type: string,
  textsOf: (id: Oid) => Read<readonly string[]>,
): Search => {
  /** Reads the texts of only those objects that have changed. */
  const currentEntries = Effect.fnUntraced(function* (idPrefix: string, former: readonly IndexEntry[]) {
    const known = new Map(former.map((entry) => [entry[0], entry]))
    const ids = yield* objectIds.values(rows, [repo, type], { startingWith: idPrefix })
    const entries: IndexEntry[] = []
    let room: number = limits.searchShardLengthMax
    for (const row of yield* objectRowsOf<NonNullable<ListedRow["head"]>>(rows, repo, type, ids)) {
      if (!row?.head) continue
      const { id, state, createdAt } = row.head
      const [, version, , , , kept = null] = known.get(id) ?? []
      const words =
        version === row.version && (kept?.length ?? 0) <= room
          ? kept
          : yield* inTurns(wordListOf(yield* textsOf(id), room))
      room -= words?.length ?? 0
      entries.push([id, row.version, state.status, createdAt, row.updatedAt, words])
    }
    return entries
  })

  /** Only if nothing has changed meanwhile, so that it never brings back what was cleaned away. A full disk fails no search. */
  const keep = (key: ShardKey, shard: Shard) =>
    Effect.ignore(
      log.cache(repo, (changed) =>
        Effect.map(shardStamps.get(changed, key), (stamp) => {
          if (stamp === shard.stamp) shards.set(changed, key, shard)
        }),
      ),
    )

  const refreshed = (key: ShardKey, stamp: number, former: Shard | undefined) =>
    Effect.tap(currentEntries(key[2], former?.entries ?? []), (entries) => keep(key, { stamp, entries }))

  const find = Effect.fnUntraced(function* (terms: readonly string[]) {
    const found: Listed[] = []
    for (const stamps of chunksOf(yield* shardStamps.entries(rows, [repo, type]), shardsPerRead)) {
      const keys = stamps.map(([idPrefix]): ShardKey => [repo, type, idPrefix])
      const stored = yield* shards.getMany(rows, keys)
      for (const [index, [idPrefix, stamp]] of stamps.entries()) {
        const shard = stored[index]
        const entries =
          shard?.stamp === stamp ? shard.entries : yield* refreshed([repo, type, idPrefix], stamp, shard)
        for (const [id, , status, createdAt, updatedAt, words] of entries) {
          const isFound =
            words === null
              ? yield* inTurns(textsHaveTerms(yield* textsOf(id), terms))
              : hasTerms(words, terms)
          if (isFound) found.push({ id, status, createdAt, updatedAt })
        }
      }
    }
    return found
  })

  return (query) =>
    Effect.flatMap(open, ({ repository }) => repository.searchLock.withPermit(find(termsOf(query))))
}
