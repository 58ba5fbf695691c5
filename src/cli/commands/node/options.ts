/** From `config.json` to the options of a node. */
import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import type { EngineOptions } from "../../../api/node.ts"
import { InvalidInput } from "../../../core/errors.ts"
import { type Config, parseByteSize } from "../../../host/config-schema.ts"
import { home } from "../../environment.ts"
import { publicSeeds } from "../../new-config.ts"

const isMultiaddr = (address: string): boolean => address.startsWith("/")

/** libp2p is slow to load, so it runs only if the configuration has an address for it. */
const transportsOf = async ({ preferredSeeds, node: { listen, connect } }: Config) => {
  const { tcp } = await import("../../../../transports/tcp/index.ts")
  const plain = tcp({ listen: listen.filter((address) => !isMultiaddr(address)) })
  if (![...listen, ...connect, ...preferredSeeds].some(isMultiaddr)) return [plain]
  const { libp2p } = await import("../../../../transports/libp2p/index.ts")
  return [plain, libp2p({ listen: listen.filter(isMultiaddr) })]
}

export const engineOptionsOf = Effect.fnUntraced(function* (
  config: Config,
): Effect.fn.Return<EngineOptions, InvalidInput> {
  const { node, preferredSeeds, sapwood } = config
  const { limits, seedingPolicy } = node
  // Passing over either would do what its user has asked not to: show their address, or sign with another key.
  if (node.proxy)
    return yield* new InvalidInput({
      message: "node.proxy is set, and Sapwood cannot dial through a proxy. Remove it to connect directly.",
    })
  if (node.secret && resolve(home().root, node.secret) !== home().secretKey)
    return yield* new InvalidInput({
      message: `node.secret is set, and Sapwood uses only ${home().secretKey}. Move the key there.`,
    })
  return {
    transports: yield* Effect.promise(() => transportsOf(config)),
    connect: node.connect,
    preferredSeeds,
    peering: node.peers.type,
    bootstrap: node.network === "main" ? publicSeeds : [],
    externalAddresses: node.externalAddresses,
    relay: node.relay === "auto" ? undefined : node.relay === "always",
    seedingPolicy: seedingPolicy.default === "block" ? "block" : (seedingPolicy.scope ?? "all"),
    minimumLevel: node.fetch?.signedReferences.featureLevel.minimum,
    ...sapwood,
    limits: {
      connections: limits.connection,
      rate: limits.rate,
      fetchConcurrency: limits.fetchConcurrency,
      fetchTimeoutMs: limits.fetchTimeout * 1000,
      packSizeMaxBytes: parseByteSize(limits.fetchPackReceive),
      gossipAgeMaxMs: limits.gossipMaxAge * 1000,
      routeAgeMaxMs: limits.routingMaxAge * 1000,
      routesMax: limits.routingMaxSize,
    },
  }
})
