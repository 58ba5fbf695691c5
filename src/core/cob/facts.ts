/**
 * Facts are what a reducer needs from Git or from a signature check. They are found once, when operations are
 * taken in, and logged under these keys. A fact that is absent means no.
 */
import * as Schema from "effect/Schema"
import type { NodeId, Oid } from "../ids.ts"
import type { CobContext } from "./state.ts"

export const Facts = Schema.Record(Schema.String, Schema.String)
export type Facts = typeof Facts.Type

/** An empty fact is a logged "no". */
export const contextOf = (facts: Facts, acceptedDoc: CobContext["acceptedDoc"]): CobContext => ({
  fact: (key) => facts[key] || undefined,
  acceptedDoc,
})

export const yes = "yes"

/** The text of a blob that is a valid identity document. */
export const documentFact = (blob: Oid): string => `document:${blob}`

/** The blob that a commit embeds as its identity document, if that is a valid one. Every operation asks for this. */
export const embeddedFact = (commit: Oid): string => `embedded:${commit}`

/** `yes` if the signature in one action of an identity operation is its author's over this blob. */
export const voteFact = (operation: Oid, action: number, blob: Oid): string =>
  `vote:${operation}:${action}:${blob}`

/** A commit that someone claims to have merged into their branch. */
export interface MergeClaim {
  readonly author: NodeId
  readonly branch: string
  readonly commit: Oid
}

export type MergeStanding = "contained" | "absent" | "no-such-commit"

/** The `MergeStanding` of a claim. It changes when the branch moves. */
export const mergeFact = ({ author, branch, commit }: MergeClaim): string =>
  `merge:${author}:${commit}:${branch}`

export const parseMergeFact = (key: string): MergeClaim | undefined => {
  const [kind, author, commit, branch] = key.split(":")
  return kind === "merge" ? ({ author, commit, branch } as MergeClaim) : undefined
}
