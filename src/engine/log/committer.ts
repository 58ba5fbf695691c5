/**
 * The commit point. Invariants: one batch is made and written at a time, and making one is quick; sequence numbers
 * rise in the order of the commits; the head is written with every batch that changes it.
 */
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import type { StorageFailed } from "../../core/errors.ts"
import { type CheckedLog, pastPage, type Read, type Written } from "./checked-log.ts"

/** The log's one row at a fixed place, from which all others are found. */
export interface Head {
  /** Which layout the views have. With any other than today's, they are built again from the events. */
  readonly layout: number
  /** The last number given out. The event that bears it may have been superseded. */
  readonly sequence: number
  /** How many events the log holds for good. A replay that meets fewer knows that some are lost. */
  readonly lastingCount: number
  /** Which set of views is in use. */
  readonly generation: number
  /** The last layer of that generation that was given out. */
  readonly layerCount: number
  /** Prefixes of rows that no reader looks at. What a crash leaves of them is removed at the next opening. */
  readonly unused: readonly string[]
  /** Damage was met, and is not repaired yet. */
  readonly isDamaged: boolean
}

// It sorts last, far from the events, so that one damaged block does not take both them and their count.
export const headKey = "~head"

export type Appended = readonly [sequence: number, text: string]

/** One write to the log, in the making. */
export class Batch {
  readonly head: { -readonly [Field in keyof Head]: Head[Field] }
  isHeadChanged = false
  /** False for what may be lost in a power cut, such as gossip from others. */
  isSynced: boolean
  readonly appended: Appended[] = []
  readonly superseded = new Set<number>()
  /** Earlier events, with their new text or none. */
  readonly rewritten = new Map<number, string | undefined>()
  readonly afterwards: (() => void)[] = []
  private readonly rowLists: Written<string>[][] = []

  constructor(head: Head, isSynced: boolean) {
    this.head = { ...head }
    this.isSynced = isSynced
  }

  get rows(): Written<string>[] {
    return this.rowLists.flat()
  }

  putRows(rows: Written<string>[]): void {
    this.rowLists.push(rows)
  }

  putRow(key: string, value: unknown): void {
    this.putRows([[key, JSON.stringify(value)]])
  }

  changeHead(fields: Partial<Head>): void {
    Object.assign(this.head, fields)
    this.isHeadChanged = true
  }

  markUnused(prefix: string): void {
    this.changeHead({ unused: [...new Set([...this.head.unused, prefix])] })
  }

  markUsed(prefix: string): void {
    this.changeHead({ unused: this.head.unused.filter((other) => other !== prefix) })
  }
}

export interface CommitOptions {
  /** False for what may be lost in a power cut, such as gossip from others. The default is true. */
  readonly sync?: boolean
}

const rowsPerSweep = 2048

export class Committer {
  readonly log: CheckedLog
  head: Head
  /** Each hears of every event that is committed, also of one that supersedes itself. */
  readonly listeners = new Set<(events: readonly Appended[]) => void>()
  /** Done once the next event is committed. */
  nextCommit = Deferred.makeUnsafe<void>()
  /** The last number that is known to have reached the disk. */
  private syncedSequence = 0
  private readonly lock = Semaphore.makeUnsafe(1)

  constructor(log: CheckedLog, head: Head) {
    this.log = log
    this.head = head
  }

  commit<A, E>(
    fill: (batch: Batch) => Effect.Effect<A, E>,
    { sync = true }: CommitOptions = {},
  ): Effect.Effect<A, E | StorageFailed> {
    return this.lock.withPermit(
      Effect.suspend(() => {
        const batch = new Batch(this.head, sync)
        return Effect.tap(fill(batch), () => Effect.uninterruptible(this.write(batch)))
      }),
    )
  }

  /** For a batch that reads nothing. */
  commitNow(fill: (batch: Batch) => void, options?: CommitOptions): Read<void> {
    return this.commit((batch) => Effect.sync(() => fill(batch)), options)
  }

  syncUpTo(sequence: number): Read<void> {
    return sequence > this.syncedSequence ? this.commitNow((batch) => batch.changeHead({})) : Effect.void
  }

  /** Removes the rows under a prefix, without reading them as values: they may be damaged. */
  sweep(prefix: string): Read<void> {
    return Effect.gen({ self: this }, function* () {
      for (let after: string | undefined; ;) {
        const page = yield* this.log.unchecked.rows({ prefix, after, limit: rowsPerSweep, mayBeShort: true })
        const removals = page.map(([key]): Written<string> => [key, undefined])
        if (page.length > 0) yield* this.log.write([], removals, false)
        if ((after = pastPage(page, after)) === undefined) break
      }
      if (this.head.unused.includes(prefix))
        yield* this.commitNow((batch) => batch.markUsed(prefix), { sync: false })
    })
  }

  private write(batch: Batch): Read<void> {
    const { head, appended, superseded, rows } = batch
    if (batch.isHeadChanged) rows.push([headKey, JSON.stringify(head)])
    if (rows.length === 0) return Effect.void
    const events = new Map<number, string | undefined>(appended)
    batch.rewritten.forEach((text, sequence) => events.set(sequence, text))
    for (const sequence of superseded) events.set(sequence, undefined)
    return Effect.map(this.log.write([...events], rows, batch.isSynced), () => {
      this.head = head
      if (batch.isSynced) this.syncedSequence = head.sequence
      for (const action of batch.afterwards) action()
      if (appended.length === 0) return
      for (const listener of this.listeners) listener(appended)
      const awaited = this.nextCommit
      this.nextCommit = Deferred.makeUnsafe()
      Deferred.doneUnsafe(awaited, Effect.void)
    })
  }
}
