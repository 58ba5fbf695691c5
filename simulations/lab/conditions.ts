/** Everything that a study can hold fixed or sweep. */
import * as Schema from "effect/Schema"
import { fetchTimeoutDefaultMs, tuningRanges } from "../../src/api/network-settings.ts"
import { defaultTuning, type Tuning } from "../../src/core/gossip/tuning.ts"
import { limits } from "../../src/core/limits.ts"
import { convergenceMaxMs } from "../checks/convergence.ts"
import { topologies } from "../scenario/topology.ts"
import { BytesPerSecond, Probability } from "../world/weather.ts"
import { OwnTopology } from "./own-topology.ts"

const between = (minimum: number, maximum: number) => Schema.Int.check(Schema.isBetween({ minimum, maximum }))
/** `null` is no limit. */
const { NullOr } = Schema

export const shapes = [...topologies, "dynamic"] as const

export const Conditions = Schema.Struct({
  /** A topology of one's own brings its nodes. */
  nodes: between(2, limits.simulatedNodesMax),
  topology: Schema.Union([Schema.Literals(shapes), OwnTopology]),

  latencyMs: between(0, 60_000),
  jitterMs: between(0, 60_000),
  /** The share of announcements that are lost. */
  loss: Probability,
  /** For each frame of a Git stream, that the connection is lost. */
  lostInFetch: Probability,
  bytesPerSecond: NullOr(BytesPerSecond),
  uplinkBytesPerSecond: NullOr(BytesPerSecond),

  repos: between(1, limits.inventoryReposMax),
  /** The repository of rank k has the seeds and the writes of the first, divided by k to this power. */
  popularity: Schema.Number.check(Schema.isBetween({ minimum: 0, maximum: 10 })),
  writes: between(1, limits.simulatedStepsMax),
  writeBytes: between(0, limits.operationSizeMaxBytes / 2),
  writeIntervalMs: between(0, limits.simulatedWaitMaxMs),
  /** The quiet time between the clones and the first write. */
  warmUpMs: between(0, limits.simulatedWaitMaxMs),
  /** How long each write is waited for. */
  timeoutMs: between(1, limits.simulatedWaitMaxMs),

  /** How long a transfer may stand still. */
  fetchTimeoutMs: between(1, limits.simulatedWaitMaxMs),
  ...tuningRanges,
  fanOut: NullOr(tuningRanges.fanOut),
  relayFanOut: NullOr(tuningRanges.relayFanOut),
})
export type Conditions = typeof Conditions.Type
export type Parameter = keyof Conditions

export const defaultConditions: Conditions = {
  nodes: 10,
  topology: "random",
  latencyMs: 50,
  jitterMs: 0,
  loss: 0,
  lostInFetch: 0,
  bytesPerSecond: null,
  uplinkBytesPerSecond: null,
  repos: 1,
  popularity: 1,
  writes: 10,
  writeBytes: 200,
  writeIntervalMs: 30_000,
  // New connections have two early rounds of catching up, which would make up for losses as no settled network does.
  warmUpMs: 7 * 60_000,
  timeoutMs: convergenceMaxMs,
  fetchTimeoutMs: fetchTimeoutDefaultMs,
  ...defaultTuning,
  fanOut: null,
  relayFanOut: null,
}

export const parameters = Object.keys(defaultConditions) as readonly Parameter[]

export const tuningOf = (conditions: Conditions): Partial<Tuning> =>
  Object.fromEntries(
    (Object.keys(defaultTuning) as (keyof Tuning)[]).flatMap((name) =>
      conditions[name] === null ? [] : [[name, conditions[name]]],
    ),
  )
