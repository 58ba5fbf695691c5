import { BadGitData } from "../../../core/git/bad-data.ts"
import { applyDelta } from "../../../core/git/delta.ts"
import { type GitObject, makeObject } from "../../../core/git/object.ts"
import type { Steps } from "../../../core/git/steps.ts"
import type { Oid } from "../../../core/ids.ts"
import { limits } from "../../../core/limits.ts"
import type { ScannedEntry } from "./scan.ts"

interface Pending {
  readonly entry: ScannedEntry
  readonly base: GitObject
  /** The size of this base, and of those that earlier pending deltas keep in memory. */
  readonly heldBytes: number
}

/** The deltas of a pack whose bases have not been met. A base is named by its offset or by its id. */
export class WaitingDeltas {
  private readonly byBase = new Map<number | Oid, ScannedEntry[]>()
  /** How many deltas build on the entry at an offset, directly or not. */
  private readonly weights = new Map<number, number>()
  private readonly inflate: (entry: ScannedEntry) => Uint8Array

  constructor(inflate: (entry: ScannedEntry) => Uint8Array) {
    this.inflate = inflate
  }

  /** `deltas` are in the order of their pack. */
  *addAll(deltas: readonly (ScannedEntry & { type: "delta" })[]): Steps<void> {
    for (const delta of deltas) {
      if (!this.byBase.get(delta.base)?.push(delta)) this.byBase.set(delta.base, [delta])
      yield
    }
    for (const { base, offset } of deltas.toReversed()) {
      if (typeof base === "number") this.weights.set(base, this.weightOf(base) + this.weightOf(offset) + 1)
      yield
    }
  }

  /** In the order in which the pack first names them. One that is met meanwhile is left out. */
  bases(): Iterable<number | Oid> {
    return this.byBase.keys()
  }

  get isEmpty(): boolean {
    return this.byBase.size === 0
  }

  waitsFor(oid: Oid, offset: number): boolean {
    return this.byBase.has(offset) || this.byBase.has(oid)
  }

  /**
   * Hands over all that builds on an object. Each base's heaviest delta comes last, when the base can be let go,
   * so that few are in memory at once.
   */
  *resolveOn(
    root: GitObject,
    rootOffset: number,
    take: (entry: ScannedEntry, object: GitObject) => void,
  ): Steps<void> {
    const pending: Pending[] = []
    const addDeltasOn = (base: GitObject, offset: number) => {
      const entries = [offset, base.oid].flatMap((key) => this.remove(key))
      const heldBytes = (pending.at(-1)?.heldBytes ?? 0) + base.data.length
      if (heldBytes > limits.deltaBasesSizeMaxBytes)
        throw new BadGitData("its deltas need too much memory", "too-large")
      entries.sort((a, b) => this.weightOf(b.offset) - this.weightOf(a.offset))
      for (const entry of entries) pending.push({ entry, base, heldBytes })
    }
    addDeltasOn(root, rootOffset)
    for (let next; (next = pending.pop());) {
      const object = makeObject(root.type, applyDelta(next.base.data, this.inflate(next.entry)))
      take(next.entry, object)
      addDeltasOn(object, next.entry.offset)
      yield
    }
  }

  private weightOf(offset: number): number {
    return this.weights.get(offset) ?? 0
  }

  private remove(base: number | Oid): ScannedEntry[] {
    const entries = this.byBase.get(base) ?? []
    this.byBase.delete(base)
    return entries
  }
}
