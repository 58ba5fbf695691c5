/** Histories of signed refs, sound or not. */
import type { GitObject } from "../../../src/core/git/object.ts"
import { identityRootRef } from "../../../src/core/git/ref-name.ts"
import type { Oid } from "../../../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../../src/core/refs/signed-refs.ts"
import { epochSeconds, person, type Person } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"

/** Each kind of commit. */
export const links = {
  parent: "names the repository and, unless it is the first, its parent",
  root: "names the repository, but not its parent",
  none: "names neither the repository nor its parent",
  untidy: "names the repository, and is stored with CRLF and a line for the zero id",
  replay: "repeats the first list, signed by its owner",
  "bad signature": "is signed by another key",
  "wrong parent": "names a parent that it does not have",
  "parent without root": "names its parent, if it has one, but not the repository",
  "foreign root": "names a root that is not this repository's",
} as const
export type Link = keyof typeof links

export interface SignedCommit {
  readonly commit: Oid
  /** Each list has a branch of its own, which shows what was believed. */
  readonly refs: Readonly<Record<string, Oid>>
  readonly objects: readonly GitObject[]
}

/** From its first commit on. */
export const signedHistory = (
  signer: Person,
  history: readonly Link[],
  roots: { readonly own: Oid; readonly foreign: Oid },
): SignedCommit[] => {
  const made: (SignedCommit & { list: Uint8Array })[] = []
  for (const [index, link] of history.entries()) {
    const parent = made.at(-1)?.commit
    const isRooted = link !== "none" && link !== "parent without root"
    const root = link === "foreign root" ? roots.foreign : roots.own
    const fresh = { [`refs/heads/${index + 1}`]: code.base, ...(isRooted && { [identityRootRef]: root }) }
    const named = link === "wrong parent" ? code.base : link.startsWith("parent") ? parent : undefined
    const { refs, list } = (link === "replay" && made[0]) || {
      refs: fresh,
      list: encodeRefList(new Map(Object.entries(fresh)), named),
    }
    const signature = (link === "bad signature" ? person(5) : signer).sign(list)
    const untidy = `${"0".repeat(40)} refs/x/y\n${Buffer.from(list).toString()}`.replaceAll("\n", "\r\n")
    const stored = link === "untidy" ? Buffer.from(untidy) : list
    const signed = { node: signer.id, list: stored, signature, parent, seconds: epochSeconds }
    made.push({ ...makeSignedRefsCommit(signed), refs, list })
  }
  return made
}
