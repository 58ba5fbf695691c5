import * as Schema from "effect/Schema"
import { Did, didOf, RepoId } from "../core/ids.ts"
import type { RepoInfo } from "./repos.ts"
import type { Call, Style } from "./style.ts"

export const User = Schema.Struct({
  id: Did,
  /** The name given when following the user, or else the one that their node announces. It is not unique. */
  alias: Schema.NullOr(Schema.String),
  /** The stored projects that have the user as a delegate. */
  projects: Schema.Array(RepoId),
  /** The stored orgs that have the user as a member. */
  orgs: Schema.Array(RepoId),
})
export type User = typeof User.Type

export interface Users<S extends Style = "promise"> {
  /** Every key is a user, if one of whom nothing is known. Takes a DID or a node id. */
  get(id: string): Call<S, User>
  /** This node's user, and the delegates and contributors of the stored repositories, by id. */
  list(): Call<S, User[]>
}

/** A repository makes its delegates known, and everyone who has written to it. */
export const usersOf = ({ doc, namespaces }: RepoInfo): Did[] => [
  ...doc.delegates,
  ...namespaces.map(({ node }) => didOf(node)),
]
