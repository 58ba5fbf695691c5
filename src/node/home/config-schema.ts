/** `config.json` as Heartwood defines it, with our own keys under `sapwood`. Unknown keys are passed over. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { aliasRule } from "../../assembly/key-options.ts"
import { parseNodeId, parseRepoId, RepoId, spelled } from "../../core/ids.ts"
import { isAlias } from "../../core/wire/message.ts"

export { aliasRule, isAlias }

/** Reads a number of bytes, or text such as `500.0 MiB` or `2GB`. */
export const parseByteSize = (size: string | number): number | undefined => {
  const [, amount, unit = "", binary] =
    /^\+?(\d+\.?\d*|\.\d+)\p{White_Space}*(?:([kmgtpe])(i)?)?b?$/iu.exec(String(size).trim()) ?? []
  const power = unit ? "kmgtpe".indexOf(unit.toLowerCase()) + 1 : 0
  return amount === undefined ? undefined : Math.floor(Number(amount) * (binary ? 1024 : 1000) ** power)
}

/** To Heartwood, whatever stands before the last colon is a host. */
export const splitHostAndPort = (text: string): { host: string; port: number } | undefined => {
  const [, bracketed, plain = "", digits] =
    /^(?:\[([0-9a-fA-F:.]+(?:%\d+)?)\]|(.*)):\+?(\d+)$/s.exec(text) ?? []
  return Number(digits) <= 0xffff ? { host: bracketed ?? plain, port: Number(digits) } : undefined
}

// The transport that takes a multiaddr parses it. Its parser is too heavy to load for every command.
export const isMultiaddr = (text: string): boolean =>
  /^([^@/]+@)?(\/[^\s/]+){2,}$/.test(text) && splitHostAndPort(text) === undefined

const isAddress = (text: string): boolean => splitHostAndPort(text) !== undefined || isMultiaddr(text)

const isListenAddress = (text: string): boolean =>
  isMultiaddr(text) || /^[^\s/@[\]]+$/.test(splitHostAndPort(text)?.host ?? "")

const isPeerAddress = (text: string): boolean => {
  const [, node, address = ""] = /^([^@]+)@(.+)$/s.exec(text) ?? []
  return node === undefined ? isMultiaddr(text) : !!parseNodeId(node) && isAddress(address)
}

const text = (expected: string, isValid: (text: string) => boolean) =>
  Schema.String.check(Schema.makeFilter((value) => isValid(value) || `Expected ${expected}`))

const orElse = <S extends Schema.Top>(schema: S, fallback: S["Encoded"]) =>
  schema.pipe(Schema.withDecodingDefaultKey<S>(Effect.succeed(fallback)))

const optional = <S extends Schema.Top>(schema: S) => Schema.optionalKey(Schema.NullOr(schema))

const list = <S extends Schema.Top>(item: S) => orElse(Schema.Array(item), [])

export const CliConfig = Schema.Struct({
  cli: orElse(Schema.Struct({ hints: orElse(Schema.Boolean, false) }), { hints: true }),
})

