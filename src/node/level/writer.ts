/** Writes batches in order, and brings LevelDB back after a write has failed. */
import { rmSync, statSync } from "node:fs"
import { join } from "node:path"
import type { Level } from "level"
import { type Change, writeChanges } from "../../adapters/level/database.ts"
import { changesOf } from "../../adapters/level/event-log.ts"
import { listIfPresent, readIfPresent, syncPaths, writeSynced } from "../files.ts"
import type { LogBatch } from "../../ports/event-log.ts"
import { takingTurns } from "../pacing.ts"
import { databasePath, noteClosed, noteDurable, openLevel, removedKey } from "./open-database.ts"
import { copyForSalvage, replaceByCopy } from "./salvage.ts"

const probeSpareBytes = 256 * 1024

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0

export class LogWriter {
  database: Level
  /** Settles when the database is open again. Reads wait for it. */
  reopening: Promise<unknown> | undefined
  private readonly directory: string
  private readonly inTurn = takingTurns()
  private writeAheadFile = ""
  private lastSequence = 0
  private durableSequence = 0
  /** After a failed write: what its keys held before. */
  private undo: Change[] | undefined
  /** While the lock is let go: the manifest that the database had. Whoever opens it makes a new one. */
  private manifest: string | undefined

  constructor(directory: string, database: Level) {
    this.directory = directory
    this.database = database
  }

  write(batch: LogBatch): Promise<void> {
    return this.inTurn(async () => {
      await this.recover()
      const { changes, newest, lastKept } = changesOf(batch)
      // Otherwise the next opening would take the log for one that has lost its end.
      if (newest > lastKept && newest > Number(this.database.getSync(removedKey) ?? 0))
        changes.push([removedKey, String(newest)])
      const commit = () => this.attempt(changes, batch.sync)
      await commit().catch(async (error: unknown) => {
        // LevelDB keeps the error of a background compaction for the next write, when the cause may be long gone.
        await this.recover().catch(() => Promise.reject(error))
        await commit()
      })
      this.lastSequence = Math.max(this.lastSequence, lastKept)
      if (batch.sync) this.durableSequence = this.lastSequence
    })
  }

  close(): Promise<void> {
    return this.inTurn(async () => {
      await this.recover().catch(() => undefined)
      if (this.durableSequence > 0 && this.database.status === "open")
        noteDurable(this.directory, this.durableSequence)
      if (this.database.status === "open") noteClosed(this.directory)
      this.undo = undefined
      await this.database.close()
    })
  }

  /** For when reading or writing `damaged` has failed on a block. Does nothing if that is not the database any more. */
  salvage(damaged: Level): Promise<void> {
    return this.inTurn(async () => {
      if (damaged !== this.database) return
      await copyForSalvage(this.directory, damaged)
      await this.reopen(this.undo ?? [], () => replaceByCopy(this.directory))
    })
  }

  private async attempt(changes: readonly Change[], sync: boolean): Promise<void> {
    try {
      await this.apply(changes, sync)
    } catch (error) {
      const keys = changes.map(([key]) => key)
      this.undo = []
      const former = await this.database.getMany(keys)
      this.undo = keys.map((key, index) => [key, former[index]])
      throw error
    }
  }

  private async apply(changes: readonly Change[], sync: boolean): Promise<void> {
    const writeAheadSizeBytes = sync ? sizeOf(this.writeAheadFile) : 0
    await writeChanges(this.database, changes, sync)
    if (!sync) return
    if (sizeOf(this.writeAheadFile) <= writeAheadSizeBytes) await this.syncFormerWriteAheadFiles()
    // There, LevelDB's `fsync` leaves the data in the drive's cache. Node's asks the drive to flush it.
    if (process.platform === "darwin") await syncPaths([this.writeAheadFile])
  }

  private writeAheadFiles(): string[] {
    const path = databasePath(this.directory)
    const names = listIfPresent(path).filter((name) => name.endsWith(".log"))
    return names.sort((a, b) => parseInt(a, 10) - parseInt(b, 10)).map((name) => join(path, name))
  }

  /** When LevelDB starts a new write-ahead file, it syncs neither the old one nor the new one's name. */
  private async syncFormerWriteAheadFiles(): Promise<void> {
    const writeAheadFiles = this.writeAheadFiles()
    const newest = writeAheadFiles.pop() ?? ""
    await syncPaths([...writeAheadFiles, databasePath(this.directory)])
    this.writeAheadFile = newest
  }

  /**
   * After a failed write, LevelDB refuses all others or, worse, appends them to a torn record. Only reopening
   * mends that, and it may bring the failed batch back, which is then undone.
   */
  private async recover(): Promise<void> {
    if (this.undo === undefined) return
    // Reopening lets go of the lock and stops reads, so it waits until the disk has room for what it writes.
    const probe = join(this.directory, "probe.tmp")
    const neededBytes = this.writeAheadFiles().reduce((sum, path) => sum + sizeOf(path), probeSpareBytes)
    rmSync(probe, { force: true })
    await writeSynced(probe, Buffer.alloc(neededBytes)).finally(() => rmSync(probe, { force: true }))
    await this.reopen(this.undo)
  }

  private async reopen(undo: readonly Change[], whileClosed?: () => Promise<void>): Promise<void> {
    const currentManifest = () => readIfPresent(join(databasePath(this.directory), "CURRENT"))
    const reopened = (async () => {
      this.manifest ??= currentManifest()
      await this.database.close()
      if (this.manifest !== currentManifest())
        throw new Error("another process has used the home, so restart this node")
      await whileClosed?.()
      this.database = await openLevel(this.directory, false)
      this.manifest = undefined
      await this.apply(undo, true)
    })()
    this.reopening = reopened.catch(() => undefined)
    await reopened.finally(() => (this.reopening = undefined))
    this.undo = undefined
  }
}
