// Enough that a row which every write changes is seldom parsed again, and few enough to turn into text in one go.
const recentCountMax = 2048

type Texts = Map<string, string | undefined>

/**
 * The rows that a transaction has changed, with `undefined` for a removed one. Each is in one of two places: the
 * latest are values, and the rest are already the text that the log will store, which a garbage collection skips over.
 */
export class ChangedRows {
  private readonly recent = new Map<string, unknown>()
  /** By the last two characters of the key: one `Map` of them all would hold the event loop whenever it doubles. */
  private readonly settled = new Map<string, Texts>()

  has(key: string): boolean {
    return this.recent.has(key) || this.settledBeside(key)?.has(key) === true
  }

  get(key: string): unknown {
    const text = this.settledBeside(key)?.get(key)
    // A row that is read once is likely to be read again.
    if (text !== undefined) this.set(key, JSON.parse(text))
    return this.recent.get(key)
  }

  /** Gives whether this is the row's first change. */
  set(key: string, value: unknown): boolean {
    if (this.recent.size >= recentCountMax) this.settle()
    const isRecent = this.recent.size === this.recent.set(key, value).size
    return !isRecent && this.settledBeside(key)?.delete(key) !== true
  }

  forget(key: string): void {
    if (!this.recent.delete(key)) this.settledBeside(key)?.delete(key)
  }

  /** Each row as the log stores it. */
  *[Symbol.iterator](): Generator<[string, string | undefined]> {
    for (const texts of this.settled.values()) yield* texts
    for (const [key, value] of this.recent) yield [key, JSON.stringify(value)]
  }

  private settledBeside(key: string): Texts | undefined {
    return this.settled.size === 0 ? undefined : this.settled.get(key.slice(-2))
  }

  private settle(): void {
    for (const [key, value] of this.recent) {
      const texts = this.settledBeside(key)
      if (texts === undefined) this.settled.set(key.slice(-2), new Map([[key, JSON.stringify(value)]]))
      else texts.set(key, JSON.stringify(value))
    }
    this.recent.clear()
  }
}
