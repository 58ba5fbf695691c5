import * as Schema from "effect/Schema"
import { NodeId, Oid, RepoId } from "../core/ids.ts"
import type { Abortable } from "./style.ts"

export const RefUpdate = Schema.Struct({
  namespace: NodeId,
  name: Schema.String,
  old: Schema.NullOr(Oid),
  new: Schema.NullOr(Oid),
})
export type RefUpdate = typeof RefUpdate.Type

/** What one fetch from one peer did. */
export const FetchReport = Schema.Struct({
  repo: RepoId,
  peer: NodeId,
  cloned: Schema.Boolean,
  updated: Schema.Array(RefUpdate),
  /** Namespaces that were offered and not taken. */
  skipped: Schema.Array(
    Schema.Struct({
      namespace: NodeId,
      reason: Schema.Literals(["invalid", "below-level", "behind", "diverged", "incomplete", "too-large"]),
      message: Schema.String,
    }),
  ),
})
export type FetchReport = typeof FetchReport.Type

export interface Progress {
  readonly phase: "finding" | "connecting" | "receiving" | "verifying" | "done"
  readonly peer?: NodeId
  readonly receivedBytes: number
}

export interface FetchOptions extends Abortable {
  /** The nodes to ask, as ids or addresses. By default: preferred seeds, known seeds, then connected peers. */
  readonly seeds?: readonly string[]
  /** How long to look for a seed, and how long a transfer may stand still. */
  readonly timeoutMs?: number
  /** The lowest feature level of signed refs to accept. */
  readonly minimumLevel?: "none" | "root" | "parent"
  readonly onProgress?: (progress: Progress) => void
}

export interface CloneOptions extends FetchOptions {
  /** Whose namespaces to take. The default is the policy in force, else `all`. */
  readonly scope?: "all" | "followed"
}

export interface SyncOptions extends FetchOptions {
  /** Stop after this many seeds have answered. The default is 3. */
  readonly replicas?: number
}

/** The outcome for each seed that was asked. At least one answered, or the call would have failed. */
export const SyncReport = Schema.Struct({
  fetched: Schema.Array(FetchReport),
  failed: Schema.Array(Schema.Struct({ peer: NodeId, message: Schema.String })),
})
export type SyncReport = typeof SyncReport.Type

/** A node that is known to seed a repository. */
export const Seed = Schema.Struct({
  id: NodeId,
  alias: Schema.NullOr(Schema.String),
  addresses: Schema.Array(Schema.String),
  connected: Schema.Boolean,
  /** Whether it has announced our present signed refs, older ones, or none. */
  status: Schema.Literals(["synced", "behind", "unknown"]),
  at: Schema.NullOr(Oid),
  /** When it said so, in milliseconds. */
  time: Schema.NullOr(Schema.Number),
})
export type Seed = typeof Seed.Type

export interface AnnounceOptions extends Abortable {
  /** Wait until this many seeds hold our refs, or all the connected ones if they are fewer. The default is 0. */
  readonly replicas?: number
  /** Connect to these, and wait for them too. */
  readonly seeds?: readonly string[]
  /** When this runs out the call still succeeds: the result tells who holds what. */
  readonly timeoutMs?: number
}
