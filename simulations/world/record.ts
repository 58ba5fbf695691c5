/** What happened in a run: its trace, its counts, and the first law that was broken. */
import { createHash } from "node:crypto"
import { crc32 } from "node:zlib"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type { Timeline } from "./timeline.ts"

export const faultKinds = [
  "latency",
  "jitter",
  "lostConnection",
  "lostInFetch",
  "stall",
  "partition",
  "oneWayPartition",
  "flappingPartition",
  "dropped",
  "duplicated",
  "reordered",
  "crash",
  "crashInStorage",
  "lostUnsynced",
  "fullDisk",
  "clockSkew",
  "clockJump",
  "join",
  "leave",
  "replayedRefs",
  "forkedHistory",
  "withheldObjects",
  "flood",
  "forgedRefs",
  "forbiddenWrite",
  "forgedVote",
  "collusion",
  "forgedAnnouncement",
  "falseConfirmation",
  "claimedId",
  "flippedBit",
  "clockLeap",
] as const
export type FaultKind = (typeof faultKinds)[number]

/** What the laws were really put to. One that never meets its situation holds for no good reason. */
export const situations = [
  "comparison",
  "prunedOperation",
  "ignoredAction",
  "adoptionByVote",
  "rejectedRevision",
  "mergedPatch",
  "acknowledgedMerge",
  "lostQuorum",
  "dishonestDelegate",
  "privateAnnouncement",
  "greetedImpostor",
  "confirmation",
  "laggingHolder",
  "change",
  "notification",
  "recoveredWrite",
  "foundDamage",
] as const
export type Situation = (typeof situations)[number]

export const countsOf = <Name extends string>(names: readonly Name[], count: (name: Name) => number) =>
  Object.fromEntries(names.map((name) => [name, count(name)])) as Record<Name, number>

export interface Violation {
  /** Such as `durable-before-announced` or `convergence`, or the name of an invariant of one's own. */
  readonly law: string
  readonly message: string
  readonly atMs: number
}

/** One line of a run's story. */
export interface Moment {
  readonly atMs: number
  readonly kind: "write" | "refused" | "fault" | "up" | "down" | "split" | "mended" | "phase" | "violation"
  /** The nodes that it concerns. Of a partition, those on one side. */
  readonly nodes: readonly string[]
  readonly text: string
}

const unhashedLengthMax = 8192

export class RunRecord {
  readonly faults = countsOf(faultKinds, () => 0)
  readonly reached = countsOf(situations, () => 0)
  readonly story: Moment[] = []
  /** Over time, the share of all namespaces that the nodes hold at their newest. */
  readonly curve: [atMs: number, share: number][] = []
  readonly traffic = { messages: 0, bytes: 0, announcements: 0, firstHearings: 0 }
  violation: Violation | undefined

  readonly #broken = Deferred.makeUnsafe<void>()
  readonly #hash = createHash("sha256")
  #unhashed = ""
  readonly #timeline: Timeline
  readonly #onTrace: ((line: string) => void) | undefined

  constructor(timeline: Timeline, onTrace?: (line: string) => void) {
    this.#timeline = timeline
    this.#onTrace = onTrace
  }

  /** Bytes enter the trace as their length and checksum. */
  trace(text: string, content?: Uint8Array | string): void {
    const line = `${this.#timeline.now} ${text}${content === undefined ? "" : ` ${content.length} ${crc32(content)}`}\n`
    this.#unhashed += line
    if (this.#unhashed.length > unhashedLengthMax) this.#hashTrace()
    this.#onTrace?.(line)
  }

  tell(kind: Moment["kind"], nodes: readonly string[], text: string): void {
    this.story.push({ atMs: this.#timeline.now, kind, nodes, text })
    this.trace(text)
  }

  /** Ends the run. */
  violate(law: string, nodes: readonly string[], message: string): void {
    if (this.violation !== undefined) return
    this.violation = { law, message, atMs: this.#timeline.now }
    this.tell("violation", nodes, `${law}: ${message}`)
    this.#timeline.after(0, () => Deferred.doneUnsafe(this.#broken, Effect.void))
  }

  get broken(): Effect.Effect<void> {
    return Deferred.await(this.#broken)
  }

  /** How often a node that is sent an announcement is sent it, on average. */
  get amplification(): number {
    const { announcements, firstHearings } = this.traffic
    return firstHearings === 0 ? 0 : Math.round((1000 * announcements) / firstHearings) / 1000
  }

  /** The SHA-256 of the trace so far. */
  get digest(): string {
    this.#hashTrace()
    return this.#hash.copy().digest("hex")
  }

  #hashTrace(): void {
    this.#hash.update(this.#unhashed)
    this.#unhashed = ""
  }
}
