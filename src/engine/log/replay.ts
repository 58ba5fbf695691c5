/** Builds a new generation of views from the events, beside the one in use and while writes go on. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { EventRecord } from "../events.ts"
import { type Read, unseal, type Written } from "./checked-log.ts"
import { type Appended, Batch, type Committer } from "./committer.ts"
import { Generation } from "./generation.ts"
import { Overlay } from "./overlay.ts"
import { applyInNode, applyInRepository } from "./pending.ts"
import { rowsBehind } from "./row-store.ts"
import { rowsPerPortion } from "./staging.ts"
import type { WritableNodeRows, WritableRepositoryRows } from "./table.ts"

/** For `yield*` in an Effect generator. */
type Work = Effect.fn.Return<void, StorageFailed>

const eventsPerPage = 256
const unflushedLengthMax = 4 * 1024 * 1024
const fruitlessScansMax = 64

const decodeRecord = Schema.decodeUnknownOption(Schema.fromJsonString(EventRecord))

/** Format 1 had no checksums. Its events are believed if they have the right shape, and are sealed from then on. */
const isUnsealedRecord = (stored: string): boolean => Option.isSome(decodeRecord(stored))

export class Replay {
  readonly views: Generation
  readonly rows: WritableNodeRows & WritableRepositoryRows
  readonly repositories = new Set<RepoId>()
  /** The numbers of the events that cannot be read. */
  readonly damaged: number[] = []
  lastingCount = 0
  /** False for a log that is all in format 1. */
  hasMetChecksums = false
  private readonly committer: Committer
  private readonly number: number
  private readonly changed = new Map<RepoId, Overlay>()
  private layerCount = 0
  /** The length of the events that it has taken in. */
  private textLength = 0
  private isLarge = false
  private unsealed: Written<number>[] = []

  constructor(committer: Committer) {
    this.committer = committer
    this.number = committer.head.generation + 1
    this.views = new Generation(committer.log, this.number)
    this.rows = { node: new Overlay(this.views.node), repository: (repo) => this.overlayOf(repo) }
  }

  /** Takes in the stored events up to a number. */
  *readUpTo(last: number, onRead?: (sequence: number) => void): Work {
    for (let after = 0, fruitlessCount = 0; after < last && fruitlessCount < fruitlessScansMax;) {
      const page = yield* this.committer.log.unchecked.events(after, eventsPerPage, { mayBeShort: true })
      const sound = page.flatMap(([sequence, stored]) =>
        sequence > last ? [] : this.checked(sequence, stored),
      )
      yield* this.apply(sound)
      yield* this.flushIfLarge()
      yield* Effect.yieldNow
      // A damaged key can end a scan early, or bear any number. The next scan starts past it sooner or later.
      after = Math.max(after + 1, sound.at(-1)?.[0] ?? 0)
      fruitlessCount = sound.length === 0 ? fruitlessCount + 1 : 0
      onRead?.(after)
    }
  }

  apply(events: readonly Appended[]): Read<void> {
    return Effect.forEach(
      events,
      ([sequence, text]) =>
        Effect.flatMap(applyInRepository(this.rows, JSON.parse(text) as EventRecord, text), (pending) => {
          this.textLength += text.length
          this.lastingCount += Number(pending.isLasting)
          return applyInNode(this.rows, pending, sequence, () => {})
        }),
      { discard: true },
    )
  }

  /** Keeps memory flat. A small log is replayed without a write, and so can be checked on a full disk. */
  *flushIfLarge(): Work {
    const { committer, views } = this
    const overlays = [this.rows.node, ...this.changed.values()]
    const changeCount = overlays.reduce((sum, { changes }) => sum + changes.size, 0)
    this.isLarge ||= changeCount >= rowsPerPortion || this.textLength > unflushedLengthMax
    if (!this.isLarge || changeCount === 0) return
    if (!committer.head.unused.includes(views.prefix))
      yield* committer.commitNow((batch) => batch.markUnused(views.prefix), { sync: false })
    const batch = new Batch({ ...committer.head, layerCount: this.layerCount, unused: [] }, false)
    yield* this.putChanges(batch)
    yield* committer.log.write(this.unsealed.splice(0), batch.rows, false)
    for (const action of batch.afterwards) action()
    this.layerCount = batch.head.layerCount
    this.changed.clear()
    this.rows.node.startOver(views.node)
    for (const prefix of batch.head.unused) yield* committer.sweep(prefix)
  }

  /** Makes this the generation in use, as of the batch. */
  *adopt(batch: Batch, former: Generation): Work {
    if (this.unsealed.length > 0) yield* this.committer.log.write(this.unsealed.splice(0), [], false)
    const { number: generation, layerCount, lastingCount } = this
    batch.changeHead({ generation, layerCount, lastingCount, unused: [former.prefix], isDamaged: false })
    for (const sequence of this.damaged) batch.superseded.add(sequence)
    yield* this.putChanges(batch)
  }

  private putChanges(batch: Batch): Read<void> {
    batch.putRows(this.rows.node.written(this.views.nodePrefix))
    return Effect.forEach(this.changed, ([repo, changed]) => this.views.put(batch, repo, changed), {
      discard: true,
    })
  }

  private overlayOf(repo: RepoId): Overlay {
    const known = this.changed.get(repo)
    if (known !== undefined) return known
    const overlay = new Overlay(rowsBehind(Effect.suspend(() => this.views.rowsOf(repo))))
    this.changed.set(repo, overlay)
    this.repositories.add(repo)
    return overlay
  }

  private checked(sequence: number, stored: string): Appended[] {
    const text = unseal(sequence, stored)
    this.hasMetChecksums ||= text !== undefined
    if (text !== undefined) return [[sequence, text]]
    if (isUnsealedRecord(stored)) {
      this.unsealed.push([sequence, stored])
      return [[sequence, stored]]
    }
    if (Number.isSafeInteger(sequence) && !this.damaged.includes(sequence)) this.damaged.push(sequence)
    return []
  }
}
