/** Identity documents. A `RawDoc` may be changed at will; only a verified `Doc` can be encoded, signed or stored. */
import type * as Brand from "effect/Brand"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { InvalidInput } from "../core/errors.ts"
import * as core from "../core/identity/doc.ts"
import {
  decodeMultibase,
  Did,
  encodeMultibase,
  type Oid,
  oidBytes,
  parseOid,
  parsePeer,
} from "../core/ids.ts"
import { plainJson } from "../core/json/parse.ts"
import { canonicalRules } from "../core/refs/rules.ts"
import { verifySignature } from "../core/signature.ts"
import { frozen } from "./frozen.ts"
import { type Dangers, exposureBy, hasFields, type Keys, unknownKeysIn } from "./unknown-keys.ts"

export type Project = core.Project

export const Visibility = Schema.Union([
  Schema.Struct({ type: Schema.Literal("public") }),
  Schema.Struct({ type: Schema.Literal("private"), allow: Schema.Array(Did) }),
])
export type Visibility = typeof Visibility.Type

export const DocFields = Schema.Struct({
  version: Schema.Literal(1),
  /** By payload id. Integers past 2^53 are `bigint`. */
  payload: Schema.Record(Schema.String, Schema.Unknown),
  delegates: Schema.Array(Did),
  /** How many delegates must agree on the default branch and on a merge. */
  threshold: Schema.Number,
  visibility: Visibility,
})

export type Doc = typeof DocFields.Type & Brand.Brand<"Doc">

export interface RawDoc {
  version?: number
  payload: Record<string, unknown>
  delegates: string[]
  threshold: number
  visibility?: { type: "public" } | { type: "private"; allow?: string[] }
}

export interface CanonicalRefRules {
  /** The most specific first. */
  readonly rules: readonly {
    readonly pattern: string
    readonly allow: readonly Did[]
    readonly threshold: number
  }[]
  readonly symbolic: readonly (readonly [name: string, target: string])[]
}

const orThrow = <A>(result: Result.Result<A, string>): A =>
  Result.getOrThrowWith(
    result,
    (cause) => new InvalidInput({ message: `Invalid identity document: ${cause}` }),
  )

export const publicDoc = (doc: core.Doc): Doc => frozen(plainJson(doc as never) as Doc)

// Checked on each use, because a cast or plain JavaScript can pass anything as a `Doc`.
const inner = (doc: Doc | RawDoc): core.Doc => orThrow(core.verified(doc))

const encode = (doc: Doc): { readonly oid: Oid; readonly bytes: Uint8Array } => {
  const { oid, data } = orThrow(core.encodeDoc(inner(doc)))
  return { oid, bytes: data }
}

const isDelegate = (doc: Doc, who: string): boolean => {
  const node = parsePeer(who)
  return node !== undefined && core.isDelegate(inner(doc), node)
}

export const docKeys = {
  version: true,
  payload: true,
  delegates: true,
  threshold: true,
  visibility: { type: true, allow: true },
} satisfies Record<keyof RawDoc, Keys | true>

const projectKeys = { name: true, description: true, defaultBranch: true } satisfies Record<
  keyof Project,
  true
>

/** What an unknown key in or beside this document might have been meant to hold back. */
export const dangersOfDoc = (raw: unknown): Dangers => {
  const isPrivate = hasFields(raw) && hasFields(raw.visibility) && raw.visibility.type === "private"
  const remedy = isPrivate
    ? undefined
    : 'Set the document\'s `visibility: { type: "private", allow: [<DID>] }`.'
  const exclusion = "Take them out of the document's `visibility.allow` and `delegates`."
  return { remedies: { privacy: remedy, audience: remedy, exclusion }, isDeep: true }
}

const refuseExposure = (given: unknown, known: Keys, doc: unknown): void => {
  const refusal = exposureBy("An identity document", unknownKeysIn(given, known), dangersOfDoc(doc))
  if (refusal) throw refusal
}

/** A public document drops its allow list, and whoever has just written one expects it to keep others out. */
const refuseIdleAllowList = (visibility: unknown): void => {
  if (!hasFields(visibility) || visibility.type !== "public") return
  if (Array.isArray(visibility.allow) && visibility.allow.length > 0)
    orThrow(Result.fail('only a private repository has an allow list. Set `visibility.type` to "private"'))
}

/** Throws `InvalidInput` unless the document is valid. Repeated delegates are dropped. */
const verified = (raw: RawDoc): Doc => {
  refuseExposure(raw, docKeys, raw)
  return publicDoc(inner(raw))
}

const edit = (doc: Doc): RawDoc => structuredClone(doc) as unknown as RawDoc

export const RawDoc = { verified } as const

/** Those that can fail throw `InvalidInput`. */
export const Doc = {
  /** One delegate, and a threshold of 1. */
  initial: (
    project: Project,
    delegate: string,
    visibility: RawDoc["visibility"] = { type: "public" },
  ): Doc => {
    refuseExposure({ project, visibility }, { ...docKeys, project: projectKeys }, { visibility })
    refuseIdleAllowList(visibility)
    return publicDoc(orThrow(core.initialDoc(project, delegate, visibility)))
  },
  /** Reads a stored document. */
  parse: (text: string): Doc => publicDoc(orThrow(core.parseDoc(text))),
  /** A copy to change. */
  edit,
  verified,
  withEdits: (doc: Doc, change: (raw: RawDoc) => void): Doc => {
    const raw = edit(doc)
    change(raw)
    if (doc.visibility?.type !== "private") refuseIdleAllowList(raw.visibility)
    return verified(raw)
  },
  /** The votes that adopt a revision. */
  majority: (doc: Doc): number => core.majority(inner(doc)),
  isDelegate,
  isVisibleTo: (doc: Doc, who: string): boolean =>
    core.audienceOf(inner(doc))?.some((did) => parsePeer(did) === parsePeer(who)) ?? true,
  project: (doc: Doc): Project => orThrow(core.projectOf(inner(doc))),
  /** The full name, such as `refs/heads/main`. */
  defaultBranch: (doc: Doc): string => orThrow(canonicalRules(inner(doc))).defaultBranch,
  canonicalRefs: (doc: Doc): CanonicalRefRules => {
    const { rules, symbolic } = orThrow(canonicalRules(inner(doc)))
    return { rules: rules.map(({ pattern, allow, threshold }) => ({ pattern, allow, threshold })), symbolic }
  },
  /** Canonical JSON, and its Git blob id. */
  encode,
  /** Signs the blob id with a function that makes plain Ed25519 signatures. */
  sign: (doc: Doc, sign: (message: Uint8Array) => Uint8Array): string =>
    encodeMultibase(sign(oidBytes(encode(doc).oid))),
  /** Whether `signer` is a delegate of `doc` and signed the document with the id `blob`. */
  verify: (doc: Doc, signer: string, signature: string, blob: string): boolean => {
    const [node, bytes, oid] = [parsePeer(signer), decodeMultibase(signature), parseOid(blob)]
    return Boolean(
      node && bytes && oid && isDelegate(doc, node) && verifySignature(node, oidBytes(oid), bytes),
    )
  },
} as const
