import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { FetchFailed, GitUnavailable, NotARepository, StorageFailed } from "../core/errors.ts"
import type { GitObject, ObjectType } from "../core/git/object.ts"
import type { NodeId, Oid, RepoId } from "../core/ids.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>
/** For what a store may leave to the `git` program. */
type ByGit<A> = Effect.Effect<A, StorageFailed | GitUnavailable>

export interface ObjectInfo {
  readonly type: ObjectType
  readonly sizeBytes: number
}

export interface GitUser {
  readonly name: string
  readonly email: string
}

/** The history behind `wants`, less what is behind `haves`. Haves that are unknown are passed over. */
export interface PackRequest {
  readonly wants: readonly Oid[]
  readonly haves: readonly Oid[]
}

export interface ObjectReader {
  /** One answer for each id, in order. An object larger than `sizeMaxBytes` reads as missing. */
  readonly read: (oids: readonly Oid[], sizeMaxBytes: number) => Stored<(GitObject | undefined)[]>
  /** Gives a `read` that is quicker over thousands of objects, if there is one. What it starts ends with the scope. */
  readonly bulkRead?: Effect.Effect<ObjectReader["read"], never, Scope.Scope>
  readonly info: (oids: readonly Oid[]) => Stored<(ObjectInfo | undefined)[]>
  /** Whether `commit` is `tip` or behind it. False if either is not a stored commit. */
  readonly isAncestor: (commit: Oid, tip: Oid) => Stored<boolean>
  readonly mergeBase: (left: Oid, right: Oid) => Stored<Oid | undefined>
  /** The commits of a request, children before parents. */
  readonly commits: (request: PackRequest) => Stored<Oid[]>
}

/** Received objects, read together with the repository's own. They vanish with the scope unless accepted. */
export interface Quarantine extends ObjectReader {
  /**
   * Takes in one pack, thin or not. Fails as `protocol` if it is malformed, `too-large` past a limit. A pack
   * that leads to absent objects may fail here as `incomplete`, or be left for `isComplete` to find.
   */
  readonly receive: <E>(
    pack: Stream.Stream<Uint8Array, E>,
  ) => Effect.Effect<void, E | FetchFailed | StorageFailed | GitUnavailable>
  /**
   * Whether everything that these objects lead to is present. What a ref names is taken to be whole, unless
   * `isThorough`, which walks the whole history and so finds damage too. `haves` are stored ids that the caller
   * knows to be whole, which may spare a look at every ref.
   */
  readonly isComplete: (
    tips: readonly Oid[],
    options?: { readonly isThorough?: boolean; readonly haves?: readonly Oid[] },
  ) => ByGit<boolean>
  /** Durably moves the objects into the repository, which appears whole if it did not exist. */
  readonly accept: Stored<void>
}

/** `null` deletes a ref. */
export type RefTarget = Oid | { readonly symbolic: string } | null

export interface GitRepository extends ObjectReader {
  /** Where the bare repository is, for Git itself to read: an absolute path. A store with no disk gives a name such as `memory:z3gq…`. */
  readonly path: string
  /** `user.name` and `user.email` of the repository's configuration, else those of the store. */
  readonly user: Stored<GitUser>
  /** The objects are durable once this returns. */
  readonly write: (objects: readonly GitObject[]) => Stored<void>
  /** The refs under a prefix that ends in `/`, by full name. Symbolic refs are resolved; broken ones left out. */
  readonly refs: (prefix: string) => Stored<Map<string, Oid>>
  readonly ref: (name: string) => Stored<Oid | undefined>
  /** The nodes that have a namespace here, without listing their refs. */
  readonly namespaces: Stored<NodeId[]>
  /**
   * Applies the deletions and then the other updates in order, `HEAD` included. A power cut may undo them until
   * `syncRefs` returns. A bad name, or a ref that would lie inside another, fails the call with nothing changed.
   */
  readonly setRefs: (updates: Iterable<readonly [name: string, target: RefTarget]>) => Stored<void>
  readonly syncRefs: Stored<void>
  /**
   * For a store that other programs write to. Keeps them from moving the first of these refs of one namespace, and
   * as many of the others as is cheap, until the scope closes. `setRefs` still can.
   */
  readonly lockRefs?: (names: readonly string[]) => Effect.Effect<void, StorageFailed, Scope.Scope>
  /** It may be thin: hold deltas against objects that lie behind the haves. */
  readonly pack: (request: PackRequest) => Stream.Stream<Uint8Array, StorageFailed>
  /** Works for a repository that does not exist yet. `sizeMaxBytes` bounds all the packs together. */
  readonly quarantine: (sizeMaxBytes: number) => Effect.Effect<Quarantine, StorageFailed, Scope.Scope>
  /** Repacks if enough has piled up, dropping no object. Safe beside reads and writes. */
  readonly maintain: Stored<void>
  /**
   * Drops every object that no ref leads to. The caller has synced the refs, and neither moves one nor has a quarantine
   * open meanwhile. A store without it keeps them.
   */
  readonly prune?: Stored<void>
  readonly exists: Stored<boolean>
  /** Creates it empty, if it does not exist. */
  readonly create: Stored<void>
  readonly remove: Stored<void>
}

/** A user's own Git repository. It is only ever read. */
export interface WorkingCopy {
  /** The short name of the branch that is checked out. */
  readonly branch: ByGit<string | undefined>
  /** The object that a revision expression names. An annotated tag is not peeled. */
  readonly resolve: (revision: string) => ByGit<Oid | undefined>
  /** For a store in which many at once cost no more than one. */
  readonly resolveAll?: (revisions: readonly string[]) => ByGit<(Oid | undefined)[]>
  readonly pack: (
    request: PackRequest,
  ) => Stream.Stream<Uint8Array, StorageFailed | GitUnavailable | NotARepository>
}

/** Bare repositories in Heartwood's layout. */
export class GitStore extends Context.Service<
  GitStore,
  {
    readonly list: Stored<RepoId[]>
    /** A cheap handle, whether or not the repository exists. */
    readonly repository: (repo: RepoId) => GitRepository
    /** For a store that other programs write to. Soon names each repository in which this ref may have appeared or moved. */
    readonly watchRef?: (name: string) => Stream.Stream<RepoId>
    /** `repo` is where its packs will go. It holds their haves, and may hold what a shallow or a partial clone lacks. */
    readonly workingCopy: (
      path: string,
      repo?: RepoId,
    ) => Effect.Effect<WorkingCopy, NotARepository | StorageFailed | GitUnavailable>
  }
>()("sapwood/GitStore") {}
