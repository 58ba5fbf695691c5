/** Keeps the actions that a reading holds within a bound. Those that find no room are dropped, and read again later. */
import { type Entry, isOperation, textLengthOf } from "../../core/cob/operation.ts"

// To read a long text again costs little beside taking it in, so the room goes to short ones.
const entriesHeldMin = 128

export class HeldText {
  /** For all the actions that are read, held or not. */
  readonly readLengthMax: number
  private readLength = 0
  private heldLength = 0
  private readonly heldLengthMax: number
  private readonly droppedLengths = new WeakMap<Entry, number>()

  constructor(heldLengthMax: number, readLengthMax: number) {
    this.heldLengthMax = heldLengthMax
    this.readLengthMax = readLengthMax
  }

  get isOverdrawn(): boolean {
    return this.readLength > this.readLengthMax
  }

  get isHalfFull(): boolean {
    return this.heldLength > this.heldLengthMax / 2
  }

  /** Gives the entry to keep, which may be a copy without its actions. */
  admit(entry: Entry): Entry {
    if (!isOperation(entry)) return entry
    const length = textLengthOf(entry)
    this.readLength += length
    if (length <= this.heldLengthMax / entriesHeldMin && this.heldLength + length <= this.heldLengthMax) {
      this.heldLength += length
      return entry
    }
    const bare = { ...entry, actions: [] }
    this.droppedLengths.set(bare, length)
    return bare
  }

  /** For when the entry has been handed over. */
  release(entry: Entry): void {
    this.heldLength -= textLengthOf(entry)
  }

  isDropped(entry: Entry): boolean {
    return this.droppedLengths.has(entry)
  }

  lengthOf(entry: Entry): number {
    return this.droppedLengths.get(entry) ?? textLengthOf(entry)
  }
}
