/** The snapshots of objects of users' own types. To the engine each is a text that it keeps, and may drop. */
import * as Effect from "effect/Effect"
import type { Oid, RepoId } from "../../core/ids.ts"
import type { Read } from "../log/checked-log.ts"
import { cacheTable, type WritableRepositoryRows } from "../log/table.ts"
import { entryRows } from "./entries.ts"
import type { ObjectKey } from "./objects.ts"

export const snapshots = cacheTable<ObjectKey, string>("snapshot")

interface Caching {
  readonly cache: (repo: RepoId, body: (rows: WritableRepositoryRows) => Read<void>) => Read<void>
}

/** Stores it only while the history that it covers is there, so that it keeps nothing of what has been removed. */
export const putSnapshot = (log: Caching, key: ObjectKey, ends: readonly Oid[], text: string): Read<void> =>
  log.cache(key[0], (rows) =>
    Effect.map(
      entryRows.getMany(
        rows,
        ends.map((end) => [...key, end]),
      ),
      (found) => {
        if (found.length > 0 && found.every(Boolean)) snapshots.set(rows, key, text)
      },
    ),
  )
