/** How long writes took to reach the nodes that should hold them. */
import type { RepoId } from "../src/core/ids.ts"
import type { TrackedWrite } from "./world/arrivals.ts"

/** By nearest rank, so each is a value that was measured. All are 0 if nothing was. */
export interface Percentiles {
  readonly min: number
  readonly p10: number
  readonly p50: number
  readonly p90: number
  readonly p99: number
  readonly max: number
}

export interface WriteSpread {
  readonly author: string
  readonly repo: RepoId
  /** When it was on its author's disk. */
  readonly atMs: number
  /** From then until it was on the disk of each other node that should hold it, by name. `null` if it never was. */
  readonly heldAfterMs: Readonly<Record<string, number | null>>
}

export const percentilesOf = (values: readonly number[]): Percentiles => {
  const sorted = Float64Array.from(values).sort()
  const at = (percent: number) => sorted[Math.max(0, Math.ceil((percent * sorted.length) / 100) - 1)] ?? 0
  return { min: at(0), p10: at(10), p50: at(50), p90: at(90), p99: at(99), max: at(100) }
}

/** What takes longer than `timeoutMs` counts as never. */
export const spreadOf = (
  { author, repo, atMs, heldAtMs }: TrackedWrite,
  holders: readonly string[],
  timeoutMs = Infinity,
): WriteSpread => {
  const delayOf = (name: string) => {
    const delayMs = (heldAtMs.get(name) ?? NaN) - atMs
    return delayMs <= timeoutMs ? delayMs : null
  }
  const others = holders.filter((name) => name !== author)
  return { author, repo, atMs, heldAfterMs: Object.fromEntries(others.map((name) => [name, delayOf(name)])) }
}

/** A write that never came counts for as long as it was waited for. To leave it out would flatter a bad network. */
export const delaysOf = ({ heldAfterMs }: WriteSpread, waitedMs: number): number[] =>
  Object.values(heldAfterMs).map((delayMs) => delayMs ?? waitedMs)
