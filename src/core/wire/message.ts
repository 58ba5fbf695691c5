/** Gossip messages. Whatever Heartwood would refuse or mishandle is refused here, so that we never relay it. */
import type * as Result from "effect/Result"
import { concatBytes, utf8SizeBytes, zeroBytes } from "../bytes.ts"
import { type NodeId, type Oid, publicKeyOf, type RepoId, repoIdFromOid, repoIdOid } from "../ids.ts"
import { limits } from "../limits.ts"
import { signatureSizeBytes, type Verify } from "../signature.ts"
import { encodeAddress, type HostPort, readAddress } from "./address.ts"
import { decoding, FieldReader, list, malformed, oid, text, time, u16, u64, u8 } from "./fields.ts"
import { filterSizesBytes } from "./filter.ts"

export type RefsAt = readonly (readonly [namespace: NodeId, signedRefs: Oid])[]

/** What an author signs. */
export type Statement = { readonly timestamp: number } & (
  | {
      readonly type: "node"
      readonly version: number
      readonly features: bigint
      readonly alias: string
      readonly addresses: readonly HostPort[]
      readonly nonce: bigint
      readonly agent: string
    }
  | { readonly type: "inventory"; readonly repos: readonly RepoId[] }
  | { readonly type: "refs"; readonly repo: RepoId; readonly refs: RefsAt }
)

export type StatementOf<Type extends Statement["type"]> = Extract<Statement, { readonly type: Type }>

export interface Announcement {
  readonly type: "announcement"
  readonly author: NodeId
  readonly statement: Statement
  /** The whole message, as it is stored and relayed. */
  readonly bytes: Uint8Array
}

export type Message =
  | Announcement
  | {
      readonly type: "subscribe"
      readonly filter: Uint8Array
      readonly since: number
      readonly until: number
    }
  | { readonly type: "ping"; readonly pongSizeBytes: number; readonly sizeBytes: number }
  | { readonly type: "pong"; readonly sizeBytes: number }
  | { readonly type: "info"; readonly repo: RepoId; readonly at: Oid }

export const seedFeature = 1n
export const pongSizeMaxBytes = 65_531

const codes = { node: 2, inventory: 4, refs: 6, subscribe: 8, ping: 10, pong: 12, info: 14 } as const
const signatureOffset = 2 + 32
const statementOffset = signatureOffset + signatureSizeBytes

export const isAlias = (alias: string): boolean =>
  utf8SizeBytes(alias) <= 32 && /^[^\p{White_Space}\p{Cc}\p{Cs}]+$/u.test(alias)

const isUserAgent = (agent: string): boolean =>
  utf8SizeBytes(agent) <= 64 &&
  /^\/.+\/$/s.test(agent) &&
  agent.split("/").every((segment) => !segment.includes(":") || /^[!-9;-~]+:.+$/s.test(segment))

const repo = (id: RepoId): Uint8Array => oid(repoIdOid(id))

export const encodeStatement = (statement: Statement): Uint8Array => {
  const timestamp = time(statement.timestamp)
  if (statement.type === "inventory") return concatBytes([list(statement.repos, repo), timestamp])
  if (statement.type === "refs") {
    const refs = list(statement.refs, ([node, at]) => concatBytes([publicKeyOf(node), oid(at)]))
    return concatBytes([repo(statement.repo), refs, timestamp])
  }
  const { version, features, alias, addresses, nonce, agent } = statement
  return concatBytes([
    u8(version),
    u64(features),
    timestamp,
    text(alias),
    list(addresses, encodeAddress),
    u64(nonce),
    text(agent),
  ])
}

/** `signed` is the encoded statement. */
export const makeAnnouncement = (
  author: NodeId,
  statement: Statement,
  signed: Uint8Array,
  signature: Uint8Array,
): Announcement => ({
  type: "announcement",
  author,
  statement,
  bytes: concatBytes([u16(codes[statement.type]), publicKeyOf(author), signature, signed]),
})

export const isAuthentic = ({ author, bytes }: Announcement, verify: Verify): boolean =>
  verify(author, bytes.subarray(statementOffset), bytes.subarray(signatureOffset, statementOffset))

const zeroes = (count: number): Uint8Array => concatBytes([u16(count), zeroBytes(count)])

export const encodeMessage = (message: Message): Uint8Array => {
  if (message.type === "announcement") return message.bytes
  const code = u16(codes[message.type])
  if (message.type === "ping")
    return concatBytes([code, u16(message.pongSizeBytes), zeroes(message.sizeBytes)])
  if (message.type === "pong") return concatBytes([code, zeroes(message.sizeBytes)])
  if (message.type === "info") return concatBytes([code, u16(1), repo(message.repo), oid(message.at)])
  return concatBytes([
    code,
    u16(message.filter.length),
    message.filter,
    time(message.since),
    time(message.until),
  ])
}

const readStatement = (code: number, reader: FieldReader): Statement => {
  const readRepo = () => repoIdFromOid(reader.oid())
  if (code === codes.inventory) {
    return {
      type: "inventory",
      repos: reader.list("repositories", limits.inventoryReposMax, readRepo),
      timestamp: reader.time(),
    }
  }
  if (code === codes.refs) {
    const id = readRepo()
    const refs = reader.list(
      "namespaces",
      limits.announcedRefsMax,
      () => [reader.node(), reader.oid()] as const,
    )
    return { type: "refs", repo: id, refs, timestamp: reader.time() }
  }
  const head = {
    version: reader.u8(),
    features: reader.u64(),
    timestamp: reader.time(),
    alias: reader.text(),
  }
  const addresses = reader.list("addresses", limits.announcedAddressesMax, () => readAddress(reader))
  const tail = { nonce: reader.u64(), agent: reader.text() }
  if (!isAlias(head.alias) || !isUserAgent(tail.agent)) malformed("its alias or user agent is not valid")
  return { type: "node", ...head, addresses, ...tail }
}

const readAnnouncement = (code: number, reader: FieldReader): Announcement => {
  const author = reader.node()
  reader.skip(signatureSizeBytes)
  const statement = readStatement(code, reader)
  if (statement.timestamp === 0) malformed("its timestamp is zero")
  // A copy, without whatever follows the last field, so that it does not pin the buffer that it arrived in.
  return {
    type: "announcement",
    author,
    statement,
    bytes: new Uint8Array(reader.source.subarray(0, reader.offset)),
  }
}

const readMessage = (reader: FieldReader): Message => {
  const code = reader.u16()
  const padding = () => reader.bytes(reader.u16()).length
  switch (code) {
    case codes.node:
    case codes.inventory:
    case codes.refs:
      return readAnnouncement(code, reader)
    case codes.subscribe: {
      const [filter, since, until] = [
        Uint8Array.from(reader.bytes(reader.u16())),
        reader.time(),
        reader.time(),
      ]
      if (!filterSizesBytes.includes(filter.length) || since > until)
        malformed("its filter or its time range is not valid")
      return { type: "subscribe", filter, since, until }
    }
    case codes.ping:
      return { type: "ping", pongSizeBytes: reader.u16(), sizeBytes: padding() }
    case codes.pong:
      return { type: "pong", sizeBytes: padding() }
    case codes.info:
      if (reader.u16() !== 1) malformed("its info type is unknown")
      return { type: "info", repo: repoIdFromOid(reader.oid()), at: reader.oid() }
    default:
      return malformed(`the message type ${code} is unknown`)
  }
}

export const decodeMessage = (bytes: Uint8Array): Result.Result<Message, string> =>
  decoding(() => readMessage(new FieldReader(bytes)))