const makeSchema = () => {
  const isCount = Schema.makeFilter(
    (value: number) => (Number.isInteger(value) && value >= 0) || "Expected a whole number, 0 or more",
  )
  const count = (fallback: number) => orElse(Schema.Number.check(isCount), fallback)
  const rate = (fillRate: number, capacity: number) =>
    orElse(
      Schema.Struct({
        fillRate: orElse(Schema.Finite, fillRate),
        capacity: count(capacity),
      }),
      {},
    )
  const Address = text("host:port or a multiaddr", isAddress)
  const PeerAddress = text("<node id>@host:port or a multiaddr", isPeerAddress)
  const Overlay = Schema.Struct({
    mode: Schema.Literals(["drop", "forward", "proxy"]),
    address: optional(Address),
  })
  const Relay = Schema.Unknown.pipe(
    Schema.decodeTo(Schema.Literals(["auto", "always", "never"]), {
      decode: SchemaGetter.transform((relay) => (relay === "always" || relay === "never" ? relay : "auto")),
      encode: SchemaGetter.passthroughSupertype(),
    }),
  )
  const ByteSize = Schema.Union([Schema.String, Schema.Number]).check(
    Schema.makeFilter((size) => parseByteSize(size) !== undefined || 'Expected a size such as "500 MiB"'),
  )
  const Limits = Schema.Struct({
    routingMaxSize: count(1000),
    routingMaxAge: count(604_800),
    gossipMaxAge: count(1_209_600),
    fetchConcurrency: count(1),
    maxOpenFiles: count(4096),
    rate: orElse(Schema.Struct({ inbound: rate(5, 1024), outbound: rate(10, 2048) }), {}),
    connection: orElse(Schema.Struct({ inbound: count(128), outbound: count(16) }), {}),
    fetchPackReceive: orElse(ByteSize, "500.0 MiB"),
    fetchTimeout: count(30),
  })
  const FeatureLevel = Schema.Struct({ minimum: orElse(Schema.Literals(["none", "root", "parent"]), "none") })
  const Node = Schema.Struct({
    alias: text(aliasRule, isAlias),
    userAgent: optional(Schema.String),
    listen: list(text("host:port or a multiaddr", isListenAddress)),
    peers: orElse(Schema.Struct({ type: Schema.Literals(["dynamic", "static"]) }), { type: "dynamic" }),
    connect: list(PeerAddress),
    externalAddresses: list(Address),
    proxy: optional(Address),
    onion: optional(Overlay),
    i2p: optional(Overlay),
    network: orElse(Schema.Literals(["main", "test"]), "main"),
    log: orElse(
      text("ERROR, WARN, INFO, DEBUG or TRACE", (level) => /^(error|warn|info|debug|trace)$/i.test(level)),
      "INFO",
    ),
    relay: orElse(Relay, "auto"),
    limits: orElse(Limits, {}),
    workers: count(8),
    seedingPolicy: orElse(
      Schema.Struct({
        default: Schema.Literals(["allow", "block"]),
        /** With `allow`, none means `all`. */
        scope: optional(Schema.Literals(["all", "followed"])),
      }),
      { default: "block" },
    ),
    fetch: Schema.optionalKey(
      Schema.Struct({
        signedReferences: orElse(Schema.Struct({ featureLevel: orElse(FeatureLevel, {}) }), {}),
      }),
    ),
    database: Schema.optionalKey(Schema.Unknown),
    secret: optional(Schema.String),
  })
  const Pinned = Schema.Struct({
    repositories: list(spelled(RepoId, "a repository id (rad:z…)", parseRepoId)),
  })
  return Schema.Struct({
    publicExplorer: orElse(Schema.String, "https://radicle.network/nodes/$host/$rid$path"),
    preferredSeeds: list(PeerAddress),
    web: orElse(
      Schema.Struct({
        pinned: orElse(Pinned, {}),
        bannerUrl: optional(Schema.String),
        avatarUrl: optional(Schema.String),
        description: optional(Schema.String),
      }),
      {},
    ),
    ...CliConfig.fields,
    node: Node,
    sapwood: orElse(
      Schema.Struct({
        confirmations: count(1),
        trustInsecurePeers: orElse(Schema.Boolean, false),
        circuitRelay: Schema.optionalKey(Schema.Literals(["client", "server"])),
        quota: Schema.optionalKey(
          Schema.Struct({ total: optional(ByteSize), perStranger: optional(ByteSize) }),
        ),
        metrics: Schema.optionalKey(
          Schema.Struct({
            listen: Schema.optionalKey(text("host:port", (place) => !!splitHostAndPort(place)?.host)),
            hosts: Schema.optionalKey(Schema.Array(Schema.String)),
          }),
        ),
        tls: Schema.optionalKey(
          Schema.Struct({
            certFile: Schema.optionalKey(Schema.String),
            keyFile: Schema.optionalKey(Schema.String),
          }),
        ),
      }),
      {},
    ),
  })
}

export type Config = ReturnType<typeof makeSchema>["Type"] & {
  /** What was wrong under `sapwood`, and has its default instead. */
  readonly faults?: readonly string[]
  /** The one of them that leaves the quota in doubt. A node does not start with it. */
  readonly quotaFault?: string
}

let schema: ReturnType<typeof makeSchema> | undefined

/** Built on first use, because most commands need only the alias. */
export const configSchema = (): Schema.Codec<Config, unknown> => (schema ??= makeSchema())
