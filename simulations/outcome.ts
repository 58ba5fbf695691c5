import type { RepoId } from "../src/core/ids.ts"
import { delaysOf, type Percentiles, percentilesOf, spreadOf, type WriteSpread } from "./propagation.ts"
import type { FaultKind, Moment, Situation, Violation } from "./world/record.ts"
import type { Traffic } from "./world/traffic.ts"
import type { World } from "./world/world.ts"

/** The figures of one run. */
export interface Summary {
  readonly seed: number
  /** The SHA-256 of the trace: every frame, every logged event and every step, with its time. */
  readonly digest: string
  readonly converged: boolean
  readonly violation: Violation | null
  readonly nodes: number
  /** Those that were acknowledged. */
  readonly writes: number
  readonly faults: Readonly<Record<FaultKind, number>>
  /** How often the laws met each situation that they are about. */
  readonly reached: Readonly<Record<Situation, number>>
  /** Virtual time from the healing to agreement. */
  readonly convergenceMs: number | null
  readonly virtualMs: number
  /** Gossip messages. */
  readonly messages: number
  /** Of gossip and Git together. */
  readonly bytes: number
  /** How often a node that is sent an announcement is sent it, on average. */
  readonly amplification: number
}

/** A run's figures, and what its report is drawn from. */
export interface Outcome extends Summary {
  /** For each write, when each honest node that ends up with its repository came to hold it. */
  readonly spreads: readonly WriteSpread[]
  /** Of all those times. A write that never came counts until the end of the run. */
  readonly propagationMs: Percentiles
  readonly traffic: Traffic
  readonly story: readonly Moment[]
  /** Over time, the share of namespaces that the nodes hold at their newest. */
  readonly curve: readonly (readonly [atMs: number, share: number])[]
  readonly network: readonly {
    readonly name: string
    readonly honest: boolean
    readonly peers: readonly string[]
  }[]
}

export const outcomeOf = (
  { seed, record, machines, wires, receipts, timeline, arrivals, watch }: World,
  convergenceMs: number | null,
): Outcome => {
  const { messages, bytes } = record.traffic
  const holdersOf = (repo: RepoId) =>
    machines
      .filter((machine) => machine.isHonest && watch.copiesOf(machine).has(repo))
      .map(({ name }) => name)
  const spreads = [...arrivals.writes.values()].map((write) => spreadOf(write, holdersOf(write.repo)))
  return {
    seed,
    digest: record.digest,
    converged: convergenceMs !== null,
    violation: record.violation ?? null,
    nodes: machines.length,
    writes: receipts.length,
    faults: record.faults,
    reached: record.reached,
    convergenceMs,
    virtualMs: timeline.now,
    messages,
    bytes,
    amplification: record.amplification,
    spreads,
    propagationMs: percentilesOf(
      spreads.flatMap(({ heldAfterMs, atMs }) => delaysOf(heldAfterMs, timeline.now - atMs)),
    ),
    traffic: wires.meter.read(machines.map(({ name }) => name)),
    story: record.story,
    curve: record.curve,
    network: machines.map((machine) => ({
      name: machine.name,
      honest: machine.isHonest,
      peers: wires.peersOf(machine).map(({ name }) => name),
    })),
  }
}

export const summaryOf = ({
  spreads: _spreads,
  propagationMs: _propagationMs,
  traffic: _traffic,
  story: _story,
  curve: _curve,
  network: _network,
  ...summary
}: Outcome): Summary => summary
