/** Writes batches in order, and brings LevelDB back after a write has failed. */
import { rmSync, statSync } from "node:fs"
import { join } from "node:path"
import type { ChainedBatch, Level } from "level"
import type { Steps } from "../../core/git/steps.ts"
import { listIfPresent, readIfPresent, syncPaths, writeSynced } from "../../host/files.ts"
import type { LogBatch } from "../../ports/event-log.ts"
import { runPaced, takingTurns } from "../pacing.ts"
import {
  type Change,
  clearNotes,
  lengthOfAll,
  take,
  undoUnfinished,
  wholeLengthMax,
  writeInParts,
} from "./large-batch.ts"
import {
  databasePath,
  eventKey,
  noteDurable,
  openLevel,
  removedKey,
  rowPrefix,
  type Snapshot,
} from "./open-database.ts"

/** `onKept` hears of each event that is not removed. */
function* eventChanges(events: LogBatch["events"], onKept: (sequence: number) => void): Generator<Change> {
  let [newest, isRemoved] = [0, false]
  for (const [sequence, event] of events) {
    if (sequence > newest) [newest, isRemoved] = [sequence, event === undefined]
    if (event !== undefined) onKept(sequence)
    yield [eventKey(sequence), event]
  }
  // Otherwise the next opening would take the log for one that has lost its end.
  if (isRemoved) yield [removedKey, String(newest)]
}

function* changesOf({ events, rows }: LogBatch, onKept: (sequence: number) => void): Generator<Change> {
  yield* eventChanges(events, onKept)
  for (const row of rows) yield [rowPrefix + row[0], row[1]]
}

// A synced batch must hold something, or LevelDB is never asked to write it.
const unusedKey = "-"
const changesAtOnceMax = 1024
const lengthAtOnceMax = 512 * 1024
const changesPerStep = 64
const tinyLengthMax = 16 * 1024
const probeSpareBytes = 256 * 1024

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0

const writeAtOnce = (database: Level, changes: Iterable<Change>, sync: boolean): Promise<void> =>
  database.batch(
    Array.from(changes, ([key, value]) =>
      value === undefined ? { type: "del" as const, key } : { type: "put" as const, key, value },
    ),
    { sync },
  )

function* fill(batch: ChainedBatch<Level, string, string>, changes: readonly Change[]): Steps<void> {
  const add = (change: Change) =>
    change[1] === undefined ? batch.del(change[0]) : batch.put(change[0], change[1])
  for (let start = 0; start < changes.length; start += changesPerStep)
    yield changes.slice(start, start + changesPerStep).forEach(add)
}

/** This does not hold the event loop, but its memory is freed only by a full garbage collection. */
const writeInSteps = async (database: Level, changes: readonly Change[], sync: boolean): Promise<void> => {
  const batch = database.batch()
  await runPaced(fill(batch, changes))
  await batch.write({ sync })
}

/** A tiny batch that somebody waits for goes in steps too: that takes less than half as long, and holds little memory. */
const wayFor = (changes: readonly Change[], sync: boolean): typeof writeInSteps => {
  const length = changes.length <= changesAtOnceMax ? lengthOfAll(changes) : Infinity
  return length > lengthAtOnceMax || (sync && length <= tinyLengthMax) ? writeInSteps : writeAtOnce
}

export class LogWriter {
  database: Level
  /** Settles when the database is open again. Reads wait for it. */
  reopening: Promise<unknown> | undefined
  /** While a large batch is under way, or has failed and is not yet undone: what reads must see. */
  snapshot: Snapshot | undefined
  private readonly directory: string
  private readonly inTurn = takingTurns()
  private journal = ""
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

  /** Takes back a large batch that a crash cut short. Nothing may be read before this is done. */
  undoUnfinished(): Promise<void> {
    return undoUnfinished(this.database, (changes) => this.apply(changes, true))
  }

