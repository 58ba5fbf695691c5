/** Whatever Heartwood starts with starts us too. What we cannot use is left out, with a warning. */
import { existsSync } from "node:fs"
import { resolve } from "node:path"
import { networkOf } from "../../../../transports/tcp/routes.ts"
import { parsePeer } from "../../../core/ids.ts"
import { limits } from "../../../core/limits.ts"
import { formatHostPort, parseHostPort } from "../../../core/wire/address.ts"
import { type Config, isMultiaddr, splitHostAndPort } from "../../../node/home/config-schema.ts"
import type { HomePaths } from "../../../node/home/home.ts"

export interface Usable {
  readonly config: Config
  /** Where the secret key is, if not in the home. */
  readonly keyFile: string | undefined
  readonly warnings: readonly string[]
}

type Warn = (text: string) => void

export const proxyRefusal = "node.proxy is set, and libp2p cannot dial through a proxy"

/** In our spelling: Heartwood also takes IPv6 without brackets, a signed port, and an onion name in capitals. */
const placeOf = (address: string) => {
  const { host = "", port = 0 } = splitHostAndPort(address) ?? {}
  return parseHostPort(formatHostPort({ host: host.toLowerCase(), port }))
}

const usablePeers = (
  addresses: readonly string[],
  key: string,
  self: string,
  settings: Config["node"],
  warn: Warn,
): string[] =>
  addresses.flatMap((address) => {
    const passOver = (cause: string) => (warn(`${key}: ${address} is passed over, because ${cause}.`), [])
    if (isMultiaddr(address)) return settings.proxy ? passOver(proxyRefusal) : [address]
    const at = address.indexOf("@")
    const [node, place] = [parsePeer(address.slice(0, at)), placeOf(address.slice(at + 1))]
    if (node === self) return passOver("it is this node")
    if (place === undefined) return passOver("its host is no name or IP address")
    const network = networkOf(place.host)
    if (network !== "plain" && (settings[network]?.mode ?? "drop") === "drop")
      return passOver(`node.${network} gives no way to dial it`)
    return [`${node}@${formatHostPort(place)}`]
  })

const usableOverlay = (node: Config["node"], key: "onion" | "i2p", warn: Warn) => {
  if (node[key]?.mode !== "proxy" || parseHostPort(node[key].address ?? "")) return node[key]
  warn(`node.${key} is passed over, because its address is not host:port.`)
  return undefined
}

/** A client of relays dials them by itself. */
const usableCircuitRelay = ({ node, sapwood: { circuitRelay } }: Config, warn: Warn) => {
  if (!node.proxy || circuitRelay !== "client") return circuitRelay
  warn(`sapwood.circuitRelay is passed over, because ${proxyRefusal}.`)
  return undefined
}

const usableExternal = (addresses: readonly string[], warn: Warn): string[] => {
  const usable = addresses.flatMap((address) => {
    const place = placeOf(address)
    if (place === undefined)
      warn(`node.externalAddresses: ${address} is not announced, because it is not host:port.`)
    return place ? [formatHostPort(place)] : []
  })
  if (usable.length > limits.announcedAddressesMax)
    warn(`node.externalAddresses: only the first ${limits.announcedAddressesMax} are announced.`)
  return usable.slice(0, limits.announcedAddressesMax)
}

const warnOfIdleKeys = ({ node }: Config, warn: Warn): void => {
  const isSet = {
    userAgent: node.userAgent !== undefined,
    workers: node.workers !== 8,
    database: node.database !== undefined,
    "limits.maxOpenFiles": node.limits.maxOpenFiles !== 4096,
  }
  for (const [key, is] of Object.entries(isSet)) if (is) warn(`node.${key} has no effect in Sapwood.`)
}

/** A home has one identity, so the key that `node.secret` names is read only in place of the home's own. */
const keyFileOf = ({ node: { secret } }: Config, { root, secretKey }: HomePaths, warn: Warn) => {
  if (!secret || resolve(root, secret) === secretKey) return undefined
  if (!existsSync(secretKey)) return existsSync(secret) ? resolve(secret) : resolve(root, secret)
  warn(`node.secret is passed over. The node runs with the key of its home, ${secretKey}.`)
  return undefined
}

export const usableConfig = (given: Config, home: HomePaths, self: string): Usable => {
  const warnings = [...(given.faults ?? [])]
  const warn: Warn = (text) => void warnings.push(text)
  const node = {
    ...given.node,
    onion: usableOverlay(given.node, "onion", warn),
    i2p: usableOverlay(given.node, "i2p", warn),
  }
  if (node.limits.fetchTimeout === 0) warn("node.limits.fetchTimeout: 0 would fail every fetch, so it is 30.")
  warnOfIdleKeys(given, warn)
  const config: Config = {
    ...given,
    preferredSeeds: usablePeers(given.preferredSeeds, "preferredSeeds", self, node, warn),
    sapwood: { ...given.sapwood, circuitRelay: usableCircuitRelay(given, warn) },
    node: {
      ...node,
      connect: usablePeers(node.connect, "node.connect", self, node, warn),
      listen: node.listen.map((address) => address.replace(/:0+(?=\d+$)/, ":")),
      externalAddresses: usableExternal(node.externalAddresses, warn),
      limits: { ...node.limits, fetchTimeout: node.limits.fetchTimeout || 30 },
    },
  }
  return { config, keyFile: keyFileOf(given, home, warn), warnings }
}
