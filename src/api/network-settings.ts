/** The network's options, checked and with their defaults. */
import * as Effect from "effect/Effect"
import * as Record from "effect/Record"
import * as Schema from "effect/Schema"
import type { Quota } from "./hosting.ts"
import { checked } from "./input.ts"
import { type NetworkOptions, SeedingPolicy } from "./network.ts"
import { InvalidInput } from "../core/errors.ts"
import type * as gossip from "../core/gossip/state.ts"
import { defaultTuning, type Tuning } from "../core/gossip/tuning.ts"
import type { NodeId } from "../core/ids.ts"
import { limits } from "../core/limits.ts"
import { FeatureLevel } from "../core/refs/signed-refs.ts"
import { parseHostPort } from "../core/wire/address.ts"

export interface Settings extends gossip.Settings {
  readonly connect: readonly string[]
  readonly preferredSeeds: readonly string[]
  readonly bootstrap: readonly string[]
  readonly minimumLevel: FeatureLevel
  readonly fetchTimeoutMs: number
  readonly packSizeMaxBytes: number
  readonly gossipAgeMaxMs: number
  readonly routeAgeMaxMs: number
  readonly routesMax: number
  readonly quota: Quota
}

const optional = Schema.optional
const count = optional(Schema.Natural)
const texts = optional(Schema.Array(Schema.String))
const rate = optional(Schema.Struct({ fillRate: Schema.Number, capacity: Schema.Natural }))

const dayMs = 24 * 60 * 60_000
export const fetchTimeoutDefaultMs = 30_000
const between = (minimum: number, maximum: number) => Schema.Int.check(Schema.isBetween({ minimum, maximum }))

/** No wait may be so short that a node spins, or so long that a peer takes it for dead. */
export const tuningRanges = {
  announceIntervalMs: between(0, 60_000),
  inventoryIntervalMs: between(0, 60_000),
  repeatDelayMs: between(10, dayMs),
  repeatBackoff: Schema.Number.check(Schema.isBetween({ minimum: 1, maximum: 10 })),
  repeatsMax: between(0, 32),
  answerIntervalMs: between(1000, dayMs),
  fetchRetryDelayMs: between(10, dayMs),
  fetchRetriesMax: between(0, 32),
  redialDelayMs: between(10, 5 * 60_000),
  pingAfterMs: between(1000, 90_000),
  roundIntervalMs: between(1000, dayMs),
  fanOut: between(1, 10_000),
  relayFanOut: between(0, 10_000),
  dynamicPeers: between(1, 10_000),
} satisfies Record<keyof Tuning, unknown>

const checkedOptions = checked(
  Schema.Struct({
    connect: texts,
    preferredSeeds: texts,
    bootstrap: texts,
    externalAddresses: texts,
    peering: optional(Schema.Literals(["static", "dynamic"])),
    relay: optional(Schema.Boolean),
    seedingPolicy: optional(SeedingPolicy),
    trustInsecurePeers: optional(Schema.Boolean),
    minimumLevel: optional(FeatureLevel),
    quota: optional(Schema.Struct({ totalBytes: count, perStrangerBytes: count })),
    gossip: optional(Schema.Struct(Record.map(tuningRanges, (range) => optional(range)))),
    limits: optional(
      Schema.Struct({
        connections: optional(Schema.Struct({ inbound: count, outbound: count })),
        rate: optional(Schema.Struct({ inbound: rate, outbound: rate })),
        fetchConcurrency: count,
        fetchTimeoutMs: count,
        packSizeMaxBytes: count,
        gossipAgeMaxMs: count,
        routeAgeMaxMs: count,
        routesMax: count,
      }),
    ),
  }),
  "options",
)

export const settingsOf = Effect.fnUntraced(function* (
  self: NodeId,
  alias: string,
  given: NetworkOptions,
): Effect.fn.Return<Settings, InvalidInput> {
  const { limits: bounds = {}, externalAddresses = [], ...options } = yield* checkedOptions(given)
  const addresses = externalAddresses.flatMap((address) => parseHostPort(address) ?? [])
  if (addresses.length < externalAddresses.length || addresses.length > limits.announcedAddressesMax) {
    const message = `Give at most ${limits.announcedAddressesMax} external addresses, each as host:port, not ${externalAddresses.join(", ")}.`
    return yield* new InvalidInput({ message })
  }
  return {
    self,
    alias,
    addresses,
    isRelay: options.relay ?? addresses.length > 0,
    isDynamic: options.peering === "dynamic",
    defaultPolicy: options.seedingPolicy ?? "block",
    trustsInsecurePeers: options.trustInsecurePeers ?? false,
    connectionsMax: {
      inbound: bounds.connections?.inbound ?? 128,
      outbound: bounds.connections?.outbound ?? 16,
    },
    rates: {
      inbound: bounds.rate?.inbound ?? { fillRate: 5, capacity: 1024 },
      outbound: bounds.rate?.outbound ?? { fillRate: 10, capacity: 2048 },
    },
    fetchesPerPeerMax: Math.max(1, bounds.fetchConcurrency ?? 2),
    tuning: Record.map(defaultTuning, (usual, name) => options.gossip?.[name] ?? usual),
    connect: options.connect ?? [],
    preferredSeeds: options.preferredSeeds ?? [],
    bootstrap: options.bootstrap ?? [],
    minimumLevel: options.minimumLevel ?? "none",
    fetchTimeoutMs: bounds.fetchTimeoutMs ?? fetchTimeoutDefaultMs,
    packSizeMaxBytes: bounds.packSizeMaxBytes ?? 500 * 2 ** 20,
    gossipAgeMaxMs: bounds.gossipAgeMaxMs ?? 14 * dayMs,
    routeAgeMaxMs: bounds.routeAgeMaxMs ?? 7 * dayMs,
    routesMax: bounds.routesMax ?? 1000,
    quota: options.quota ?? {},
  }
})
