/** What goes into the gossip reducer, and what comes out. */
import type { FetchFailed } from "../errors.ts"
import type { NodeId, Oid, RepoId } from "../ids.ts"
import type { Announcement, Message, RefsAt } from "../wire/message.ts"
import type { Link, Outgoing, ReplicaStatus, SeedingPolicy, Want } from "./state.ts"

/** What the views and a signature check say of an announcement. */
export interface AnnouncementFacts {
  readonly isAuthentic: boolean
  /** The one that it would replace. */
  readonly previous: Announcement | undefined
  readonly isAuthorKnown: boolean
  readonly isAddressBookFull: boolean
  readonly isRoutingTableFull: boolean
}

/** An address that one of the node's transports dials. */
export interface Dialable {
  readonly node: NodeId
  readonly address: string
  readonly isSecure: boolean
}

export type Input =
  | { readonly type: "connected"; readonly link: Link; readonly since: number }
  | { readonly type: "disconnected"; readonly link: Link; readonly reason: string }
  /** The peer broke the protocol in a way that only the reader of its bytes could see. */
  | { readonly type: "violation"; readonly link: Link; readonly refusal: Refusal; readonly message: string }
  | { readonly type: "received"; readonly link: Link; readonly message: Exclude<Message, Announcement> }
  | {
      readonly type: "announced"
      readonly link: Link
      readonly announcement: Announcement
      readonly facts: AnnouncementFacts
    }
  /** Data is flowing, so the peer is alive. `since` is when it began to. */
  | { readonly type: "active"; readonly link: Link; readonly since?: number }
  /** `after` is where the next page begins, if there is one. */
  | {
      readonly type: "replayed"
      readonly link: Link
      readonly page: readonly Announcement[]
      readonly after: string | undefined
    }
  | {
      readonly type: "stored"
      readonly repo: RepoId
      readonly status: ReplicaStatus | undefined
      /** The namespaces to announce. */
      readonly changed: readonly NodeId[]
    }
  | {
      readonly type: "seeding"
      readonly repo: RepoId
      readonly policy: SeedingPolicy | undefined
      /** The caller is about to fetch, so the node leaves that to it for a while. */
      readonly isPatient?: boolean
    }
  | { readonly type: "following"; readonly node: NodeId; readonly policy: "follow" | "block" | undefined }
  | { readonly type: "announce"; readonly repo: RepoId | undefined }
  | { readonly type: "fetch"; readonly repo: RepoId; readonly peer: NodeId; readonly ticket: number }
  | { readonly type: "cancel"; readonly ticket: number }
  | {
      readonly type: "fetched"
      readonly want: Want
      readonly failure: FetchFailed["reason"] | "local" | undefined
    }
  | ({ readonly type: "persist" } & Dialable)
  | { readonly type: "chosen"; readonly node: NodeId }
  | { readonly type: "leave"; readonly node: NodeId }
  /** The machine is back online or awake, so what is known of the network may be stale. */
  | { readonly type: "woke" }
  | { readonly type: "dialFailed"; readonly node: NodeId }
  | {
      readonly type: "candidates"
      readonly candidates: readonly Dialable[]
    }
  /** Ends every batch of inputs. Whatever is due is done. */
  | { readonly type: "tick" }

/** The reason with which a connection is closed on `leave`. */
export const userLeft = "the user disconnected"

export type Refusal =
  | "bad-frame"
  | "cut-short"
  | "bad-message"
  | "bad-signature"
  | "future-timestamp"
  | "silence"
  | "blocked"
  | "banned"
  | "rate-limit"
  | "connection-limit"
  | "conflict"
  | "self"
  | "not-reading"

/** To be logged before any action runs. */
export type GossipEvent =
  | { readonly type: "heard"; readonly announcement: Announcement; readonly isFromLocalPeer: boolean }
  | { readonly type: "reserved"; readonly until: number; readonly beforeLeap: number }

export type Action =
  | { readonly type: "send"; readonly link: Link; readonly message: Outgoing }
  | { readonly type: "opened"; readonly link: Link }
  | {
      readonly type: "close"
      readonly link: Link
      readonly wasOpen: boolean
      readonly reason: string
      readonly refusal?: Refusal | undefined
    }
  | { readonly type: "dial"; readonly node: NodeId; readonly address: string }
  | { readonly type: "findCandidates" }
  | {
      readonly type: "readReplay"
      readonly link: Link
      readonly since: number
      readonly until: number
      readonly after: string | undefined
    }
  | {
      readonly type: "fetch"
      readonly link: Link
      readonly want: Want
      readonly news: RefsAt | undefined
    }
  /** A caller's fetch will not be made, because the peer is gone. */
  | { readonly type: "abandon"; readonly ticket: number }
  | { readonly type: "heldBy"; readonly repo: RepoId; readonly seed: NodeId; readonly at: Oid }
  | { readonly type: "rateLimited"; readonly link: Link }
  | { readonly type: "wakeAt"; readonly time: number }
