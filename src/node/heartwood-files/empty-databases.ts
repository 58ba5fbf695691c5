/** The databases without which Heartwood's `rad` does not run. They are made empty, and one that exists is left alone. */
import { existsSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { createOnce, onDisk } from "../files.ts"
import { homePaths } from "../home/home.ts"
import { editedCopyOf } from "./database-copy.ts"

const ofNode = "text not null references nodes (id) on delete cascade"

/** At version 0, so that Heartwood adds the rest. Its readers cannot turn the write-ahead log on, and fail if it is off. */
const nodeSchema = `
  pragma journal_mode = wal;
  create table nodes (id text primary key not null, features integer not null, alias text not null,
    pow integer default 0, timestamp integer not null, banned integer default false) strict;
  create table addresses (node ${ofNode}, type text not null, value text not null, source text not null,
    timestamp integer not null, last_attempt integer, last_success integer, banned integer default false,
    unique (node, type, value)) strict;
  create table routing (repo text not null, node ${ofNode}, timestamp integer not null, primary key (repo, node));`

const cacheTable = (table: string, column: string) => `
  create table ${table} (id text primary key not null, repo text not null, ${column} text not null) strict;
  create index ix_${table}_repo_id on ${table} (repo, id);`

/** Heartwood 1.10 refuses a cache below version 3. */
const cacheSchema = `pragma user_version = 3; ${cacheTable("issues", "issue")} ${cacheTable("patches", "patch")}`

const create = (path: string, schema: string) =>
  onDisk(`create ${path}`, async () => {
    if (existsSync(path)) return
    const bytes = await editedCopyOf(path, (database) => database.exec(schema))
    await createOnce(path, () => bytes)
  })

export const createEmptyDatabases = (home: string): Effect.Effect<void, StorageFailed> => {
  const { root, node } = homePaths(home)
  return Effect.andThen(
    create(join(node, "node.db"), nodeSchema),
    create(join(root, "cobs", "cache.db"), cacheSchema),
  )
}