  write(batch: LogBatch): Promise<void> {
    return this.inTurn(async () => {
      await this.recover()
      let { lastSequence } = this
      const commit = () =>
        this.commit(
          changesOf(batch, (sequence) => (lastSequence = Math.max(lastSequence, sequence))),
          batch.sync,
        )
      await commit().catch(async (error: unknown) => {
        // LevelDB keeps the error of a background compaction for the next write, when the cause may be long gone.
        await this.recover().catch(() => Promise.reject(error))
        await commit()
      })
      this.lastSequence = lastSequence
      if (batch.sync) this.durableSequence = this.lastSequence
    })
  }

  close(): Promise<void> {
    return this.inTurn(async () => {
      await this.recover().catch(() => undefined)
      if (this.durableSequence > 0 && this.database.status === "open")
        noteDurable(this.directory, this.durableSequence)
      this.undo = undefined
      await this.database.close()
    })
  }

  private async commit(changes: Iterator<Change>, sync: boolean): Promise<void> {
    const first: Change[] = []
    if (!(await runPaced(take(changes, first, wholeLengthMax)))) return this.attempt(first, sync)
    const snapshot = (this.snapshot = this.database.snapshot())
    try {
      await writeInParts(this.database, (part) => this.attempt(part, true), first, changes)
    } catch (error) {
      this.undo ??= []
      throw error
    }
    this.snapshot = undefined
    await snapshot.close()
    // The batch stands, but the database has to recover as from any failed write.
    await clearNotes(this.database).catch(() => (this.undo = []))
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
    const journalSizeBytes = sync ? sizeOf(this.journal) : 0
    const write = wayFor(changes, sync)
    await write(this.database, sync && changes.length === 0 ? [[unusedKey, undefined]] : changes, sync)
    if (!sync) return
    if (sizeOf(this.journal) <= journalSizeBytes) await this.syncFormerJournals()
    // There, LevelDB's `fsync` leaves the data in the drive's cache. Node's asks the drive to flush it.
    if (process.platform === "darwin") await syncPaths([this.journal])
  }

  private journals(): string[] {
    const path = databasePath(this.directory)
    const names = listIfPresent(path).filter((name) => name.endsWith(".log"))
    return names.sort((a, b) => parseInt(a, 10) - parseInt(b, 10)).map((name) => join(path, name))
  }

  /** When LevelDB starts a new journal, it syncs neither the old one nor the new one's name. */
  private async syncFormerJournals(): Promise<void> {
    const journals = this.journals()
    const newest = journals.pop() ?? ""
    await syncPaths([...journals, databasePath(this.directory)])
    this.journal = newest
  }

  /**
   * After a failed write, LevelDB refuses all others or, worse, appends them to a torn record. Only reopening
   * mends that, and it may bring the failed batch back, which is then undone.
   */
  private async recover(): Promise<void> {
    if (this.undo === undefined) return
    // Reopening lets go of the lock and stops reads, so it waits until the disk has room for what it writes.
    const probe = join(this.directory, "probe.tmp")
    const neededBytes = this.journals().reduce((sum, path) => sum + sizeOf(path), probeSpareBytes)
    rmSync(probe, { force: true })
    await writeSynced(probe, Buffer.alloc(neededBytes)).finally(() => rmSync(probe, { force: true }))
    const reopened = this.reopen(this.undo)
    this.reopening = reopened.catch(() => undefined)
    await reopened.finally(() => (this.reopening = undefined))
    this.undo = undefined
  }

  private async reopen(undo: readonly Change[]): Promise<void> {
    const currentManifest = () => readIfPresent(join(databasePath(this.directory), "CURRENT"))
    this.manifest ??= currentManifest()
    await this.database.close()
    if (this.manifest !== currentManifest())
      throw new Error("another process has used the home, so restart this node")
    this.database = await openLevel(this.directory, false)
    this.manifest = undefined
    try {
      await this.apply(undo, true)
      await this.undoUnfinished()
    } catch (error) {
      // The snapshot went with the old database, and reads must not see a part of a batch.
      if (this.snapshot !== undefined) {
        this.manifest = currentManifest()
        await this.database.close()
      }
      throw error
    }
    this.snapshot = undefined
  }
}
