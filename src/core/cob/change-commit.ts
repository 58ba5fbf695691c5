/** The Git form of an operation: a tree of actions, in a commit that carries a signature of the tree's id. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { asBuffer, decodeUtf8, sortedSet } from "../bytes.ts"
import { makeCommit } from "../git/commit.ts"
import { type GitObject, makeObject } from "../git/object.ts"
import { fileMode, makeTree, submoduleMode, type TreeEntry, treeMode } from "../git/tree.ts"
import { type NodeId, type Oid, parseOid } from "../ids.ts"
import { isJsonObject, parseJson } from "../json/parse.ts"
import { decoderOf, record, Unsigned } from "../json/shape.ts"
import { memoize } from "../memo.ts"
import {
  type ChangeSignature,
  decodeChangeSignature,
  encodeChangeSignature,
  usualChangeSignature,
} from "./change-signature.ts"
import { trailersOf } from "./trailers.ts"

const resourceTrailer = "Rad-Resource"
const relatedTrailer = "Rad-Related"
export const embedsFolder = "embeds"

const manifestBlob = memoize(64, (typeName: string) =>
  makeObject("blob", JSON.stringify({ typeName, version: 1 })),
)

export const makeChangeTree = (
  typeName: string,
  actions: readonly string[],
  embeds: ReadonlyMap<string, Oid>,
): { tree: Oid; objects: GitObject[] } => {
  const objects = [...actions.map((action) => makeObject("blob", action)), manifestBlob(typeName)]
  const entries = objects.map(({ oid }, index) => ({
    mode: fileMode,
    name: index < actions.length ? String(index) : "manifest",
    oid,
  }))
  if (embeds.size > 0) {
    const folder = makeTree([...embeds].map(([name, oid]) => ({ mode: fileMode, name, oid })))
    objects.push(folder)
    entries.push({ mode: treeMode, name: embedsFolder, oid: folder.oid })
  }
  const tree = makeTree(entries)
  return { tree: tree.oid, objects: [...objects, tree] }
}

export interface ChangeHeader extends ChangeSignature {
  readonly tree: Oid
  readonly parents: readonly Oid[]
  readonly related: readonly Oid[]
  readonly resource: Oid | null
}

export const makeChangeCommit = (change: ChangeHeader, person: string, message: string): GitObject => {
  const related = sortedSet(change.related)
  const resource = change.resource === null ? [] : [change.resource]
  const trailers = [
    ...related.map((oid) => `${relatedTrailer}: ${oid}\n`),
    ...resource.map((oid) => `${resourceTrailer}: ${oid}\n`),
  ].join("")
  return makeCommit({
    tree: change.tree,
    parents: [...sortedSet(change.parents), ...related, ...resource],
    person,
    signature: encodeChangeSignature(change),
    message: `${trimmed(message)}\n${trailers && "\n"}${trailers}`,
  })
}

const lines = (text: string): string[] => text.split(text.includes("\r") ? /\r?\n/ : "\n")

// Unlike `trim`, this takes U+0085 for a space and U+FEFF for none.
const trimmed = (text: string): string => {
  const isSpaceAt = (index: number) => /\p{White_Space}/u.test(text.charAt(index))
  let [start, end] = [0, text.length]
  while (isSpaceAt(start)) start++
  while (end > start && isSpaceAt(end - 1)) end--
  return text.slice(start, end)
}

/** The seconds of an `author` or `committer` line, as Heartwood holds them: negative times wrap around. */
const secondsOf = (person: string): string | undefined => {
  const [offset = "", seconds = "", ...rest] = person.split(" ").reverse()
  const fits = (digits: string, bits: number) =>
    /^[+-]?0*\d{1,19}$/.test(digits) && BigInt.asIntN(bits, BigInt(digits)) === BigInt(digits)
  return rest.length >= 2 && fits(offset, 32) && fits(seconds, 64)
    ? String(BigInt.asUintN(64, BigInt(seconds)))
    : undefined
}

