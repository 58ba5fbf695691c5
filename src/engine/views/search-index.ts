/**
 * The rows of the index of words. Issues and patches fall into 256 shards by the start of their ids. A write only
 * moves its shard's stamp, so it costs the same whatever its text, and a node that never searches keeps no words.
 */
import * as Effect from "effect/Effect"
import type { Oid, RepoId } from "../../core/ids.ts"
import type { Read } from "../log/checked-log.ts"
import type { InRepository } from "../log/projection.ts"
import { cacheTable, repositoryTable } from "../log/table.ts"
import type { ObjectKey } from "./objects.ts"

export type ShardKey = readonly [repo: RepoId, type: string, idPrefix: string]

/** One version of an object. It has what a list is sorted by, so a page reads only its own objects. */
export type IndexEntry = readonly [
  id: Oid,
  version: number,
  status: string,
  createdAt: number,
  updatedAt: number,
  /** `null` if the shard had no room for them. */
  words: string | null,
]

export interface Shard {
  /** The stamp as of which it is whole. */
  readonly stamp: number
  readonly entries: readonly IndexEntry[]
}

/** Each rises with every change to an object of its shard, also across a removal of the repository. */
export const shardStamps = repositoryTable<ShardKey, number>("shard")
export const shards = cacheTable<ShardKey, Shard>("words")

export const stampShard = ({ rows, time }: InRepository, [repo, type, id]: ObjectKey): Read<void> => {
  const key = [repo, type, id.slice(0, 2)] as const
  return Effect.map(shardStamps.get(rows, key), (stamp = 0) =>
    shardStamps.set(rows, key, Math.max(stamp + 1, time)),
  )
}
