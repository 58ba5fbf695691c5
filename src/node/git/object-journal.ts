/**
 * Makes a handful of loose objects durable with one sync, where their own files and directories would need two
 * each. They are appended to a journal and written without a sync. Those syncs follow in the background, and
 * then the journal is deleted. One that is found on opening is written out again.
 */
import {
  closeSync,
  existsSync,
  fdatasync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { promisify } from "node:util"
import { crc32 } from "node:zlib"
import { sshReader, sshString, sshUint32 } from "../../core/ssh-wire.ts"
import { listIfPresent, syncPaths } from "../files.ts"
import { repositoryExists } from "./layout.ts"
import { type NewFile, placeUnsynced, writeFiles } from "./new-files.ts"
import { discard, type Scratch } from "./scratch.ts"

// A command that writes once or twice and exits would gain nothing.
const writesBeforeFirstJournal = 4
const journalFilesMax = 2048
// It is a second copy, so it should not outweigh a small repository.
const journalSizeMaxBytes = 512 * 1024
const recordSizeMaxBytes = 512 * 1024
const replayedAtOnceMax = 32
// The thread pool has four threads. One is left for the writes that somebody waits for.
const backgroundSyncsMax = 3

const flush = promisify(fdatasync)

interface Journal {
  readonly path: string
  readonly descriptor: number
  readonly unsynced: Set<string>
  readonly writes: Set<Promise<unknown>>
  sizeBytes: number
}

const journalsPath = (storage: string): string => join(storage, ".sapwood-journal")

/** The files of a journal, up to the first record that is torn. */
function* filesIn(storage: string, journal: Buffer): Generator<NewFile> {
  const records = sshReader(journal)
  for (let record; (record = records.string()) && records.uint32() === crc32(record);) {
    const fields = sshReader(record)
    const [name, content] = [fields.text() ?? "", fields.rest()]
    const repository = /^(z\w+)\/objects\/[0-9a-f]{2}\/[0-9a-f]{38}$/.exec(name)?.[1]
    if (repository && repositoryExists(join(storage, repository))) yield [join(storage, name), content]
  }
}

export const replayJournals = async (storage: string, scratch: Scratch): Promise<void> => {
  const directory = journalsPath(storage)
  const names = listIfPresent(directory)
  for (const name of names) {
    const files = [...new Map(filesIn(storage, readFileSync(join(directory, name))))]
    while (files.length > 0) await writeFiles(scratch, files.splice(-replayedAtOnceMax))
  }
  if (names.length > 0) rmSync(directory, { recursive: true })
}

export class ObjectJournal {
  private readonly storage: string
  private readonly scratch: Scratch
  private current: Journal | undefined
  private writeCount = 0
  private starting: Promise<void> | undefined
  private retiring: Promise<void> | undefined
  private isClosed = false

  constructor(storage: string, scratch: Scratch) {
    this.storage = storage
    this.scratch = scratch
  }

  /** The files are durable once this returns. */
  async write(files: readonly NewFile[]): Promise<void> {
    const sizeBytes = files.reduce((sum, [, content]) => sum + content.length, 0)
    const journal = ++this.writeCount > writesBeforeFirstJournal ? this.withRoom() : undefined
    if (journal === undefined || sizeBytes > recordSizeMaxBytes) return writeFiles(this.scratch, files)
    // Every operation has the same manifest, and a rename over a file makes ext4 flush it.
    const missing = files.filter(([path]) => !(journal.unsynced.has(path) && existsSync(path)))
    const written = this.writeThrough(journal, missing)
    journal.writes.add(written)
    try {
      await written
    } catch (error) {
      // After a failed sync, a later one that succeeds proves nothing.
      journal.sizeBytes = Infinity
      throw error
    } finally {
      journal.writes.delete(written)
    }
  }

  /** Syncs the files so far, and deletes their copies. */
  async drain(): Promise<void> {
    await this.starting
    await this.retired()
    this.retireCurrent()
    await this.retired()
  }

  private async retired(): Promise<void> {
    while (this.retiring) await this.retiring
  }

  async close(): Promise<void> {
    this.isClosed = true
    await this.drain()
    if (listIfPresent(journalsPath(this.storage)).length === 0) await discard(journalsPath(this.storage))
  }

  /** Gives nothing while the next journal is not ready, which also holds back a writer that outruns the disk. */
  private withRoom(): Journal | undefined {
    const journal = this.current
    if (this.isClosed) return undefined
    // One that somebody has deleted safeguards nothing.
    if (journal && !existsSync(journal.path)) journal.sizeBytes = Infinity
    if (journal && journal.sizeBytes < journalSizeMaxBytes && journal.unsynced.size < journalFilesMax)
      return journal
    if (journal && this.retiring) return undefined
    this.retireCurrent(backgroundSyncsMax)
    // Without a journal, writes sync their own files and report their own failures.
    this.starting ??= this.start()
      .catch(() => undefined)
      .finally(() => (this.starting = undefined))
    return undefined
  }

  private retireCurrent(syncsAtOnceMax?: number): void {
    if (this.current)
      this.retiring = this.retire(this.current, syncsAtOnceMax).finally(() => (this.retiring = undefined))
    this.current = undefined
  }

  private async start(): Promise<void> {
    const path = join(journalsPath(this.storage), String(this.writeCount))
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, "", { flag: "wx" })
    await syncPaths([path, dirname(path), this.storage])
    this.current = {
      path,
      descriptor: openSync(path, "a"),
      unsynced: new Set(),
      writes: new Set(),
      sizeBytes: 0,
    }
  }

  private async writeThrough(journal: Journal, files: readonly NewFile[]): Promise<void> {
    const records = files.flatMap(([path, content]) => {
      const record = Buffer.concat([sshString(path.slice(this.storage.length + 1)), content])
      return [sshString(record), sshUint32(crc32(record))]
    })
    const bytes = Buffer.concat(records)
    const sizeBytes = journal.sizeBytes + bytes.length
    // Nothing may follow a torn record, so the journal counts as full unless this succeeds.
    journal.sizeBytes = Infinity
    writeFileSync(journal.descriptor, bytes)
    journal.sizeBytes = sizeBytes
    // The journal comes first: a rename may put a file that is not yet on the disk in place of one that was.
    await placeUnsynced(this.scratch, files, flush(journal.descriptor), journal.unsynced)
  }

  /** If a sync fails, the journal stays for the next opening. */
  private async retire(journal: Journal, syncsAtOnceMax?: number): Promise<void> {
    await Promise.allSettled(journal.writes)
    closeSync(journal.descriptor)
    await syncPaths(journal.unsynced, syncsAtOnceMax).then(
      () => discard(journal.path),
      () => undefined,
    )
  }
}
