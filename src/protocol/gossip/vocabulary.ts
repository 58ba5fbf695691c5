/** What a caller tells the gossip reducer, and what it is asked to do. */
import * as Schema from "effect/Schema"
import type { Doc } from "../../api/document.ts"
import { NodeIdInput, RepoIdInput } from "../../api/input.ts"
import { SeedingPolicy } from "../../api/network.ts"
import type { Refusal } from "../../core/gossip/protocol.ts"
import { type NodeId, OidFromText, type RepoId } from "../../core/ids.ts"
import type { Message, RefsAt } from "../../core/wire/message.ts"

/** Ids may be in any spelling. `connection` is a number that the caller gives to each connection. */
export type GossipInput =
  | {
      readonly type: "connected"
      readonly connection: number
      readonly peer: string
      readonly direction: "inbound" | "outbound"
      /** Whether the transport proved the peer's id. If not, the peer hears nothing of private repositories. */
      readonly isSecure: boolean
      /** The peer's IP address or name. Rate limits apply to public ones. */
      readonly host?: string
    }
  | { readonly type: "disconnected"; readonly connection: number }
  /** The data of a gossip frame, unchecked. */
  | { readonly type: "received"; readonly connection: number; readonly data: Uint8Array }
  /** The node holds this repository, and these are its signed refs now. Those that have changed are announced. */
  | {
      readonly type: "stored"
      readonly repo: string
      /** Its current identity document, which says who may hear of it. */
      readonly doc: Doc
      /** Each node with its signed-refs commit. */
      readonly namespaces: Readonly<Record<string, string>>
    }
  | { readonly type: "removed"; readonly repo: string }
  /** `null` removes a policy. */
  | { readonly type: "seeding"; readonly repo: string; readonly policy: "all" | "followed" | "block" | null }
  | { readonly type: "following"; readonly node: string; readonly policy: "follow" | "block" | null }
  /** Ends a `fetch` action. Give what it brought as `stored` first. */
  | { readonly type: "fetched"; readonly repo: string; readonly peer: string; readonly succeeded: boolean }
  /** Time has passed. */
  | { readonly type: "tick" }

const connection = Schema.Int

export const CheckedInput = Schema.Union([
  Schema.Struct({
    type: Schema.Literal("connected"),
    connection,
    peer: NodeIdInput,
    direction: Schema.Literals(["inbound", "outbound"]),
    isSecure: Schema.Boolean,
    host: Schema.optional(Schema.String),
  }),
  Schema.Struct({ type: Schema.Literal("disconnected"), connection }),
  Schema.Struct({ type: Schema.Literal("received"), connection, data: Schema.Uint8Array }),
  Schema.Struct({
    type: Schema.Literal("stored"),
    repo: RepoIdInput,
    doc: Schema.Unknown,
    namespaces: Schema.Record(Schema.String, OidFromText),
  }),
  Schema.Struct({ type: Schema.Literal("removed"), repo: RepoIdInput }),
  Schema.Struct({ type: Schema.Literal("seeding"), repo: RepoIdInput, policy: Schema.NullOr(SeedingPolicy) }),
  Schema.Struct({
    type: Schema.Literal("following"),
    node: NodeIdInput,
    policy: Schema.NullOr(Schema.Literals(["follow", "block"])),
  }),
  Schema.Struct({
    type: Schema.Literal("fetched"),
    repo: RepoIdInput,
    peer: NodeIdInput,
    succeeded: Schema.Boolean,
  }),
  Schema.Struct({ type: Schema.Literal("tick") }),
])
export type CheckedInput = typeof CheckedInput.Type

export type GossipAction = { readonly connection: number; readonly peer: NodeId } & (
  | { readonly type: "send"; readonly message: Message; readonly data: Uint8Array }
  /** `refusal` is `null` if the peer did nothing wrong. */
  | { readonly type: "close"; readonly reason: string; readonly refusal: Refusal | null }
  /** Fetch these signed refs, or everything if they are `null`. Then give `fetched`. */
  | { readonly type: "fetch"; readonly repo: RepoId; readonly refs: RefsAt | null }
)
