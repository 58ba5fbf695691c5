import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import type { RowRange } from "../../ports/event-log.ts"
import type { Read, Written } from "./checked-log.ts"
import {
  noRows,
  rangeUnder,
  removed,
  removedText,
  unlessRemoved,
  type Row,
  type RowStore,
} from "./row-store.ts"

/**
 * Rows that are changed in memory, on top of others that stay as they are. To drop an overlay is the one way in
 * which anything is rolled back.
 */
export class Overlay implements RowStore {
  readonly changes = new Map<string, unknown>()
  /** Whether all the rows below were dropped. */
  isCleared = false
  private base: RowStore
  private readonly readFromBase = new Map<string, unknown>()

  constructor(base: RowStore) {
    this.base = base
  }

  get(key: string): Read<unknown> {
    return Effect.suspend(() => {
      const known = this.changes.has(key) ? this.changes.get(key) : this.readFromBase.get(key)
      if (known !== undefined) return Effect.succeed(unlessRemoved(known))
      return Effect.map(this.base.get(key), (value) => {
        this.readFromBase.set(key, value === undefined ? removed : value)
        return value
      })
    })
  }

  getMany(keys: readonly string[]): Read<unknown[]> {
    return Effect.forEach(keys, (key) => this.get(key))
  }

  range(range: RowRange): Read<Row[]> {
    const { prefix, after, reverse } = range
    const isPast = (key: string) => after === undefined || byteOrder(key, after) * (reverse ? -1 : 1) > 0
    return Effect.suspend(() => {
      const changed: Row[] = []
      this.changes.forEach(
        (value, key) => key.startsWith(prefix) && isPast(key) && changed.push([key, value]),
      )
      return rangeUnder(changed, this.base, range)
    })
  }

  /** `undefined` removes the row. */
  set(key: string, value: unknown): void {
    this.changes.set(key, value === undefined ? removed : value)
  }

  clear(): void {
    this.startOver(noRows)
    this.isCleared = true
  }

  /** For when the changes have been stored, and `base` shows them. */
  startOver(base: RowStore): void {
    this.base = base
    this.isCleared = false
    this.changes.clear()
    this.readFromBase.clear()
  }

  /** Keeps the changes of an overlay that lies on this one. */
  absorb(upper: Overlay): void {
    if (upper.isCleared) this.clear()
    upper.changes.forEach((value, key) => this.changes.set(key, value))
  }

  /** The changes as the log stores them under `prefix`. Where other rows lie below, a removal has to be stored too. */
  *eachWritten(prefix: string, { keepsRemovals = false } = {}): Generator<Written<string>> {
    for (const [key, value] of this.changes)
      yield [
        prefix + key,
        value !== removed ? JSON.stringify(value) : keepsRemovals ? removedText : undefined,
      ]
  }

  written(prefix: string): Written<string>[] {
    return Array.from(this.eachWritten(prefix))
  }
}
