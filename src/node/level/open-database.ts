/** Opens the LevelDB of a home: checks the format, takes the lock, and notices damage. */
import { existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Level } from "level"
import { lastSequenceOf } from "../../adapters/level/event-log.ts"
import { FormatTooNew, HomeLocked } from "../../core/errors.ts"
import {
  describeError,
  errorCode,
  listIfPresent,
  readIfPresent,
  syncPaths,
  writeAtomically,
} from "../files.ts"
import { undoUnfinishedBatch } from "./format-1.ts"
import { isSoundTable } from "./table-check.ts"

const formatVersion = 2

/** Holds the number of the last event that was removed while it was the newest. */
export const removedKey = "s"

export const databasePath = (directory: string): string => join(directory, "log")
const formatPath = (directory: string): string => join(directory, "format")
// These lie inside the database's directory, so that they go aside with it. LevelDB passes over them.
const damageNotePath = (directory: string): string => join(databasePath(directory), "damaged")
const durableNotePath = (directory: string): string => join(databasePath(directory), "durable")
const openNotePath = (directory: string): string => join(databasePath(directory), "open")

const leaveNote = (path: string, text: string): void => {
  try {
    writeFileSync(path, text)
  } catch {
    // A note only sharpens the next opening's checks, and the disk may be full or read-only.
  }
}

/** Has the next opening set the database aside. */
export const noteDamage = (directory: string, cause: string): void =>
  leaveNote(damageNotePath(directory), cause)

/** LevelDB does not notice a write-ahead file that was deleted or cut short. With this, the next opening does. */
export const noteDurable = (directory: string, sequence: number): void =>
  leaveNote(durableNotePath(directory), String(sequence))

export const noteClosed = (directory: string): void => {
  try {
    rmSync(openNotePath(directory), { force: true })
  } catch {
    // The next opening only takes longer.
  }
}

export const homeLocked = (directory: string): HomeLocked =>
  new HomeLocked({
    owner: "sapwood",
    message: `Another Sapwood node is using ${directory}. Close it first, or use another home.`,
  })

/** Gives the version, which is `NaN` if the file is missing. */
export const checkFormat = (directory: string): number => {
  const version = parseInt(readIfPresent(formatPath(directory)) ?? "", 10)
  if (version > formatVersion) {
    throw new FormatTooNew({
      message:
        `${directory} is in format ${version}, and this release of Sapwood reads up to format ${formatVersion}. ` +
        "Nothing was changed. Upgrade Sapwood to open it.",
    })
  }
  return version
}

export const openLevel = async (directory: string, createIfMissing: boolean): Promise<Level> => {
  // LevelDB's cache keeps the last block of each of its 16 shards whatever its size, and one long comment is a block.
  const database = new Level(databasePath(directory), { createIfMissing, maxOpenFiles: 256, cacheSize: 0 })
  await database.open()
  return database
}

const isDamage = (error: unknown): boolean =>
  /Corruption|does not exist|No such file|Invalid argument/.test(describeError(error))

/**
 * LevelDB checks only that its tables exist, and a scan that stops early passes over one that it cannot read. Some
 * damage makes it abort the process. So that this happens only once, an opening after a crash reads every table.
 */
const hasWholeTables = (directory: string, database: Level): boolean => {
  const tables = (database as Level & { getProperty: (name: string) => string }).getProperty(
    "leveldb.sstables",
  )
  const hasCrashed = existsSync(openNotePath(directory))
  return [...tables.matchAll(/^ (\d+):(\d+)\[/gm)].every(([, number = "", sizeBytes]) => {
    const path = join(databasePath(directory), `${number.padStart(6, "0")}.ldb`)
    try {
      return statSync(path).size >= Number(sizeBytes) && (!hasCrashed || isSoundTable(readFileSync(path)))
    } catch (error) {
      // One that is gone by now was compacted away.
      if (errorCode(error) === "ENOENT") return true
      throw error
    }
  })
}

const reachesItsEnd = async (directory: string, database: Level): Promise<boolean> =>
  !(
    Math.max(await lastSequenceOf(database), Number(database.getSync(removedKey) ?? 0)) <
    Number(readIfPresent(durableNotePath(directory)))
  )

const isSound = async (directory: string, database: Level): Promise<boolean> =>
  !existsSync(damageNotePath(directory)) &&
  hasWholeTables(directory, database) &&
  // LevelDB skips damaged write-ahead records, and says so only in its text log.
  !/dropping \d+ bytes|Ignoring error/.test(readIfPresent(join(databasePath(directory), "LOG")) ?? "") &&
  // A damaged block is salvaged when the engine meets it.
  (await reachesItsEnd(directory, database).catch(isDamage))

/** Gives nothing if the database is damaged. */
const openIfSound = async (directory: string, createIfMissing: boolean): Promise<Level | undefined> => {
  let database: Level | undefined
  try {
    database = await openLevel(directory, createIfMissing)
    if (await isSound(directory, database)) return database
    noteDamage(directory, "Events are missing.")
  } catch (error) {
    if (!isDamage(error)) {
      await database?.close()
      throw error
    }
  }
  await database?.close()
  return undefined
}

/** Where a damaged database can be kept. */
export const placeAside = (directory: string, number = 1): string => {
  const path = `${databasePath(directory)}.damaged-${number}`
  return existsSync(path) ? placeAside(directory, number + 1) : path
}

export interface OpenedDatabase {
  readonly database: Level
  /** Where a damaged database was moved. The log starts empty. */
  readonly setAside?: string
  /** The home had a database, and it is gone. The log starts empty. */
  readonly wasDeleted: boolean
}

export const openDatabase = async (directory: string): Promise<OpenedDatabase> => {
  const path = databasePath(directory)
  const files = listIfPresent(path)
  // Asked to create a database where only CURRENT is missing, LevelDB would delete the rest.
  const hasData = files.some((name) => /\.(log|ldb|sst)$|^CURRENT$/.test(name))
  const hadFormat = existsSync(formatPath(directory))
  if (!hasData) for (const note of [damageNotePath, durableNotePath]) rmSync(note(directory), { force: true })

  let database = await openIfSound(directory, !hasData)
  let setAside: string | undefined
  if (database === undefined) {
    setAside = placeAside(directory)
    renameSync(path, setAside)
    database = await openLevel(directory, true)
  }
  try {
    // A later release may have come and gone between the first look and the lock.
    if (checkFormat(directory) !== formatVersion) {
      await undoUnfinishedBatch(database)
      // From here on the release that wrote the home refuses it. The engine finds the old views, and builds them anew.
      await writeFormat(directory)
    }
    if (!hasData || setAside) await syncPaths([path, directory, join(directory, "..")])
  } catch (error) {
    await database.close()
    throw error
  }
  leaveNote(openNotePath(directory), "")
  return { database, setAside, wasDeleted: hadFormat && !hasData }
}

export const writeFormat = (directory: string): Promise<void> => {
  const temporary = `${formatPath(directory)}.tmp`
  rmSync(temporary, { force: true })
  return writeAtomically(formatPath(directory), `${formatVersion}\n`, { temporary })
}
