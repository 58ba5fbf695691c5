/** Pools the runs of a study into its points. Percentiles do not add up, so they are always taken from the runs. */
import { createHash } from "node:crypto"
import * as Record from "effect/Record"
import { delaysOf, type HeldAfter, type Percentiles, percentilesOf } from "../propagation.ts"
import type { Violation } from "../world/record.ts"
import type { Traffic } from "../world/traffic.ts"
import type { Conditions } from "./conditions.ts"
import { type Coordinates, coordinatesOf, type Design, pointsOf } from "./design.ts"

/** What one run measured, from its first write on. */
export interface Measurements {
  readonly seed: number
  readonly digest: string
  readonly violation: Violation | null
  readonly durationMs: number
  readonly amplification: number
  /** `repo` counts from 0, the most popular. */
  readonly writes: readonly {
    readonly author: string
    readonly repo: number
    readonly heldAfterMs: HeldAfter
  }[]
  readonly traffic: Traffic
}

export interface Trial extends Measurements {
  /** Its place in `points`. */
  readonly point: number
}

export interface Point extends Coordinates {
  /** Over each write and each other seed of its repository: the time until that seed held it. */
  readonly propagationMs: Percentiles
  /** Over each write: the time until all of them did. */
  readonly everywhereMs: Percentiles
  /** How many such pairs of a write and a seed there were. */
  readonly deliveries: number
  /** Those that took longer than `timeoutMs`, or never happened. In the percentiles they count as `timeoutMs`. */
  readonly missing: number
  /** How much the runs differ: over each run's own median, and over its traffic. */
  readonly runs: { readonly medianMs: Percentiles; readonly bytes: Percentiles }
  /** These five are means over the runs. */
  readonly messages: number
  readonly bytes: number
  readonly amplification: number
  readonly durationMs: number
  readonly traffic: Traffic
  readonly violations: readonly (Violation & { readonly seed: number })[]
  /** The SHA-256 of the runs' digests. */
  readonly digest: string
}

export interface Study extends Design {
  /** Each point is run once with each. */
  readonly seeds: readonly number[]
  readonly points: readonly Point[]
  /** By seed, and then by point. */
  readonly trials: readonly Trial[]
}

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0)

const bytesOf = ({ traffic }: Trial): number => sumOf(Object.values(traffic.byKind).map(({ bytes }) => bytes))

const messagesOf = ({ traffic: { byKind } }: Trial): number =>
  sumOf(Object.values(byKind).map(({ frames }) => frames)) - byKind.git.frames

const figuresOf = (trials: readonly Trial[], { timeoutMs }: Conditions): Omit<Point, keyof Coordinates> => {
  const mean = (figure: (trial: Trial) => number | undefined, scale = 1) =>
    Math.round((scale * sumOf(trials.map((trial) => figure(trial) ?? 0))) / trials.length) / scale
  const byRun = trials.map(({ writes }) => writes.map(({ heldAfterMs }) => delaysOf(heldAfterMs, timeoutMs)))
  const arrivals = trials.flatMap(({ writes }) =>
    writes.flatMap(({ heldAfterMs }) => Object.values(heldAfterMs)),
  )
  const { byKind, byNode } = (trials[0] as Trial).traffic
  return {
    propagationMs: percentilesOf(byRun.flat(2)),
    everywhereMs: percentilesOf(byRun.flat().map((delays) => percentilesOf(delays).max)),
    deliveries: arrivals.length,
    missing: arrivals.filter((delayMs) => delayMs === null).length,
    runs: {
      medianMs: percentilesOf(byRun.map((writes) => percentilesOf(writes.flat()).p50)),
      bytes: percentilesOf(trials.map(bytesOf)),
    },
    messages: mean(messagesOf),
    bytes: mean(bytesOf),
    amplification: mean(({ amplification }) => amplification, 1000),
    durationMs: mean(({ durationMs }) => durationMs),
    traffic: {
      byKind: Record.map(byKind, (_, kind) => ({
        frames: mean(({ traffic }) => traffic.byKind[kind].frames),
        bytes: mean(({ traffic }) => traffic.byKind[kind].bytes),
      })),
      byNode: Record.map(byNode, (_, name) => ({
        sentBytes: mean(({ traffic }) => traffic.byNode[name]?.sentBytes),
        receivedBytes: mean(({ traffic }) => traffic.byNode[name]?.receivedBytes),
      })),
    },
    violations: trials.flatMap(({ seed, violation }) => (violation ? [{ seed, ...violation }] : [])),
    digest: createHash("sha256")
      .update(trials.map(({ digest }) => digest).join(""))
      .digest("hex"),
  }
}

/** There must be one trial for each point and seed. */
export const studyOf = ({ conditions, sweep }: Design, given: readonly Trial[]): Study => {
  const design = { conditions, sweep }
  const trials = given.toSorted((a, b) => a.seed - b.seed || a.point - b.point)
  const all = pointsOf(design)
  const seeds = [...new Set(trials.map(({ seed }) => seed))]
  const points = all.map((point, index) => ({
    ...coordinatesOf(design, point),
    ...figuresOf(
      seeds.map((_, run) => trials[run * all.length + index] as Trial),
      point,
    ),
  }))
  return { ...design, seeds, points, trials }
}
