import { decodeUtf8Lossy } from "../bytes.ts"
import { type Oid, parseOid } from "../ids.ts"
import { memoizeByObject } from "../memo.ts"
import { type GitObject, makeObject } from "./object.ts"

export interface CommitTime {
  readonly seconds: number
  /** Minutes east of UTC. */
  readonly offsetMinutes: number
}

const tidy = (text: string): string => text.replaceAll(/[<>\n\0]/g, "")

/** An `author` or `committer` value, without the characters that would break its line. */
export const formatPerson = (name: string, email: string, { seconds, offsetMinutes }: CommitTime): string => {
  const minutes = Math.abs(offsetMinutes)
  const zone = String(Math.floor(minutes / 60) * 100 + (minutes % 60)).padStart(4, "0")
  return `${tidy(name)} <${tidy(email)}> ${seconds} ${offsetMinutes < 0 ? "-" : "+"}${zone}`
}

export interface NewCommit {
  readonly tree: Oid
  readonly parents: readonly Oid[]
  /** The committer, from `formatPerson`. It is the author too, unless one is given. */
  readonly person: string
  readonly author?: string | undefined
  readonly signature?: string
  /** Written as it is, so it should end in a newline. */
  readonly message: string
}

export const makeCommit = ({
  tree,
  parents,
  person,
  author = person,
  signature,
  message,
}: NewCommit): GitObject => {
  const links = parents.reduce((lines, parent) => `${lines}parent ${parent}\n`, `tree ${tree}\n`)
  const signed = signature === undefined ? "" : `gpgsig ${signature.replaceAll("\n", "\n ")}\n`
  return makeObject("commit", `${links}author ${author}\ncommitter ${person}\n${signed}\n${message}`)
}

export interface Commit {
  readonly tree: Oid
  readonly parents: readonly Oid[]
  /** The committer's time, or 0 if it cannot be read. */
  readonly seconds: number
  /** Every header after the parents, with continuation lines joined by newlines. */
  readonly headers: readonly (readonly [name: string, value: string])[]
  readonly message: string
}

const readCommit = memoizeByObject((object: GitObject): Commit | undefined => {
  const text = decodeUtf8Lossy(object.data)
  const blank = text.indexOf("\n\n")
  const headers = (blank < 0 ? text : text.slice(0, blank)).split(/\n(?! )/).map((line) => {
    const space = line.indexOf(" ")
    return [line.slice(0, Math.max(space, 0)), line.slice(space + 1).replaceAll("\n ", "\n")] as const
  })
  const tree = headers[0]?.[0] === "tree" ? parseOid(headers[0][1]) : undefined
  if (tree === undefined) return undefined
  const parents: Oid[] = []
  for (const [name, value] of headers.slice(1)) {
    if (name !== "parent") break
    const parent = parseOid(value)
    if (parent === undefined) return undefined
    parents.push(parent)
  }
  const committer = headers.find(([name]) => name === "committer")?.[1] ?? ""
  return {
    tree,
    parents,
    seconds: Number(/^ (-?\d{1,20}) /.exec(committer.slice(committer.lastIndexOf(">") + 1))?.[1] ?? 0),
    headers: headers.slice(1 + parents.length),
    message: blank < 0 ? "" : text.slice(blank + 2),
  }
})

/** Reads a commit as leniently as Git does. Bytes that are not UTF-8 are replaced. */
export const parseCommit = (object: GitObject | undefined): Commit | undefined =>
  object?.type === "commit" ? readCommit(object) : undefined

/** The object that an annotated tag names. */
export const tagTarget = (object: GitObject | undefined): Oid | undefined =>
  object?.type === "tag" ? parseOid(decodeUtf8Lossy(object.data, 7, 47)) : undefined