interface Headers {
  readonly parents: (Oid | undefined)[]
  readonly times: Map<string, string | undefined>
  readonly others: [name: string, value: string][]
}

// Not Git's own reading: Heartwood takes a `parent` line from anywhere, pads a short id in it with zeros,
// and takes the last `committer`.
const readHeaders = (headerLines: readonly string[]): Headers | undefined => {
  const headers: Headers = { parents: [], times: new Map(), others: [] }
  for (const line of headerLines) {
    const space = line.indexOf(" ")
    const [name, value] = [line.slice(0, space), line.slice(space + 1)]
    const last = headers.others.at(-1)
    if (space === 0 && last === undefined) return undefined
    if (space === 0 && last !== undefined) last[1] += `\n${value}`
    else if (space < 0) continue
    else if (name === "parent") headers.parents.push(value ? parseOid(value.padEnd(40, "0")) : undefined)
    else if (name !== "author" && name !== "committer") headers.others.push([name, trimmed(value)])
    else if (headers.times.set(name, secondsOf(value)).get(name) === undefined) return undefined
  }
  return headers
}

const soleSigner = (others: Headers["others"]): Result.Result<ChangeSignature, string> => {
  const bySigner = new Map<NodeId, ChangeSignature>()
  for (const [name, value] of others) {
    if (name !== "gpgsig" || !value.startsWith("-----BEGIN SSH SIGNATURE-----\n")) continue
    const signature = decodeChangeSignature(value)
    if (signature === undefined) return Result.fail("its signature is malformed")
    bySigner.set(signature.author, signature)
  }
  const [only, ...more] = bySigner.values()
  if (only === undefined) return Result.fail("it is not signed")
  return more.length > 0 ? Result.fail("it is signed by several keys") : Result.succeed(only)
}

/** The commits that a message's trailers name, or what is wrong with it. */
const linksIn = (message: string): Pick<ChangeHeader, "related" | "resource"> | string => {
  if (message.includes("\0")) return "its message holds a NUL"
  const trailers = trailersOf(message).map(({ name, value }) => ({ name, oid: parseOid(value) }))
  if (trailers.some(({ oid }) => oid === undefined)) return "a trailer does not hold an object id"
  const named = (wanted: string) => trailers.flatMap(({ name, oid }) => (name === wanted && oid ? [oid] : []))
  const [resource = null, ...others] = named(resourceTrailer)
  return others.length > 0
    ? "it names several identity revisions"
    : { related: named(relatedTrailer), resource }
}

// Most operations of a repository have one of a few messages.
const usualLinksIn = memoize(64, linksIn)
const usualCommitLengthMax = 4096

interface Fields {
  readonly tree: Oid
  /** The related commits and the identity revision among them. */
  readonly parents: readonly Oid[]
  readonly seconds: string
  readonly signer: Result.Result<ChangeSignature, string>
  readonly message: string
}

const anyFields = (text: string): Fields | undefined => {
  const blank = text.indexOf("\n\n")
  const [first = "", ...headerLines] = lines(text.slice(0, Math.max(blank, 0)))
  const tree = first.startsWith("tree ") ? parseOid(first.slice(5)) : undefined
  const headers = readHeaders(headerLines)
  const seconds = headers?.times.has("author") ? headers.times.get("committer") : undefined
  if (tree === undefined || seconds === undefined || !headers?.parents.every((oid) => oid !== undefined))
    return undefined
  return {
    tree,
    parents: headers.parents,
    seconds,
    signer: soleSigner(headers.others),
    message: text.slice(blank + 2),
  }
}

const usualPerson = String.raw`[^ \r\n]* .* ([1-9]\d{0,17}) [+-]\d{4}`
const usualHeaders = new RegExp(
  String.raw`^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)author ${usualPerson}\ncommitter ${usualPerson}\n` +
    String.raw`gpgsig -----BEGIN SSH SIGNATURE-----\n (.{70})\n (.{70})\n (.{70})\n (.{26})\n -----END SSH SIGNATURE-----\n\n`,
)
const treeLineLength = "tree \n".length + 40
const parentLineLength = "parent \n".length + 40

