/** What a node's operator asks of it: how it is, what it takes of the disk, and backups. */
import type { NodeId, RepoId } from "../core/ids.ts"
import type { Abortable, Call, Style, WithOptions } from "./style.ts"

/** Both bound what is fetched. The node's own writes are never refused. */
export interface Quota {
  /** What the home's repositories and log may take on the disk. It needs a home. */
  readonly totalBytes?: number
  /** What a node that is neither a delegate nor followed may add to one repository, before compression. */
  readonly perStrangerBytes?: number
}

export interface RepoUsage {
  readonly id: RepoId
  /** Nothing if it is no project. */
  readonly name: string | null
  /** What its Git repository takes on the disk. */
  readonly sizeBytes: number
  /** What each has added while there was a `perStrangerBytes`, the largest first. */
  readonly strangers: readonly { readonly node: NodeId; readonly addedBytes: number }[]
}

export interface Usage {
  /** The repositories and the log together. */
  readonly totalBytes: number
  readonly logBytes: number
  /** What the file system of the repositories has left. */
  readonly freeBytes: number
  readonly quota: Quota
  /** The largest first. */
  readonly repos: readonly RepoUsage[]
}

/** How things stand now. The sizes are up to a minute old, and only a home has them. */
export interface Gauges {
  readonly repositories: number
  readonly inboundPeers: number
  readonly outboundPeers: number
  readonly knownNodes: number
  readonly knownRoutes: number
  readonly fetchesRunning: number
  readonly fetchesQueued: number
  readonly repositoriesBytes?: number
  readonly logBytes?: number
  readonly freeBytes?: number
  readonly quotaBytes?: number
}

export interface Health {
  /** That of the worst finding. With `warn` the node works, but its operator should look. */
  readonly status: "pass" | "warn" | "fail"
  readonly findings: readonly Finding[]
}

export interface Finding {
  readonly status: "warn" | "fail"
  /** `damaged`, `unreadable`, `unwritable`, `stalled`, `offline`, `no-peers`, `quota` or `restored`. Later releases may add to them. */
  readonly reason: string
  readonly message: string
}

/** Counts repositories. */
export interface HostingProgress {
  readonly done: number
  readonly total: number
}

export interface BackupOptions extends Abortable {
  /** A folder outside the home, which is empty or not there yet. The node's own process writes it. */
  readonly path: string
  readonly onProgress?: (progress: HostingProgress) => void
}

export interface Backup {
  readonly path: string
  readonly repositories: number
  readonly sizeBytes: number
}

export interface RestoreOptions {
  /** A backup, or a copy of a home that was closed. */
  readonly from: string
  /** A folder that is empty or not there yet. */
  readonly home: string
}

export interface FinishRestoreOptions extends Abortable {
  /** Finish even if some nodes did not answer. If one of them holds later refs of ours, the next write forks them. */
  readonly force?: boolean
  readonly onProgress?: (progress: HostingProgress) => void
}

export interface FinishedRestore {
  /** The repositories of which the network held later refs of ours. `kept` is that of `repo.catchUp`. */
  readonly caughtUp: readonly { readonly repo: RepoId; readonly kept: readonly string[] }[]
  /** Those that `force` passed over, each with the holders of our refs that did not answer, if it has any. */
  readonly unchecked: readonly { readonly repo: RepoId; readonly silent: readonly NodeId[] }[]
}

export interface HostingCalls<S extends Style = "promise"> {
  health(): Call<S, Health>
  gauges(): Call<S, Gauges>
  /** Measures the home anew. */
  usage: WithOptions<[], Abortable, Call<S, Usage>>
  /** Copies the home, with every write that was acknowledged before the call. Writes and fetches go on meanwhile. */
  backup(options: BackupOptions): Call<S, Backup>
  /** A restored home signs no refs until this has asked the network for those that its key signed after the backup. */
  finishRestore: WithOptions<[], FinishRestoreOptions, Call<S, FinishedRestore>>
}
