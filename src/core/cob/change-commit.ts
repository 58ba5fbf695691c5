/** The commit of an operation, which carries a signature of its tree's id. */
import * as Result from "effect/Result"
import { decodeUtf8, sortedSet } from "../bytes.ts"
import { makeCommit } from "../git/commit.ts"
import type { GitObject } from "../git/object.ts"
import { type NodeId, type Oid, parseOid } from "../ids.ts"
import { limits } from "../limits.ts"
import { memoize } from "../memo.ts"
import { type ChangeSignature, decodeChangeSignature, encodeChangeSignature } from "./change-signature.ts"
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

// Two words or more, which may be empty, then the seconds and the zone.
const personEnd = /^[^ ]* .* ([+-]?\d+) ([+-]?\d+)$/s

/** The seconds of an `author` or `committer` line, as Heartwood holds them: negative times wrap around. */
const secondsOf = (person: string): string | undefined => {
  const [, digits, offset] = personEnd.exec(person) ?? []
  if (digits === undefined || Math.abs(Number(digits)) > 1e19 || Number(offset) !== (Number(offset) | 0))
    return undefined
  const seconds = BigInt(digits)
  return BigInt.asIntN(64, seconds) === seconds ? String(BigInt.asUintN(64, seconds)) : undefined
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

// Most operations have one of a few short messages. Reading each anew adds a fifth to the time to parse operations.
const sharedLinksIn = memoize(64, linksIn)
const sharedCommitLengthMax = 4096

export interface Change extends ChangeHeader {
  readonly seconds: string
}

/** Fails with the reason why the commit is unloadable. */
export const parseChangeCommit = (commit: GitObject | undefined): Result.Result<Change, string> => {
  if (commit?.type !== "commit") return Result.fail("it is missing, too large or not a commit")
  const text = decodeUtf8(commit.data) ?? ""
  const blank = text.indexOf("\n\n")
  const [first = "", ...headerLines] = lines(text.slice(0, Math.max(blank, 0)))
  const tree = first.startsWith("tree ") ? parseOid(first.slice(5)) : undefined
  const headers = readHeaders(headerLines)
  const seconds = headers?.times.has("author") ? headers.times.get("committer") : undefined
  if (tree === undefined || seconds === undefined || !headers?.parents.every((oid) => oid !== undefined))
    return Result.fail("its headers are malformed or it is not UTF-8")
  const message = text.slice(blank + 2)
  const links = text.length <= sharedCommitLengthMax ? sharedLinksIn(message) : linksIn(message)
  if (typeof links === "string") return Result.fail(links)
  const outside = new Set([...links.related, links.resource])
  const parents = headers.parents.filter((oid) => !outside.has(oid))
  const { related, resource } = links
  return Result.map(soleSigner(headers.others), ({ author, signature }) => ({
    author,
    signature,
    tree,
    parents,
    related,
    resource,
    seconds,
  }))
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