/** Nearly every commit is laid out as ours are. One pattern reads that several times sooner, and to the same effect. */
const usualFields = (text: string, bytes: Buffer): Fields | undefined => {
  const found = usualHeaders.exec(text)
  const signer = found && usualChangeSignature(found.slice(5).join(""))
  if (!signer) return undefined
  const [headers, tree, parentLines = "", , seconds = ""] = found
  const parents: Oid[] = []
  // From the bytes, because a slice of the text would keep all of it alive for as long as the operation lives.
  for (let end = parentLineLength - 1; end < parentLines.length; end += parentLineLength)
    parents.push(bytes.toString("latin1", treeLineLength + end - 40, treeLineLength + end) as Oid)
  return {
    tree: tree as Oid,
    parents,
    seconds,
    signer: Result.succeed(signer),
    message: text.slice(headers.length),
  }
}

/** Fails with the reason why the commit is unloadable. */
export const parseChangeCommit = (
  commit: GitObject | undefined,
): Result.Result<ChangeHeader & { readonly seconds: string }, string> => {
  if (commit?.type !== "commit") return Result.fail("it is missing, too large or not a commit")
  const text = decodeUtf8(commit.data) ?? ""
  const isShort = text.length <= usualCommitLengthMax
  const fields = (isShort ? usualFields(text, asBuffer(commit.data)) : undefined) ?? anyFields(text)
  if (fields === undefined) return Result.fail("its headers are malformed or it is not UTF-8")
  const { tree, seconds, signer, message } = fields
  const links = isShort ? usualLinksIn(message) : linksIn(message)
  if (typeof links === "string") return Result.fail(links)
  if (Result.isFailure(signer)) return Result.fail(signer.failure)
  const [{ related, resource }, { author, signature }] = [links, signer.success]
  const outside = related.length > 0 ? new Set(related) : undefined
  const parents = fields.parents.filter((oid) => oid !== resource && !outside?.has(oid))
  return Result.succeed({ author, signature, tree, parents, related, resource, seconds })
}

/** Whether others will read the trailers as they were meant. A message can hide them, or pose as some. */
export const readsAsWritten = (commit: GitObject, { related, resource }: ChangeHeader): boolean => {
  const read = Result.getOrUndefined(parseChangeCommit(commit))
  return read?.resource === resource && read.related.join() === sortedSet(related).join()
}

/** The blobs of a change tree that are actions, in the order in which they run. */
export const actionBlobs = (entries: readonly TreeEntry[]): Oid[] => {
  const byNumber = new Map<number, Oid>()
  for (const { mode, name, oid } of entries) {
    const number = /^[+-]?\d+$/.test(name) ? Number(name) : Infinity
    if (mode !== treeMode && mode !== submoduleMode && number >= -128 && number <= 127)
      byNumber.set(number, oid)
  }
  return [...byNumber].sort(([a], [b]) => a - b).map(([, oid]) => oid)
}

const version = Schema.optionalKey(Unsigned.check(Schema.isGreaterThan(0)))
const decodeManifest = decoderOf(record({ typeName: Schema.String, version }))
const decodeLegacyManifest = decoderOf(record({ typename: Schema.String, version }))

/** The name is not checked: it need not be the object's type, or a type name at all. */
export const parseManifest = memoize(
  64,
  (text: string): { typeName: string; version: number } | undefined => {
    const json = Result.getOrNull(parseJson(text, ["typeName", "typename", "version"]))
    const isLegacy = isJsonObject(json) && "typename" in json
    if (isLegacy && "typeName" in json) return undefined
    const manifest = isLegacy
      ? Result.map(decodeLegacyManifest(json), ({ typename, ...rest }) => ({ typeName: typename, ...rest }))
      : decodeManifest(json)
    return Result.isSuccess(manifest) ? { version: 1, ...manifest.success } : undefined
  },
)
