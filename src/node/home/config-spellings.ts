/** Spellings that Heartwood's reader takes, and that generated files have: `[]` for `{}` is the usual one. */
type RawConfig = Record<string, unknown>

const rate = "fillRate capacity"

/** An object may be written as the list of its values, in this order. */
const fieldsAt: Readonly<Record<string, string>> = {
  web: "pinned bannerUrl avatarUrl description",
  "web.pinned": "repositories",
  cli: "hints",
  "node.peers": "type",
  "node.onion": "mode address",
  "node.i2p": "mode address",
  "node.seedingPolicy": "default scope",
  "node.limits":
    "routingMaxSize routingMaxAge gossipMaxAge fetchConcurrency maxOpenFiles rate connection fetchPackReceive fetchTimeout",
  "node.limits.rate": "inbound outbound",
  "node.limits.rate.inbound": rate,
  "node.limits.rate.outbound": rate,
  "node.limits.connection": "inbound outbound",
  "node.fetch": "signedReferences",
  "node.fetch.signedReferences": "featureLevel",
  "node.fetch.signedReferences.featureLevel": "minimum",
}

/** One of a few words may be written as `{ "word": null }`. */
const choices = [
  "node.network",
  "node.relay",
  "node.policy",
  "node.scope",
  "node.seedingPolicy.scope",
  "node.fetch.signedReferences.featureLevel.minimum",
]

export const isObject = (value: unknown): value is RawConfig =>
  typeof value === "object" && value !== null && !Array.isArray(value)

/** A key that belongs to another mode is not looked at. */
const isPassedOver = (path: string, { mode, default: policy }: RawConfig): boolean =>
  path === "node.seedingPolicy.scope"
    ? policy === "block"
    : /^node\.(onion|i2p)\.address$/.test(path) && mode !== "proxy"

const respelled = (value: unknown, path: string): unknown => {
  const fields = Object.hasOwn(fieldsAt, path) ? fieldsAt[path]?.split(" ") : undefined
  if (fields && Array.isArray(value) && value.length <= fields.length)
    return respelled(Object.fromEntries(value.map((item: unknown, index) => [fields[index], item])), path)
  if (!isObject(value) || !(fields || ["", "node", ...choices].includes(path))) return value
  const entries = Object.entries(value)
  if (choices.includes(path) && entries.length === 1 && entries[0]?.[1] === null) return entries[0][0]
  return Object.fromEntries(
    entries.flatMap(([key, item]) => {
      const inner = path === "" ? key : `${path}.${key}`
      return isPassedOver(inner, value) ? [] : [[key, respelled(item, inner)]]
    }),
  )
}

export const inUsualSpelling = (raw: RawConfig): RawConfig => respelled(raw, "") as RawConfig
