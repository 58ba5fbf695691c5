/**
 * Radicle's identifiers. A branded value is always in its one written form, so `===` compares identity and
 * string order is the order of the underlying bytes (repository ids excepted: their length varies).
 */
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { base58btc } from "multiformats/bases/base58"
import { concatBytes, equalBytes, fromHex, toHex } from "./bytes.ts"
import { decodeMultibase } from "./json/multibase.ts"
import { memoize } from "./memo.ts"

const id = <const Name extends string>(name: Name, pattern: RegExp) =>
  Schema.String.check(Schema.isPattern(pattern)).pipe(Schema.brand<Name>(name as never))

/** A Git object id: 40 lower-case hex digits. */
export const Oid = id("Oid", /^[0-9a-f]{40}$/)
export type Oid = typeof Oid.Type

/** A node's Ed25519 public key: `z6Mk…`. */
export const NodeId = id("NodeId", /^z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/)
export type NodeId = typeof NodeId.Type

/** The same key as the name of a person: `did:key:z6Mk…`. */
export const Did = id("Did", /^did:key:z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/)
export type Did = typeof Did.Type

/** The id of a repository's first identity document: `rad:z…`. */
export const RepoId = id("RepoId", /^rad:z[1-9A-HJ-NP-Za-km-z]{20,28}$/)
export type RepoId = typeof RepoId.Type

const didPrefix = "did:key:"
const ed25519Multicodec = Uint8Array.of(0xed, 0x01)
// Base 58 is slow, and the same few ids are converted for every ref, operation and message.
const keysRememberedMax = 8192

export { decodeMultibase }

export const encodeMultibase = (bytes: Uint8Array): string => base58btc.encode(bytes)

export const parseOid = (text: string): Oid | undefined =>
  /^[0-9a-fA-F]{40}$/.test(text) ? (text.toLowerCase() as Oid) : undefined

export const oidFromBytes = (bytes: Uint8Array): Oid => toHex(bytes) as Oid

export const oidBytes = (oid: Oid): Uint8Array => fromHex(oid)

export const nodeIdFromHex = memoize(
  keysRememberedMax,
  (hex: string) => encodeMultibase(concatBytes([ed25519Multicodec, fromHex(hex)])) as NodeId,
)

export const nodeIdFromKey = (publicKey: Uint8Array): NodeId => nodeIdFromHex(toHex(publicKey))

/** The 32 bytes of the key. They are shared: do not change them. */
export const publicKeyOf = memoize(keysRememberedMax, (node: NodeId): Uint8Array =>
  concatBytes([base58btc.decode(node).subarray(2)]),
)

export const parseNodeId = memoize(keysRememberedMax, (text: string): NodeId | undefined => {
  const bytes = decodeMultibase(text)
  return bytes?.length === 34 && equalBytes(ed25519Multicodec, bytes.subarray(0, 2))
    ? nodeIdFromKey(bytes.subarray(2))
    : undefined
})

export const didOf = memoize(keysRememberedMax, (node: NodeId) => `${didPrefix}${node}` as Did)

export const nodeIdOf = (did: Did): NodeId => did.slice(didPrefix.length) as NodeId

export const parseDid = (text: string): Did | undefined => {
  const node = text.startsWith(didPrefix) ? parseNodeId(text.slice(didPrefix.length)) : undefined
  return node && didOf(node)
}

/** Takes a node id or a DID. */
export const parsePeer = (text: string): NodeId | undefined =>
  parseNodeId(text.startsWith(didPrefix) ? text.slice(didPrefix.length) : text)

export const repoIdFromOid = memoize(
  keysRememberedMax,
  (blob: Oid) => `rad:${encodeMultibase(oidBytes(blob))}` as RepoId,
)

/** The id without `rad:`, as in storage paths, URLs and Git requests. */
export const bareRepoId = (repo: RepoId): string => repo.slice("rad:".length)

export const repoIdOid = memoize(keysRememberedMax, (repo: RepoId): Oid =>
  oidFromBytes(base58btc.decode(bareRepoId(repo))),
)

const repoIdLengthMax = "rad:z".length + 28

const parseShortRepoId = memoize(keysRememberedMax, (text: string): RepoId | undefined => {
  const bare = text.replace(/^rad:/, "")
  const bytes = bare.startsWith("z") ? decodeMultibase(bare) : undefined
  return bytes?.length === 20 ? repoIdFromOid(oidFromBytes(bytes)) : undefined
})

/** The `rad:` prefix is optional. */
export const parseRepoId = (text: string): RepoId | undefined =>
  text.length <= repoIdLengthMax ? parseShortRepoId(text) : undefined

/** A schema that reads every spelling that `parse` knows, and gives the written form. */
export const spelled = <A extends string>(
  written: Schema.Codec<A, string>,
  expected: string,
  parse: (text: string) => A | undefined,
): Schema.Codec<A, string> =>
  Schema.String.check(Schema.makeFilter((text) => parse(text) !== undefined || `Expected ${expected}`)).pipe(
    Schema.decodeTo(written, {
      decode: SchemaGetter.transform((text) => parse(text) ?? text),
      encode: SchemaGetter.passthrough(),
    }),
  )

export const OidFromText = spelled(Oid, "an object id of 40 hex digits", parseOid)
export const DidFromText = spelled(Did, "a DID (did:key:z6Mk…)", parseDid)
