/** The commit of an operation, which carries a signature of its tree's id. */
import * as Result from "effect/Result"
import { asBuffer, decodeUtf8, sortedSet } from "../bytes.ts"
import { makeCommit } from "../git/commit.ts"
import type { GitObject } from "../git/object.ts"
import { type NodeId, type Oid, parseOid } from "../ids.ts"
import { limits } from "../limits.ts"
import { memoize } from "../memo.ts"
import {
  type ChangeSignature,
  decodeChangeSignature,
  encodeChangeSignature,
  usualChangeSignature,
  usualSignatureHeader,
} from "./change-signature.ts"
import { trailersOf } from "./trailers.ts"

const resourceTrailer = "Rad-Resource"
const relatedTrailer = "Rad-Related"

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

export interface Change extends ChangeHeader {
  readonly seconds: string
}

const anyChange = (text: string): Result.Result<Change, string> => {
  const blank = text.indexOf("\n\n")
  const [first = "", ...headerLines] = lines(text.slice(0, Math.max(blank, 0)))
  const tree = first.startsWith("tree ") ? parseOid(first.slice(5)) : undefined
  const headers = readHeaders(headerLines)
  const seconds = headers?.times.has("author") ? headers.times.get("committer") : undefined
  if (tree === undefined || seconds === undefined || !headers?.parents.every((oid) => oid !== undefined))
    return Result.fail("its headers are malformed or it is not UTF-8")
  const links = linksIn(text.slice(blank + 2))
  if (typeof links === "string") return Result.fail(links)
  const outside = new Set([...links.related, links.resource])
  const parents = headers.parents.filter((oid) => !outside.has(oid))
  return Result.map(soleSigner(headers.others), (signer) => ({ ...signer, tree, parents, ...links, seconds }))
}

const usualPerson = (seconds: string) => String.raw`[^ \r\n]* .* ${seconds} [+-]\d{4}`
const usualSeconds = String.raw`[1-9]\d{0,17}`
const usualCommit = new RegExp(
  String.raw`^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)author ${usualPerson(usualSeconds)}\n` +
    String.raw`committer ${usualPerson(`(${usualSeconds})`)}\ngpgsig ${usualSignatureHeader}\n\n([^]*)`,
)
const treeLineLength = "tree \n".length + 40
const parentLineLength = "parent \n".length + 40

/** Nearly every commit is laid out as ours are. One pattern reads that several times sooner, and to the same effect. */
const usualChange = (text: string, bytes: Buffer): Change | undefined => {
  const found = text.length <= usualCommitLengthMax ? usualCommit.exec(text) : null
  const signer = found && usualChangeSignature(found[4] as string, found[5] as string)
  const links = signer && usualLinksIn(found[6] as string)
  if (!links || typeof links === "string") return undefined
  const { related, resource } = links
  const parents: Oid[] = []
  const linesEnd = treeLineLength + (found[2] as string).length
  // From the bytes, because a slice of the text would keep all of it alive for as long as the operation lives.
  for (let end = treeLineLength + parentLineLength - 1; end < linesEnd; end += parentLineLength) {
    const parent = bytes.toString("latin1", end - 40, end) as Oid
    if (parent !== resource && !related.includes(parent)) parents.push(parent)
  }
  const { author, signature } = signer
  return { author, signature, tree: found[1] as Oid, parents, related, resource, seconds: found[3] as string }
}

/** Fails with the reason why the commit is unloadable. */
export const parseChangeCommit = (commit: GitObject | undefined): Result.Result<Change, string> => {
  if (commit?.type !== "commit") return Result.fail("it is missing, too large or not a commit")
  const text = decodeUtf8(commit.data) ?? ""
  const usual = usualChange(text, asBuffer(commit.data))
  return usual ? Result.succeed(usual) : anyChange(text)
}

/** Why others would not read a commit as it was meant. A message can hide the trailers, or pose as some. */
export const misreadingOf = (
  commit: GitObject,
  { parents, related, resource }: ChangeHeader,
  message: string,
): "too-large" | "related-parent" | "message" | undefined => {
  if (commit.data.length > limits.metadataObjectSizeMaxBytes) return "too-large"
  // Readers take the parents of an operation to be those of its commit that no trailer names.
  if (related.some((oid) => parents.includes(oid))) return "related-parent"
  if (/^[A-Za-z][\w ]*$/.test(message)) return undefined
  const read = Result.getOrUndefined(parseChangeCommit(commit))
  return read?.resource === resource && read.related.join() === sortedSet(related).join()
    ? undefined
    : "message"
}
