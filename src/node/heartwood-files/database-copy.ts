/** SQLite is only ever given a private copy of Heartwood's files: this build cannot take the locks that theirs does. */
import { existsSync } from "node:fs"
import { chmod, copyFile, mkdtemp, readFile, rm, stat } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type { Database } from "node-sqlite3-wasm"
import { limits } from "../../core/limits.ts"

export type Row = Readonly<Record<string, unknown>>
export type Tables = ReadonlyMap<string, readonly Row[]>

/** The copy of a file that does not exist is an empty database. `after` gets its path once it is closed. */
const onCopyOf = async <A, B>(
  path: string,
  use: (database: Database) => A,
  after: (result: A, copy: string) => B | Promise<B>,
): Promise<B> => {
  const { default: sqlite } = await import("node-sqlite3-wasm")
  const directory = await mkdtemp(join(tmpdir(), "sapwood-sqlite-"))
  try {
    const copy = join(directory, "copy.db")
    for (const suffix of ["", "-wal", "-journal"].filter((suffix) => existsSync(path + suffix))) {
      if ((await stat(path + suffix)).size > limits.heartwoodDatabaseSizeMaxBytes) {
        throw new Error(`it is larger than the limit of ${limits.heartwoodDatabaseSizeMaxBytes} bytes`)
      }
      await copyFile(path + suffix, copy + suffix)
      await chmod(copy + suffix, 0o600)
    }
    const database = new sqlite.Database(copy)
    let result: A
    try {
      // This build has no shared memory, without which only an exclusive connection can read a write-ahead log.
      database.exec("pragma locking_mode = exclusive; pragma synchronous = off")
      result = use(database)
    } finally {
      database.close()
    }
    return await after(result, copy)
  } finally {
    await rm(directory, { recursive: true, force: true })
  }
}

/** Those of the named tables that exist. Every column is selected, because older releases lack some. */
export const readTables = async (path: string, names: readonly string[]): Promise<Tables> => {
  if (!existsSync(path)) return new Map()
  const read = (database: Database) => {
    const tables = database.all("select name from sqlite_master where type = 'table'").map(({ name }) => name)
    return names
      .filter((name) => tables.includes(name))
      .map((name) => [name, database.all(`select rowid, * from "${name}" order by rowid`)] as const)
  }
  return onCopyOf(path, read, (tables) => new Map(tables))
}

/** The bytes that the file would have after `edit`. */
export const editedCopyOf = (path: string, edit: (database: Database) => void): Promise<Uint8Array> =>
  onCopyOf(path, edit, (_, copy) => readFile(copy))
