import { type Kept, TextStore } from "./text-store.ts"

// Enough that a row which every write changes is seldom parsed again, and few enough that values die young.
const recentCountMax = 256

/** Stands for the value of a row that the transaction has left alone. */
export const unchanged: unique symbol = Symbol("unchanged")

const shardOf = (key: string): number =>
  (key.charCodeAt(key.length - 1) + 7 * key.charCodeAt(key.length - 3)) % 64

type Texts = Map<string, Kept | undefined>

/**
 * The rows that a transaction has changed, with `undefined` for a removed one. Each is in one of two places: the
 * latest are values, and the rest are already the text that the log will store.
 */
export class ChangedRows {
  private readonly recent = new Map<string, unknown>()
  private readonly store = new TextStore()
  /** By the end of the key: one `Map` of them all would hold the event loop whenever it doubles. */
  private readonly settled = new Map<number, Texts>()

  get(key: string): unknown {
    const value = this.recent.get(key)
    if (value !== undefined || this.recent.has(key)) return value
    const texts = this.settledBeside(key)
    if (!texts?.has(key)) return unchanged
    // A row that is read once is likely to be read again.
    const text = this.store.textOf(texts.get(key))
    const parsed: unknown = text && JSON.parse(text)
    texts.delete(key)
    this.keep(key, parsed)
    return parsed
  }

  /** Gives what `get` gave before. To set that again takes the change back. */
  set(key: string, value: unknown): unknown {
    const former = this.get(key)
    if (value === unchanged) this.recent.delete(key)
    else this.keep(key, value)
    return former
  }

  /** Each row as the log stores it. */
  *[Symbol.iterator](): Generator<[string, string | undefined]> {
    for (const texts of this.settled.values()) yield* this.store.entriesOf(texts)
    for (const [key, value] of this.recent) yield [key, JSON.stringify(value)]
  }

  private settledBeside(key: string): Texts | undefined {
    return this.settled.size === 0 ? undefined : this.settled.get(shardOf(key))
  }

  private keep(key: string, value: unknown): void {
    if (this.recent.size >= recentCountMax && !this.recent.has(key)) this.settle()
    this.recent.set(key, value)
  }

  private settle(): void {
    this.recent.forEach((value, key) => {
      const kept = value === undefined ? undefined : this.store.keep(JSON.stringify(value))
      const texts = this.settledBeside(key)
      if (texts === undefined) this.settled.set(shardOf(key), new Map([[key, kept]]))
      else texts.set(key, kept)
    })
    this.recent.clear()
  }
}
