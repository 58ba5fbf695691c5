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

/** By name, the time from a write's being on its author's disk to its being on each other node's. `null` is never. */
export type HeldAfter = Readonly<Record<string, number | null>>

export interface WriteSpread {
  readonly author: string
  readonly repo: RepoId
  /** When it was on its author's disk. */
  readonly atMs: number
  readonly heldAfterMs: HeldAfter
}

export const percentilesOf = (values: readonly number[]): Percentiles => {
  const sorted = Float64Array.from(values).sort()
  const at = (percent: number) => sorted[Math.max(0, Math.ceil((percent * sorted.length) / 100) - 1)] ?? 0
  return { min: at(0), p10: at(10), p50: at(50), p90: at(90), p99: at(99), max: at(100) }
}

/** What takes longer than `timeoutMs` counts as never, and so does a write that was not made. */
export const heldAfter = (
  write: TrackedWrite | undefined,
  names: readonly string[],
  timeoutMs = Infinity,
): HeldAfter =>
  Object.fromEntries(
    names.map((name) => {
      const delayMs = write ? (write.heldAtMs.get(name) ?? NaN) - write.atMs : NaN
      return [name, delayMs <= timeoutMs ? delayMs : null]
    }),
  )

export const spreadOf = (write: TrackedWrite, holders: readonly string[]): WriteSpread => {
  const { author, repo, atMs } = write
  return {
    author,
    repo,
    atMs,
    heldAfterMs: heldAfter(
      write,
      holders.filter((name) => name !== author),
    ),
  }
}

/** A write that never came counts for as long as it was waited for. To leave it out would flatter a bad network. */
export const delaysOf = (heldAfterMs: HeldAfter, waitedMs: number): number[] =>
  Object.values(heldAfterMs).map((delayMs) => delayMs ?? waitedMs)
