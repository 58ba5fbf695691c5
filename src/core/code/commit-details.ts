/** Commits and tags as people read them. */
import { decodeUtf8Lossy } from "../bytes.ts"
import { parseCommit } from "../git/commit.ts"
import type { GitObject } from "../git/object.ts"
import type { Oid } from "../ids.ts"

export interface Person {
  readonly name: string
  readonly email: string
  /** In milliseconds since 1970. Git keeps whole seconds. */
  readonly time: number
  /** Minutes east of UTC. */
  readonly offsetMinutes: number
}

export interface Commit {
  readonly id: Oid
  readonly tree: Oid
  readonly parents: readonly Oid[]
  readonly author: Person
  readonly committer: Person
  /** The first paragraph of the message, on one line. */
  readonly summary: string
  readonly message: string
}

export interface TagAnnotation {
  readonly tagger: Person | null
  readonly message: string
}

const personOf = (line = ""): Person => {
  const [open, close] = [line.indexOf("<"), line.indexOf(">", line.indexOf("<"))]
  if (open < 0 || close < 0) return { name: "", email: "", time: 0, offsetMinutes: 0 }
  const date = /^ *(\d{1,15}) +([+-])(\d{1,4})/.exec(line.slice(line.lastIndexOf(">") + 1))
  const [, seconds = 0, sign, zone = 0] = date ?? []
  const minutes = Math.floor(Number(zone) / 100) * 60 + (Number(zone) % 100)
  return {
    name: line.slice(0, open).trimEnd(),
    email: line.slice(open + 1, close),
    time: Number(seconds) * 1000,
    offsetMinutes: sign === "-" ? 0 - minutes : minutes,
  }
}

const summaryLinesMax = 1000

const summaryOf = (message: string): string => {
  const lines = message.split("\n", summaryLinesMax).map((line) => line.trimEnd())
  const paragraph = lines.slice(Math.max(0, lines.findIndex(Boolean)))
  return paragraph.slice(0, paragraph.includes("") ? paragraph.indexOf("") : undefined).join(" ")
}

/** A commit may name another encoding than UTF-8 for its names and its message. */
const textOf = ({ data }: GitObject, encoding: string | undefined): string => {
  try {
    return encoding === undefined ? decodeUtf8Lossy(data) : new TextDecoder(encoding).decode(data)
  } catch {
    return decodeUtf8Lossy(data)
  }
}

const partsOf = (text: string) => {
  const blank = text.indexOf("\n\n")
  const lines = (blank < 0 ? text : text.slice(0, blank)).split("\n")
  return {
    header: (name: string) => lines.find((line) => line.startsWith(`${name} `))?.slice(name.length + 1),
    message: blank < 0 ? "" : text.slice(blank + 2),
  }
}

export const describeCommit = (object: GitObject | undefined): Commit | undefined => {
  const parsed = parseCommit(object)
  if (object === undefined || parsed === undefined) return undefined
  const { header, message } = partsOf(
    textOf(object, parsed.headers.find(([name]) => name === "encoding")?.[1]),
  )
  return {
    id: object.oid,
    tree: parsed.tree,
    parents: parsed.parents,
    author: personOf(header("author")),
    committer: personOf(header("committer")),
    summary: summaryOf(message),
    message,
  }
}

export const describeTag = ({ data }: GitObject): TagAnnotation => {
  const { header, message } = partsOf(decodeUtf8Lossy(data))
  const tagger = header("tagger")
  return { tagger: tagger === undefined ? null : personOf(tagger), message }
}
