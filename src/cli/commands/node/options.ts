/** From `config.json` to the options of a node. */
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import type { Certificate } from "../../../../transports/libp2p/options.ts"
import type { OverlayOptions } from "../../../../transports/tcp/routes.ts"
import type { Quota } from "../../../api/hosting.ts"
import type { EngineOptions } from "../../../api/node.ts"
import { type InvalidInput, PeerUnreachable } from "../../../core/errors.ts"
import { limits as fixedLimits } from "../../../core/limits.ts"
import { type Config, isMultiaddr, parseByteSize } from "../../../node/home/config-schema.ts"
import { readTextFile } from "../../../node/text-file.ts"
import { publicSeeds } from "../../new-config.ts"
import { proxyRefusal } from "./usable.ts"

type Transport = NonNullable<EngineOptions["transports"]>[number]

const pemIn = (home: string, file: string | undefined) =>
  file === undefined ? Effect.succeed("") : readTextFile(resolve(home, file), fixedLimits.keyFileSizeMaxBytes)

/** What `sapwood.tls` names. A relative path starts at the home. */
export const certificateOf = (
  { sapwood: { tls } }: Config,
  home: string,
): Effect.Effect<Certificate | undefined, InvalidInput> =>
  tls ? Effect.all({ cert: pemIn(home, tls.certFile), key: pemIn(home, tls.keyFile) }) : Effect.undefined

/** To dial past a proxy would show the address that its user has asked to hide. */
const listeningOnly = (transport: Transport): Transport => ({
  ...transport,
  start: (local) =>
    Effect.map(transport.start(local), (endpoint) => ({
      ...endpoint,
      dial: (address) =>
        Effect.fail(
          new PeerUnreachable({
            message: `${address} was not dialled: ${proxyRefusal}. Give the node's host:port instead.`,
          }),
        ),
    })),
})

const overlayOf = (overlay: Config["node"]["onion"]): OverlayOptions =>
  overlay?.mode === "proxy"
    ? { mode: "proxy", address: overlay.address ?? "" }
    : { mode: overlay?.mode ?? "drop" }

/** libp2p is slow to load, so it runs only if the configuration has an address for it. */
const transportsOf = async (
  { preferredSeeds, node: { listen, connect, proxy, onion, i2p }, sapwood }: Config,
  tls: Certificate | undefined,
) => {
  const { tcp } = await import("../../../../transports/tcp/index.ts")
  const plain = tcp({
    listen: listen.filter((address) => !isMultiaddr(address)),
    proxy: proxy ?? undefined,
    onion: overlayOf(onion),
    i2p: overlayOf(i2p),
  })
  if (![...listen, ...connect, ...preferredSeeds].some(isMultiaddr)) return [plain]
  const { libp2p } = await import("../../../../transports/libp2p/index.ts")
  const secure = libp2p({ listen: listen.filter(isMultiaddr), tls, circuitRelay: sapwood.circuitRelay })
  return [plain, proxy ? listeningOnly(secure) : secure]
}

/** People write the largest number that Heartwood takes to mean "no limit". */
const bounded = (value: number): number => Math.min(Math.max(0, value), Number.MAX_SAFE_INTEGER)

const bytesIn = (size: string | number | null | undefined): number | undefined =>
  size === undefined || size === null ? undefined : bounded(parseByteSize(size) ?? 0)

export const quotaOf = ({ sapwood: { quota } }: Config): Quota => ({
  totalBytes: bytesIn(quota?.total),
  perStrangerBytes: bytesIn(quota?.perStranger),
})

const rateOf = ({ fillRate, capacity }: Config["node"]["limits"]["rate"]["inbound"]) => ({
  fillRate: bounded(fillRate),
  capacity: bounded(capacity),
})

/** `config` has been through `usableConfig`. */
export const engineOptionsOf = async (
  config: Config,
  { withTcp = true, tls }: { withTcp?: boolean; tls?: Certificate } = {},
): Promise<EngineOptions> => {
  const { node, preferredSeeds, sapwood } = config
  const { limits, seedingPolicy } = node
  const transports = (await transportsOf(config, tls)).filter(({ name }) => withTcp || name !== "tcp")
  return {
    transports,
    connect: node.connect,
    preferredSeeds,
    peering: node.peers.type,
    bootstrap: node.network === "main" ? publicSeeds : [],
    externalAddresses: node.externalAddresses,
    relay: node.relay === "auto" ? undefined : node.relay === "always",
    seedingPolicy: seedingPolicy.default === "block" ? "block" : (seedingPolicy.scope ?? "all"),
    minimumLevel: node.fetch?.signedReferences.featureLevel.minimum,
    trustInsecurePeers: sapwood.trustInsecurePeers,
    confirmations: bounded(sapwood.confirmations),
    quota: quotaOf(config),
    limits: {
      connections: {
        inbound: bounded(limits.connection.inbound),
        outbound: bounded(limits.connection.outbound),
      },
      rate: { inbound: rateOf(limits.rate.inbound), outbound: rateOf(limits.rate.outbound) },
      fetchConcurrency: bounded(limits.fetchConcurrency),
      fetchTimeoutMs: bounded(limits.fetchTimeout * 1000),
      packSizeMaxBytes: bytesIn(limits.fetchPackReceive),
      gossipAgeMaxMs: bounded(limits.gossipMaxAge * 1000),
      routeAgeMaxMs: bounded(limits.routingMaxAge * 1000),
      routesMax: bounded(limits.routingMaxSize),
    },
  }
}
