/** A machine's storage: the memory adapters, behind ports that take time, fill up and stop dead. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { makeMemoryEventLog, type MemoryEventLog } from "../../src/adapters/memory-event-log.ts"
import type { ObjectPool } from "../../src/adapters/memory-git/repository.ts"
import { makeMemoryGitStore, type MemoryGitStore } from "../../src/adapters/memory-git/store.ts"
import { StorageFailed } from "../../src/core/errors.ts"
import type { RepoId } from "../../src/core/ids.ts"
import { memoize } from "../../src/core/memo.ts"
import type { EventLog, LogBatch } from "../../src/ports/event-log.ts"
import type { GitRepository, GitStore, GitUser, RefTarget } from "../../src/ports/git-store.ts"
import type { Dice } from "./dice.ts"
import type { RunRecord } from "./record.ts"

type RefUpdate = readonly [name: string, target: RefTarget]
type Pack = ReturnType<GitRepository["pack"]>

export interface DiskUser {
  readonly isOn: () => boolean
  readonly onWritten: (batch: LogBatch) => void
}

export class Disk {
  readonly log: MemoryEventLog = makeMemoryEventLog()
  readonly store: MemoryGitStore
  isFull = false
  /** Whether it has ever refused a write. */
  hasRefused = false
  /** How many bits of its log have flipped. */
  flippedCount = 0
  /** Goes off after that many more steps. The start and the end of each write are one step each. */
  fuse: { steps: number; readonly blow: (where: string) => void } | undefined
  /** Changes the packs that the node serves. */
  tamper: ((pack: Pack) => Pack) | undefined
  /** Whether a power cut now would lose part of the log. */
  hasUnsynced = false

  #rotsEvents: boolean | undefined
  readonly #record: RunRecord
  readonly #dice: Dice
  readonly #unsyncedRefs = new Map<RepoId, RefUpdate[]>()

  constructor(record: RunRecord, dice: Dice, user: GitUser, pool: ObjectPool) {
    this.store = makeMemoryGitStore({ user, pool })
    this.#record = record
    this.#dice = dice
  }

  cutPower(): void {
    if (this.hasUnsynced) this.#record.faults.lostUnsynced++
    this.hasUnsynced = false
    this.log.crash()
    this.store.crash()
    // Refs are files of their own, so any of those that were not synced may have reached the disk.
    for (const [repo, updates] of this.#unsyncedRefs) {
      const share = this.#dice.pick([0, 0.5, 1]) ?? 0
      for (const update of updates.filter(() => this.#dice.chance(share)))
        Effect.runSync(Effect.ignore(this.store.repository(repo).setRefs([update])))
    }
    this.#unsyncedRefs.clear()
  }

  /**
   * Flips one bit of an event or of a view's row, and says where. Each is what the other is mended from, so one disk
   * loses only one of the two kinds.
   */
  rot(wantsEvent: boolean): string | undefined {
    const isEvent = (this.#rotsEvents ??= wantsEvent)
    const { log } = this
    const stored: readonly (readonly [number | string, string])[] = isEvent
      ? Effect.runSync(log.events(0, Infinity))
      : Effect.runSync(log.rows({ prefix: "" }))
    const [key, text] = this.#dice.pick(stored) ?? []
    if (key === undefined || text === undefined) return undefined
    const at = this.#dice.between(0, text.length - 1)
    const rotten =
      text.slice(0, at) +
      String.fromCharCode(text.charCodeAt(at) ^ (1 << this.#dice.between(0, 6))) +
      text.slice(at + 1)
    const batch =
      typeof key === "number"
        ? { events: [[key, rotten] as const], rows: [] }
        : { events: [], rows: [[key, rotten] as const] }
    Effect.runSync(log.write({ ...batch, sync: !this.hasUnsynced }))
    this.flippedCount++
    return `${isEvent ? "the event" : "the row"} ${JSON.stringify(key)}`
  }

  /** The ports of one life of the node. Once that is over, a write does nothing and never returns. */
  ports({ isOn, onWritten }: DiskUser): { log: EventLog["Service"]; store: GitStore["Service"] } {
    const survives = (moment: string, name: string) => {
      if (isOn() && this.fuse !== undefined && this.fuse.steps-- === 0) this.fuse.blow(`${moment} ${name}`)
      return isOn()
    }
    const step = (name: string, isSynced: boolean, write: Effect.Effect<void, StorageFailed>) => {
      const guarded = Effect.suspend(() => {
        if (!survives("before", name)) return Effect.never
        if (!this.isFull)
          return Effect.flatMap(write, () => (survives("after", name) ? Effect.void : Effect.never))
        this.#record.faults.fullDisk++
        this.hasRefused = true
        return new StorageFailed({ reason: "full", message: "The disk is full." })
      })
      return isSynced ? Effect.suspend(() => Effect.delay(guarded, this.#dice.between(1, 8))) : guarded
    }

    const moveRefs = (repo: RepoId, inner: GitRepository, updates: readonly RefUpdate[]) => {
      const note = () => {
        const unsynced = this.#unsyncedRefs.get(repo) ?? []
        for (const update of updates) unsynced.push(update)
        this.#unsyncedRefs.set(repo, unsynced)
      }
      return step("moving refs", false, Effect.asVoid(Effect.map(inner.setRefs(updates), note)))
    }
    const settled = (repo: RepoId, write: Effect.Effect<void, StorageFailed>) =>
      Effect.map(write, () => void this.#unsyncedRefs.delete(repo))

    const repository = (repo: RepoId, inner: GitRepository): GitRepository => ({
      ...inner,
      write: (objects) => step("writing objects", true, inner.write(objects)),
      setRefs: (updates) =>
        Effect.suspend(() => {
          const all = [...updates]
          if (this.fuse === undefined || all.length < 2) return moveRefs(repo, inner, all)
          // A fault can strike between two refs of one call.
          const inOrder = all.toSorted(([, a], [, b]) => Number(b === null) - Number(a === null))
          const cut = this.#dice.between(1, all.length - 1)
          return Effect.andThen(
            moveRefs(repo, inner, inOrder.slice(0, cut)),
            moveRefs(repo, inner, inOrder.slice(cut)),
          )
        }),
      syncRefs: step("syncing refs", true, settled(repo, inner.syncRefs)),
      prune: inner.prune && step("dropping objects", true, inner.prune),
      create: step("creating a repository", true, inner.create),
      remove: step("removing a repository", true, settled(repo, inner.remove)),
      pack: (request) => Stream.suspend(() => this.tamper?.(inner.pack(request)) ?? inner.pack(request)),
      quarantine: (sizeMaxBytes) =>
        Effect.map(inner.quarantine(sizeMaxBytes), (held) => ({
          ...held,
          accept: step("accepting objects", true, held.accept),
        })),
    })
    const wrapped = memoize(64, (repo: RepoId) => repository(repo, this.store.repository(repo)))
    const write = (batch: LogBatch) =>
      Effect.map(this.log.write(batch), () => {
        this.hasUnsynced = !batch.sync
        onWritten(batch)
      })
    return {
      log: { ...this.log, write: (batch) => step("writing the log", batch.sync, write(batch)) },
      store: { ...this.store, repository: wrapped },
    }
  }
}
