import * as Schema from "effect/Schema"
import { NodeId, Oid, OidFromText, RepoId } from "../core/ids.ts"
import { NoQuorum } from "../core/refs/quorum.ts"
import { FeatureLevel } from "../core/refs/signed-refs.ts"
import type { Cobs } from "./cobs.ts"
import type { Code } from "./code.ts"
import { type IdentityCalls, VerifiedDoc } from "./identity.ts"
import { DidInput } from "./input.ts"
import type { Issues } from "./issues.ts"
import type { Jobs } from "./jobs.ts"
import type { Patches } from "./patches.ts"
import type { Call, Style } from "./style.ts"
import type { AnnounceOptions, CloneOptions, Seed, SyncOptions, SyncReport } from "./sync.ts"
import type { Capabilities, Write } from "./transactions.ts"
import type { WriteOptions } from "./write-options.ts"

/** One node's part of a repository. */
const Namespace = Schema.Struct({
  node: NodeId,
  signedRefs: Oid,
  /** `null` if signed refs that were found on disk do not verify. */
  level: Schema.NullOr(FeatureLevel),
})

export const RepoInfo = Schema.Struct({
  id: RepoId,
  /** The absolute path of the bare repository, for Git to read. With no disk, only a name, such as `memory:z3gq…`. */
  path: Schema.String,
  doc: VerifiedDoc,
  /** The current identity revision. */
  revision: Oid,
  /** `null` if the document has no valid project payload. */
  project: Schema.NullOr(
    Schema.Struct({ name: Schema.String, description: Schema.String, defaultBranch: Schema.String }),
  ),
  /** The canonical default branch. */
  head: Schema.NullOr(Oid),
  namespaces: Schema.Array(Namespace),
  /** Whether the network holds refs signed by this key that this home lacks. See `catchUp`. */
  forked: Schema.Boolean,
})
export type RepoInfo = typeof RepoInfo.Type

/** A ref that the rules in the identity document decide by vote. */
export const CanonicalRef = Schema.Struct({
  name: Schema.String,
  /** While quorum is lost, this keeps the last value that had it. */
  target: Schema.NullOr(Oid),
  lost: Schema.NullOr(NoQuorum),
  threshold: Schema.Number,
  /** Who points where. */
  votes: Schema.Array(Schema.Struct({ node: NodeId, target: Oid })),
})
export type CanonicalRef = typeof CanonicalRef.Type

export const NewRepo = Schema.Struct({
  /** The Git repository whose default branch is copied. It is only read. Without it, the history starts empty. */
  path: Schema.optional(Schema.String),
  name: Schema.String,
  description: Schema.optional(Schema.String),
  /** Its short or full name. The default is the branch that is checked out. */
  defaultBranch: Schema.optional(Schema.String),
  visibility: Schema.optional(Schema.Literals(["public", "private"])),
  /** Who may see a private repository, besides its delegates. */
  allow: Schema.optional(Schema.Array(DidInput)),
  /** More payloads for the identity document, by id. */
  payload: Schema.optional(Schema.Record(Schema.String, Schema.Unknown)),
  /** Whose changes to replicate, or `false` not to seed it. The default is `all`. */
  seed: Schema.optional(Schema.Literals(["all", "followed", false])),
})
export type NewRepo = typeof NewRepo.Encoded

export const Push = Schema.Struct({
  /** The Git repository to take objects from. Without it, each source is the full id of a stored object. */
  path: Schema.optional(Schema.String),
  refs: Schema.Array(
    Schema.Struct({
      /** A full ref name, or the short name of a branch. */
      name: Schema.String,
      /** A revision expression, or `null` to delete. The default is `name`. */
      source: Schema.optional(Schema.NullOr(Schema.String)),
      force: Schema.optional(Schema.Boolean),
      /** Force, but only if the ref is at this value; `null` if it must not exist. */
      expected: Schema.optional(Schema.NullOr(OidFromText)),
    }),
  ),
  /** As in `git push`: a ref that makes its canonical ref diverge is taken without force, and the report warns. */
  mayDiverge: Schema.optional(Schema.Boolean),
})
export type Push = typeof Push.Encoded

const patchRevisions = Schema.Array(Schema.Struct({ patch: Oid, revision: Oid }))

export const PushReport = Schema.Struct({
  updated: Schema.Array(
    Schema.Struct({ name: Schema.String, old: Schema.NullOr(Oid), new: Schema.NullOr(Oid) }),
  ),
  /** Patches that the push merged, and merged ones whose commits it dropped. */
  merged: patchRevisions,
  reverted: patchRevisions,
  /** The pushed refs that a rule governs, as they now stand. */
  canonical: Schema.Array(
    Schema.Struct({
      ...CanonicalRef.fields,
      moved: Schema.Boolean,
      /** If the ref has diverged, or cannot take a patch that the push merged: the cause and the remedy. */
      warning: Schema.optionalKey(Schema.String),
    }),
  ),
})
export type PushReport = typeof PushReport.Type

export interface Repo<S extends Style = "promise"> {
  readonly id: RepoId
  readonly identity: IdentityCalls<S>
  readonly code: Code<S>
  readonly issues: Issues<S>
  readonly patches: Patches<S>
  readonly jobs: Jobs<S>
  readonly cobs: Cobs<S>

  info(): Call<S, RepoInfo>
  /** The refs of one node, by default this one, whose names begin with `prefix`. */
  refs(options?: { readonly node?: string; readonly prefix?: string }): Call<S, Readonly<Record<string, Oid>>>
  canonicalRefs(): Call<S, CanonicalRef[]>
  /** The bytes of a blob, given by id or as an embed's `git:<id>`. */
  blob(id: string): Call<S, Uint8Array>
  /** Out of `push`, `issue.open`, `patch.open` and `identity.propose`. */
  capabilities(): Call<S, Capabilities>

  /**
   * Sets refs in this node's namespace, all or none, and records the merges that this makes. Unless it is forced, a
   * ref that would make its canonical ref diverge is refused.
   */
  push(push: Push & WriteOptions): Call<S, PushReport & Omit<Write<S>, "id">>
  /** Fetches from seeds now. A node does this by itself whenever it hears of a change. */
  fetch(options?: SyncOptions): Call<S, SyncReport>
  /** Announces this node's refs again. Every write does this by itself. */
  announce(options?: AnnounceOptions): Call<S, Seed[]>
  seeds(): Call<S, Seed[]>

  /** Takes in whatever another program has written to the repository's storage. */
  refresh(): Call<S, void>
  /**
   * Joins this home's refs with newer ones that the same key signed elsewhere. Gives the refs under which local
   * work was kept because it could not be joined.
   */
  catchUp(): Call<S, { readonly kept: readonly string[] }>
  /**
   * Removes all namespaces but this node's and the delegates', or the whole repository if this node has none. Their text
   * leaves the disk, and so does every Git object that no ref leads to. Cursors stay valid.
   */
  clean(): Call<S, { readonly namespaces: readonly NodeId[]; readonly repository: boolean }>
}

export interface Repos<S extends Style = "promise"> {
  /** Makes a repository with this node as its one delegate. */
  init(repo: NewRepo & WriteOptions): Call<S, Repo<S>>
  /** Seeds a repository, and fetches it unless it is stored already. */
  clone(id: string, options?: CloneOptions): Call<S, Repo<S>>
  get(id: string): Call<S, Repo<S>>
  /** By id. One that cannot be read is left out; `get` and `node.check` say why. */
  list(): Call<S, RepoInfo[]>
}
