/** Sapwood's API in Promises. `sapwood/effect` is the same API for Effect users. */
import * as platform from "#platform"
import type { CobCollection as CobCollectionOf } from "./api/cobs.ts"
import type { RestoreOptions } from "./api/hosting.ts"
import type { AttachedCalls, AttachOptions, CreateOptions, NodeCalls, NodeOptions } from "./api/node.ts"
import type { Repo as RepoOf } from "./api/repos.ts"
import type { Write as WriteOf } from "./api/transactions.ts"
import * as assembly from "./assembly/on-demand.ts"
import type { EventLog as EventLogPort } from "./ports/event-log.ts"
import type { GitStore as GitStorePort } from "./ports/git-store.ts"
import { type Closable, type LogOptions, openAsPromised, runAsPromised } from "./promises.ts"

export * from "./vocabulary.ts"
export type { LogEntry } from "./promises.ts"

export interface RadicleNode extends NodeCalls, Closable {}
export interface AttachedNode extends AttachedCalls, Closable {}
export type Repo = RepoOf
export type Write = WriteOf
export type CobCollection<State, Action> = CobCollectionOf<State, Action>
export type EventLog = EventLogPort["Service"]
export type GitStore = GitStorePort["Service"]

/** Runs a node on the storage, the key and the transports that it is given. It dials nobody unless told to. */
export const createNode = (options: CreateOptions & LogOptions): Promise<RadicleNode> =>
  openAsPromised(assembly.createNode(platform.abilities, options), { ...options }) as Promise<RadicleNode>

/** Opens a home, creating it if need be, and runs a node in it. It dials nobody unless told to. */
export const openNode = (options: NodeOptions & LogOptions): Promise<RadicleNode> =>
  openAsPromised(platform.openNode(options), { ...options }) as Promise<RadicleNode>

/**
 * Uses the node that another process runs in a home. If none does, this opens the home with no network, and other
 * programs wait until `close`.
 */
export const attachNode = (options: AttachOptions & LogOptions): Promise<AttachedNode> =>
  openAsPromised(platform.attachNode(options), { ...options }) as Promise<AttachedNode>

/** Makes a home from a backup. Its node signs no refs until `finishRestore`. */
export const restoreHome = (options: RestoreOptions): Promise<void> =>
  runAsPromised(platform.restoreHome(options))
