import type { Did, NodeId, RepoId } from "../core/ids.ts"
import type { PromisedSigner, Signer } from "../ports/signer.ts"
import type { NodeStorage } from "../ports/storage.ts"
import type { Change, ChangeOptions } from "./changes.ts"
import type { HostingCalls } from "./hosting.ts"
import type { Inbox } from "./inbox.ts"
import type { NetworkCalls, NetworkOptions } from "./network.ts"
import type { Orgs } from "./orgs.ts"
import type { Repos } from "./repos.ts"
import type { Abortable, Call, Feed, Style, WithOptions } from "./style.ts"
import type { Transactions } from "./transactions.ts"
import type { Users } from "./users.ts"

/** Something that `check` found wrong. */
export interface Problem {
  readonly area: "log" | "views" | "repository" | "signatures" | "refs"
  readonly repo: RepoId | null
  readonly message: string
}

/** How far `check` has come. The phases follow in this order, and each counts from nothing. */
export interface CheckProgress {
  readonly phase: "repositories" | "log" | "views"
  /** Repositories verified, the number of the last event replayed, or rows compared. */
  readonly done: number
  /** The number of rows is not known beforehand. */
  readonly total?: number
}

export interface CheckOptions extends Abortable {
  readonly onProgress?: (progress: CheckProgress) => void
}

export interface NodeCalls<S extends Style = "promise"> extends NetworkCalls<S>, HostingCalls<S> {
  readonly id: NodeId
  readonly did: Did
  readonly alias: string
  /** What the user should be told about this opening, such as that a damaged log was set aside. */
  readonly notices: readonly string[]

  readonly repos: Repos<S>
  readonly users: Users<S>
  readonly orgs: Orgs<S>
  readonly transactions: Transactions<S>
  readonly inbox: Inbox<S>

  /** What happens to the stored repositories, in order. From a kept cursor, nothing is missed or repeated. */
  changes(options?: ChangeOptions): Feed<S, Change>
  /** The cursor of the latest change, for a reader that wants only what comes next. */
  cursor(): Call<S, number>
  /** Replays the log against the views, and checks each namespace against its signed refs. Writes go on meanwhile. */
  check: WithOptions<[], CheckOptions, Call<S, Problem[]>>
  /** Rebuilds every view from the log. Gives the number of rows that were wrong. */
  rebuildViews(): Call<S, number>
}

/** The settings of the engine, wherever it keeps its data. */
export interface EngineOptions extends NetworkOptions {
  /** How many other nodes must hold a write for it to be confirmed. The default is 1. */
  readonly confirmations?: number
  /** Fixes the time of the commits that the node writes, in seconds, so that their ids can be repeated. */
  readonly commitSeconds?: () => number | undefined
}

export interface KeyOptions {
  /** A key that the application keeps. Without it, the storage or the home makes a key and keeps it. */
  readonly signer?: PromisedSigner | Signer["Service"]
  /** The 32 secret bytes of a new key. By default they are random. */
  readonly keySeed?: Uint8Array
}

/** Who a node is, and where it keeps its data. */
export interface PortOptions extends KeyOptions {
  /** The name that other nodes show. */
  readonly alias: string
  readonly storage: NodeStorage
  /** The path of the `git` program. By default it is looked for on `PATH`, when a call first needs it. */
  readonly git?: string
}

export interface CreateOptions extends PortOptions, EngineOptions {}

export interface HomeOptions {
  /** The folder of the node's key and data. One that Heartwood wrote opens in place. */
  readonly home: string
  /** Unlocks the key, or protects a new one. */
  readonly passphrase?: string
  /** An ssh-agent to sign with while the key is locked. That is enough for `libp2p`, but `tcp` needs the key itself. */
  readonly agentSocket?: string
  /** The path of the `git` program. By default it is looked for on `PATH`, when a call first needs it. */
  readonly git?: string
  /** Where the control socket is, if not in the home. */
  readonly socket?: string
}

export interface NodeOptions extends HomeOptions, KeyOptions, EngineOptions {
  /** The name that other nodes show. A new home needs one; after that the default is the one in its `config.json`. */
  readonly alias?: string
  /** The secret key's file, if it is kept outside the home. It must match the home's public key. */
  readonly keyFile?: string
  /** Plain data for programs that attach to this node, which find it under `owner.about`. */
  readonly about?: Readonly<Record<string, unknown>>
  /** Also serves Heartwood's control socket, through which its `rad`, the CI broker and `rad-job` use a node. */
  readonly heartwoodSocket?:
    | boolean
    | {
        /** The default is `node/control.sock` in the home. */
        readonly path?: string
        /** The reply to `config`: the `node` part of a `config.json`. By default it is made from these options. */
        readonly config?: object
        /** Called when a client asks the node to stop. Without it, the client is refused. */
        readonly onShutdown?: () => void
      }
}

export interface AttachOptions extends HomeOptions, Omit<EngineOptions, "transports"> {
  /** How long to wait while another command has the home. The default is two minutes. */
  readonly waitMs?: number
  /** False keeps the writes from being announced at once. Peers still learn of them when the node next reconciles. */
  readonly announce?: boolean
}

/** The process that owns a home. */
export interface Owner {
  readonly pid: number
  readonly about: Readonly<Record<string, unknown>>
}

export interface AttachedCalls<S extends Style = "promise"> extends NodeCalls<S> {
  /** `null` if no node was running, and the home was opened here, with no network. */
  readonly owner: Owner | null
}
