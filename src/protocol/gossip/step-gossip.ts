/** The node's own gossip reducer, with its announcements in memory and its signatures made and checked in the step. */
import * as Effect from "effect/Effect"
import * as HashMap from "effect/HashMap"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { Doc } from "../../api/document.ts"
import { NodeIdInput } from "../../api/input.ts"
import { settingsOf } from "../../api/network-settings.ts"
import { InvalidInput } from "../../core/errors.ts"
import type { Action, Input } from "../../core/gossip/protocol.ts"
import { initialState, type Link, type State } from "../../core/gossip/state.ts"
import { step } from "../../core/gossip/step.ts"
import { lookUp } from "../../core/gossip/turn.ts"
import { audienceOf, verified } from "../../core/identity/doc.ts"
import { type NodeId, nodeIdFromKey, nodeIdOf } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { isLocalHost } from "../../core/wire/address.ts"
import { type Announcement, decodeMessage, encodeMessage, isAlias } from "../../core/wire/message.ts"
import { argument } from "../argument.ts"
import { frozen } from "../../api/frozen.ts"
import { signAnnouncement, type SyncSigner } from "../wire.ts"
import { factsAbout, type Heard, heardBetween, nothingHeard, remember } from "./heard.ts"
import { CheckedInput, type GossipAction, type GossipInput } from "./vocabulary.ts"

export interface GossipOptions {
  readonly alias: string
  readonly signer: SyncSigner
  /** Each as `host:port`. */
  readonly externalAddresses?: readonly string[]
  /** Whether to pass on others' announcements. The default is to do so if there is an external address. */
  readonly relay?: boolean
  /** For repositories with no policy of their own. The default is `block`. */
  readonly seedingPolicy?: "all" | "followed" | "block"
}

/** A node's gossip at one moment. No step changes it, so it can be stepped again from there. It cannot be copied. */
export interface GossipState {
  readonly id: NodeId
  /** The nodes that it is connected to. */
  readonly peers: readonly NodeId[]
}

export interface GossipStep {
  readonly state: GossipState
  /** To be carried out in order. */
  readonly actions: readonly GossipAction[]
  /** The announcements that were authentic, new and worth keeping. */
  readonly heard: readonly Announcement[]
  /** When the next `tick` is due, or `null` if nothing is. */
  readonly wakeAt: number | null
}

interface Memory {
  core: State
  heard: Heard
  /** The open connections, each with the replay that it was last promised. */
  links: HashMap.HashMap<number, { readonly link: Link; readonly replay: readonly Announcement[] }>
  readonly signer: SyncSigner
}

const memories = new WeakMap<GossipState, Readonly<Memory>>()
const subscribedPastMs = 24 * 60 * 60_000

const stateOf = (memory: Memory): GossipState => {
  const state = frozen({
    id: memory.core.settings.self,
    peers: [...HashMap.keys(memory.core.sessions)].sort(),
  })
  memories.set(state, memory)
  return state
}

/** A node with no connection and no repository. It dials nobody: the caller makes the connections. */
export const startGossip = ({
  alias,
  signer,
  externalAddresses,
  relay,
  seedingPolicy,
}: GossipOptions): GossipState => {
  if (typeof alias !== "string" || !isAlias(alias))
    throw new InvalidInput({ message: "An alias has 1 to 32 bytes, and no spaces." })
  if (signer?.publicKey?.length !== 32)
    throw new InvalidInput({
      message: "Give a `signer` with a `publicKey` of 32 bytes, as `signerFromSeed` makes.",
    })
  const options = { externalAddresses, relay, seedingPolicy }
  const settings = Effect.runSync(settingsOf(nodeIdFromKey(signer.publicKey), alias, options))
  const core = initialState(settings, { seeding: [], following: [], replicas: [], reservedUntil: 0 })
  return stateOf({ core, heard: nothingHeard, links: HashMap.empty(), signer })
}

const linkOf = ({ links }: Memory, connection: number) =>
  HashMap.has(links, connection) ? HashMap.getUnsafe(links, connection) : undefined

const received = (heard: Heard, link: Link, data: Uint8Array): Input => {
  const decoded =
    data.length > limits.messageSizeMaxBytes ? Result.fail("it is too large") : decodeMessage(data)
  if (Result.isFailure(decoded))
    return { type: "violation", link, refusal: "bad-message", message: decoded.failure }
  const message = decoded.success
  return message.type === "announcement"
    ? { type: "announced", link, announcement: message, facts: factsAbout(heard, message) }
    : { type: "received", link, message }
}

