import { byteOrder } from "../core/bytes.ts"

const runLengthMax = 512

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

/** A map whose keys are kept in byte order, in short runs so that no change moves many. */
export class SortedMap<Value> {
  private readonly values = new Map<string, Value>()
  private readonly runs: string[][] = []

  get(key: string): Value | undefined {
    return this.values.get(key)
  }

  /** `undefined` removes the key. */
  set(key: string, value: Value | undefined): void {
    if (this.values.has(key) === (value === undefined)) {
      const [run, index] = this.locate((other) => byteOrder(other, key) >= 0)
      const keys = (this.runs[run] ??= [])
      if (value === undefined) keys.splice(index, 1)
      else keys.splice(index, 0, key)
      if (keys.length === 0) this.runs.splice(run, 1)
      if (keys.length > runLengthMax) this.runs.splice(run + 1, 0, keys.splice(runLengthMax / 2))
    }
    if (value === undefined) this.values.delete(key)
    else this.values.set(key, value)
  }

  /** The entries under a prefix, from past `after`. The map must not change meanwhile. */
  *entries(prefix: string, after?: string, reverse = false): Generator<[string, Value]> {
    let [run, index] = this.locate((key) =>
      reverse
        ? (byteOrder(key, prefix) > 0 && !key.startsWith(prefix)) ||
          (after !== undefined && byteOrder(key, after) >= 0)
        : byteOrder(key, prefix) >= 0 && (after === undefined || byteOrder(key, after) > 0),
    )
    for (;;) {
      if (reverse && --index < 0) index = (this.runs[--run]?.length ?? 0) - 1
      if (!reverse && index === this.runs[run]?.length) [run, index] = [run + 1, 0]
      const key = this.runs[run]?.[reverse ? index : index++]
      if (!key?.startsWith(prefix)) return
      yield [key, this.values.get(key) as Value]
    }
  }

  /** The place of the first key that passes, or the end of the last run. */
  private locate(passes: (key: string) => boolean): [run: number, index: number] {
    const run = firstPassing(this.runs.length - 1, (index) => passes(this.runs[index]?.at(-1) ?? ""))
    const keys = this.runs[run] ?? []
    return [run, firstPassing(keys.length, (index) => passes(keys[index] ?? ""))]
  }
}
