import { byteOrder } from "./bytes.ts"

const runLengthMax = 128
// To sort in many keys at once would hold the event loop.
const unsortedMax = 1024

/** The first index below `length` that passes a test which, once passed, stays passed. */
const firstPassing = (length: number, passes: (index: number) => boolean): number => {
  let low = 0
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1
    if (passes(middle)) high = middle
    else low = middle + 1
  }
  return low
}

/** Without these, the order of UTF-16 is that of UTF-8, and the built-in comparison is many times faster. */
const highUnits = /[\ud800-\uffff]/
const unitOrder = (left: string, right: string): number => (left < right ? -1 : left === right ? 0 : 1)

/** What can be asked of keys in byte order, wherever they are kept. */
export interface SortedView<Value> {
  get(key: string): Value | undefined
  entries(prefix: string, after?: string): Generator<[string, Value]>
}

/** A map whose keys are kept in byte order, in short runs so that no change moves many. */
export class SortedMap<Value> {
  private readonly values = new Map<string, Value>()
  private readonly runs: string[][] = []
  /** The keys that have come or gone since the last scan. Many come and go between two. */
  private readonly unsorted = new Set<string>()
  private order = unitOrder

  get(key: string): Value | undefined {
    return this.values.get(key)
  }

  /** `undefined` removes the key. */
  set(key: string, value: Value | undefined): void {
    const { size } = this.values
    if (value === undefined) this.values.delete(key)
    else this.values.set(key, value)
    if (this.values.size !== size && !this.unsorted.delete(key)) this.unsorted.add(key)
    if (this.unsorted.size > unsortedMax) this.sortIn()
  }

  /** The entries under a prefix, from past `after`. The map must not change meanwhile. */
  *entries(prefix: string, after?: string, reverse = false): Generator<[string, Value]> {
    if (this.unsorted.size > 0) this.sortIn()
    const { order } = this
    let [run, index] = this.locate((key) =>
      reverse
        ? (order(key, prefix) > 0 && !key.startsWith(prefix)) ||
          (after !== undefined && order(key, after) >= 0)
        : order(key, prefix) >= 0 && (after === undefined || order(key, after) > 0),
    )
    for (;;) {
      if (reverse && --index < 0) index = (this.runs[--run]?.length ?? 0) - 1
      if (!reverse && index === this.runs[run]?.length) [run, index] = [run + 1, 0]
      const key = this.runs[run]?.[reverse ? index : index++]
      if (!key?.startsWith(prefix)) return
      yield [key, this.values.get(key) as Value]
    }
  }

  private sortIn(): void {
    for (const key of this.unsorted) this.toggle(key, this.values.has(key))
    this.unsorted.clear()
  }

  private toggle(key: string, isAdded: boolean): void {
    if (highUnits.test(key)) this.order = byteOrder
    const { order, runs } = this
    const last = runs.at(-1)
    const isLast = last !== undefined && order(last.at(-1) ?? "", key) < 0
    const [run, index] = isLast
      ? [runs.length - 1, last.length]
      : this.locate((other) => order(other, key) >= 0)
    const keys = (runs[run] ??= [])
    if (isAdded) keys.splice(index, 0, key)
    else keys.splice(index, 1)
    if (keys.length === 0) runs.splice(run, 1)
    if (keys.length > runLengthMax) runs.splice(run + 1, 0, keys.splice(runLengthMax / 2))
  }

  /** The place of the first key that passes, or the end of the last run. */
  private locate(passes: (key: string) => boolean): [run: number, index: number] {
    const run = firstPassing(this.runs.length - 1, (index) => passes(this.runs[index]?.at(-1) ?? ""))
    const keys = this.runs[run] ?? []
    return [run, firstPassing(keys.length, (index) => passes(keys[index] ?? ""))]
  }
}