const stored = (core: State, { repo, ...given }: Extract<CheckedInput, { type: "stored" }>): Input => {
  const doc = Result.getOrThrow(verified(Doc.verified(given.doc as never)))
  const signed = Object.entries(given.namespaces).map(
    ([node, at]) => [argument(NodeIdInput, "node", node), at] as const,
  )
  const before = lookUp(core.replicas, repo)?.namespaces
  const status = {
    repo,
    delegates: doc.delegates.map(nodeIdOf),
    audience: audienceOf(doc)?.map(nodeIdOf) ?? null,
    namespaces: Object.fromEntries(signed),
  }
  const changed = signed.filter(([node, at]) => before?.[node] !== at).map(([node]) => node)
  return { type: "stored", repo, status, changed }
}

/** Nothing for what concerns a connection or a fetch that is over. */
const innerInput = (memory: Memory, input: CheckedInput, now: number): Input | undefined => {
  const link = "connection" in input ? linkOf(memory, input.connection)?.link : undefined
  switch (input.type) {
    case "connected": {
      const { connection: id, peer, direction, isSecure, host } = input
      if (link)
        throw new InvalidInput({ message: `The connection ${id} is open already. Use another number.` })
      const publicHost = host === undefined || isLocalHost(host) ? undefined : host
      const made = { id, peer, direction, isSecure, host, publicHost, transport: "", address: host ?? "" }
      memory.links = HashMap.set(memory.links, id, { link: made, replay: [] })
      return { type: "connected", link: made, since: Math.max(0, now - subscribedPastMs) }
    }
    case "disconnected":
      return link && { type: "disconnected", link, reason: "the connection was closed" }
    case "received":
      return link && received(memory.heard, link, input.data)
    case "stored":
      return stored(memory.core, input)
    case "removed":
      return { type: "stored", repo: input.repo, status: undefined, changed: [] }
    case "seeding":
      return { ...input, policy: input.policy ?? undefined }
    case "following":
      return { ...input, policy: input.policy ?? undefined }
    case "fetched": {
      const want = memory.core.fetching.find(({ repo, peer }) => repo === input.repo && peer === input.peer)
      return want && { type: "fetched", want, failure: input.succeeded ? undefined : "disconnected" }
    }
    default:
      return undefined
  }
}

const replayPage = (
  memory: Memory,
  { link, since, until, after }: Extract<Action, { type: "readReplay" }>,
): Input => {
  const replay =
    after === undefined ? heardBetween(memory.heard, since, until) : (linkOf(memory, link.id)?.replay ?? [])
  const [start, end] = [Number(after ?? 0), Number(after ?? 0) + limits.replayPageSize]
  const isLast = end >= replay.length
  memory.links = HashMap.modify(memory.links, link.id, (open) => ({ ...open, replay: isLast ? [] : replay }))
  return { type: "replayed", link, page: replay.slice(start, end), after: isLast ? undefined : String(end) }
}

const outerAction = (
  signer: SyncSigner,
  action: Extract<Action, { link: Link }>,
): GossipAction | undefined => {
  const to = { connection: action.link.id, peer: action.link.peer }
  if (action.type === "close")
    return { type: "close", ...to, reason: action.reason, refusal: action.refusal ?? null }
  if (action.type === "fetch")
    return { type: "fetch", ...to, repo: action.want.repo, refs: action.news ?? null }
  if (action.type !== "send") return undefined
  const message = "timestamp" in action.message ? signAnnouncement(action.message, signer) : action.message
  return { type: "send", ...to, message, data: new Uint8Array(encodeMessage(message)) }
}

/**
 * Takes one input at the time `now`, in milliseconds since 1970, and does whatever is due by then. Nothing that a
 * peer sends throws: a forged or malformed message closes its connection.
 */
export const stepGossip = (state: GossipState, input: GossipInput, now: number): GossipStep => {
  const before = memories.get(state)
  if (!before)
    throw new InvalidInput({ message: "Give a state from `startGossip` or `stepGossip`, not a copy." })
  const memory: Memory = { ...before }
  const time = { now: argument(Schema.Natural, "time", now), wallClock: now }
  const first = innerInput(memory, argument(CheckedInput, "gossip input", input), now)
  const pending: Input[] = first ? [first, { type: "tick" }] : [{ type: "tick" }]
  const [actions, heard] = [[] as GossipAction[], [] as Announcement[]]
  let wakeAt = Infinity
  for (const next of pending) {
    const stepped = step(memory.core, next, time)
    memory.core = stepped.state
    for (const event of stepped.events) {
      if (event.type !== "heard") continue
      memory.heard = remember(memory.heard, event.announcement)
      heard.push(event.announcement)
    }
    for (const action of stepped.actions) {
      if (action.type === "wakeAt") wakeAt = action.time
      if (action.type === "readReplay") pending.push(replayPage(memory, action), { type: "tick" })
      if (action.type === "close") memory.links = HashMap.remove(memory.links, action.link.id)
      const outer = "link" in action && outerAction(memory.signer, action)
      if (outer) actions.push(outer)
    }
  }
  return frozen({ state: stateOf(memory), actions, heard, wakeAt: wakeAt === Infinity ? null : wakeAt })
}
