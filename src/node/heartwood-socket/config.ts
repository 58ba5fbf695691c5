/** The reply to `config`: the `node` part of a `config.json`, which Heartwood's programs must be able to read. */
import * as Schema from "effect/Schema"
import type { NodeCalls, NodeOptions } from "../../api/node.ts"
import { configSchema, isMultiaddr, splitHostAndPort } from "../home/config-schema.ts"
import { listenAddressesOf } from "./answer.ts"

/** Of a node that no file configures, with Heartwood's defaults for what it has no option for. */
const describe = (options: NodeOptions, node: NodeCalls<"effect">): object => {
  const { connect, externalAddresses, peering = "static", relay, seedingPolicy = "block" } = options
  return {
    ...Schema.decodeUnknownSync(configSchema())({ node: { alias: node.alias } }).node,
    listen: listenAddressesOf(node),
    connect: connect?.filter(splitHostAndPort) ?? [],
    externalAddresses: externalAddresses ?? [],
    peers: { type: peering },
    relay: relay === undefined ? "auto" : relay ? "always" : "never",
    seedingPolicy:
      seedingPolicy === "block" ? { default: "block" } : { default: "allow", scope: seedingPolicy },
  }
}

const withoutMultiaddrs = (value: unknown): unknown =>
  Array.isArray(value) ? value.filter((address) => !isMultiaddr(String(address))) : value

export const configOf = (
  options: NodeOptions,
  node: NodeCalls<"effect">,
  given: object | undefined,
): object =>
  Object.fromEntries(
    Object.entries(given ?? describe(options, node)).map(([key, value]) => [key, withoutMultiaddrs(value)]),
  )
