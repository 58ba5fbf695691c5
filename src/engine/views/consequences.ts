import type { Change } from "../../api/changes.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"

type Unstamped<C> = C extends unknown ? Omit<C, "cursor" | "time"> : never
export type UnstampedChange = Unstamped<Change>

/** What an event about a repository means for the node's own views. */
export type Consequence =
  /** At most one for each event, so that its number is the cursor. */
  | { readonly _tag: "Changed"; readonly change: UnstampedChange }
  | { readonly _tag: "RefsUnflushed"; readonly repo: RepoId }
  | { readonly _tag: "OwnRefsSigned"; readonly repo: RepoId; readonly commit: Oid | null }
  | { readonly _tag: "RepositoryCame"; readonly repo: RepoId }
  | { readonly _tag: "RepositoryGone"; readonly repo: RepoId }
  | {
      readonly _tag: "PeerMovedRef"
      readonly repo: RepoId
      readonly from: NodeId
      readonly ref: string
      readonly old: Oid | null
      readonly new: Oid | null
    }
