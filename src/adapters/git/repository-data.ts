/** What a store must keep of a repository, if `repositoryOver` is to do the rest without the `git` program. */
import type * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import type { RefValue } from "../../core/git/ref-value.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import type { SortedView } from "../../core/sorted-map.ts"
import type { ObjectInfo, RefTarget } from "../../ports/git-store.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>

export interface WalkOptions {
  /** Objects that are read before the stored ones. */
  readonly ahead?: ReadonlyMap<Oid, GitObject> | undefined
  /** Whose content the steps will read. By default, that of all but blobs. */
  readonly reads?: (info: ObjectInfo) => boolean
}

/** Runs steps over stored objects. They may read only those that they last named. */
export type Walk = <A>(steps: (source: ObjectSource) => Steps<A>, options?: WalkOptions) => Stored<A>

/** Its changes are called one at a time. */
export interface RepositoryData {
  readonly walk: Walk
  readonly exists: Stored<boolean>
  readonly refs: Stored<SortedView<RefValue>>
  /** Durably. A repository that did not exist appears with all of them. */
  readonly add: (objects: Iterable<GitObject>) => Stored<void>
  /** Drops all other objects. */
  readonly retain: (oids: ReadonlySet<Oid>) => Stored<void>
  readonly setRefs: (updates: ReadonlyMap<string, RefTarget>) => Stored<void>
  readonly syncRefs: Stored<void>
  readonly remove: Stored<void>
}
