/**
 * What Heartwood's control socket and `rad node events` ask of the engine, in the shapes that Heartwood's tools read.
 * Users reach these through those two alone.
 */
import type { NodeId, Oid, RepoId } from "../core/ids.ts"
import type { FeatureLevel } from "../core/refs/signed-refs.ts"
import type { NodeCalls } from "./node.ts"
import type { Call, Feed, Style } from "./style.ts"

export interface RefsAt {
  readonly remote: NodeId
  readonly at: Oid
}

export type ToolRefUpdate =
  | { readonly updated: { readonly name: string; readonly old: Oid; readonly new: Oid } }
  | { readonly created: { readonly name: string; readonly oid: Oid } }
  | { readonly deleted: { readonly name: string; readonly oid: Oid } }
  | { readonly skipped: { readonly name: string; readonly oid: Oid } }

type Upload<Field> = { readonly rid: RepoId; readonly remote: NodeId } & Field

export type UploadNews =
  | { readonly Write: Upload<{ progress: { enumerating: { total: number } } }> }
  | { readonly PackProgress: Upload<{ transmitted: number }> }
  | { readonly Done: Upload<{ status: string }> }
  | { readonly Error: Upload<{ err: string }> }

interface Announced {
  readonly nid: NodeId
  readonly timestamp: number
}

interface Refusal {
  readonly nid: NodeId
  readonly reason: string
  readonly message: string
}

interface EventFields {
  peerConnected: { nid: NodeId }
  peerDisconnected: { nid: NodeId; reason: string }
  nodeAnnounced: Announced & { alias: string; features: number; addresses: readonly string[] }
  inventoryAnnounced: Announced & { inventory: readonly RepoId[] }
  refsAnnounced: Announced & { rid: RepoId; refs: readonly RefsAt[] }
  seedDiscovered: { rid: RepoId; nid: NodeId }
  seedDropped: { rid: RepoId; nid: NodeId }
  refsFetched: { remote: NodeId; rid: RepoId; updated: readonly ToolRefUpdate[] }
  canonicalRefUpdated: { rid: RepoId; refname: string; target: Oid }
  localRefsAnnounced: { rid: RepoId; refs: RefsAt; timestamp: number }
  refsSynced: { remote: NodeId; rid: RepoId; at: Oid }
  uploadPack: UploadNews
  peerRefused: Refusal
  fetchRefused: Refusal & { rid: RepoId; namespace: NodeId | null }
}

export type ToolEvent = { [Type in keyof EventFields]: { type: Type } & EventFields[Type] }[keyof EventFields]

/** A client of the socket fails on a type that Heartwood lacks. The command keeps to the types that it documents. */
export type EventReader = "socket" | "command"

/** Times are in seconds. */
export type SessionState =
  | "initial"
  | "attempted"
  | { readonly connected: { readonly since: number } }
  | { readonly disconnected: { readonly since: number; readonly retryAt: number } }

export interface ToolSession {
  readonly nid: NodeId
  readonly link: "inbound" | "outbound"
  readonly addr: string
  readonly state: SessionState
}

interface SyncedAt {
  readonly oid: Oid
  readonly timestamp: number
}

export interface ToolSeed {
  readonly nid: NodeId
  readonly addrs: readonly object[]
  readonly state?: SessionState | undefined
  readonly sync?:
    | { readonly status: "synced"; readonly at: SyncedAt }
    | { readonly status: "outOfSync"; readonly local: SyncedAt; readonly remote: SyncedAt }
    | undefined
}

export type ConnectReply = { status: "connected" } | { status: "disconnected"; reason: string }

export type FetchReply =
  | { status: "success"; updated: readonly ToolRefUpdate[]; namespaces: readonly NodeId[]; clone: boolean }
  | { status: "failed"; reason: string }

export interface ToolCalls<S extends Style = "effect"> {
  events(reader: EventReader): Feed<S, ToolEvent>
  sessions(): Call<S, ToolSession[]>
  connect(address: string, isPersistent: boolean, timeoutMs: number): Call<S, ConnectReply>
  seedsFor(repo: RepoId, namespaces: readonly NodeId[]): Call<S, ToolSeed[]>
  /** Unlike `policies.seed`, it leaves the first fetch to its caller for a while. */
  seed(repo: RepoId, scope: "all" | "followed"): Call<S, boolean>
  fetch(repo: RepoId, peer: NodeId, timeoutMs: number, level: FeatureLevel | undefined): Call<S, FetchReply>
  announceRefs(repo: RepoId, namespaces: readonly NodeId[]): Call<S, RefsAt>
  /** `revision` rises with each change of a policy, and with some others. The import is of Heartwood's databases. */
  policyHistory(): Call<S, { revision: number; importedAtMs: number | undefined }>
  /** What the network has in hand, for a person to read. */
  workload(): Call<S, object>
}

/** Nothing for a running node of an earlier release. */
export const toolsOf = (node: NodeCalls<"effect">): ToolCalls | undefined =>
  (node as { tools?: ToolCalls }).tools
