/** One node's gossip reducer under virtual time. The laws play its peers, and read what it does. */
import type { Action, AnnouncementFacts, GossipEvent, Input } from "../../src/core/gossip/protocol.ts"
import { initialState, type Link, type Settings, type State } from "../../src/core/gossip/state.ts"
import { step } from "../../src/core/gossip/step.ts"
import { defaultTuning, type Tuning } from "../../src/core/gossip/tuning.ts"
import { type NodeId, type Oid, type RepoId, repoIdFromOid } from "../../src/core/ids.ts"
import { makeFilter, matchEverything } from "../../src/core/wire/filter.ts"
import type { Announcement, Statement } from "../../src/core/wire/message.ts"
import { person } from "../histories/forge.ts"
import { subjectOf } from "../model/gossip.ts"

const startMs = 1_700_000_000_000
export const [secondMs, minuteMs, hourMs] = [1000, 60_000, 3_600_000]

export const nodeAt = (number: number): NodeId => person(number).id
export const self = nodeAt(0)
export const commitAt = (number: number): Oid => String(number + 1).padStart(40, "0") as Oid
export const repoAt = (number: number): RepoId => repoIdFromOid(`1${String(number).padStart(39, "0")}` as Oid)
export const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index)

/** The times at which something happens, if the waits between them are these. */
export const sumsOf = (waits: readonly number[]): number[] =>
  waits.map((_, index) => waits.slice(0, index + 1).reduce((sum, wait) => sum + wait, 0))

export type BenchSettings = Partial<Omit<Settings, "tuning">> & { readonly tuning?: Partial<Tuning> }
type Unstamped<S = Statement> = S extends unknown ? Omit<S, "timestamp"> & { timestamp?: number } : never

export interface Greeting {
  readonly isSapwood?: boolean
  readonly isRelay?: boolean
  readonly inventory?: readonly RepoId[]
  /** What it subscribes to. The default is its inventory. */
  readonly filter?: readonly RepoId[] | "everything"
}

export const introduction = ({ isSapwood = true, isRelay = false }: Greeting): Unstamped => ({
  type: "node",
  version: 1,
  features: 1n,
  nonce: 0n,
  alias: "peer",
  agent: isSapwood ? "/sapwood:0.1/" : "/radicle:1.10.0/",
  addresses: isRelay ? [{ host: "peer.invalid", port: 1 }] : [],
})

export class GossipBench {
  state: State
  /** Since the start. */
  nowMs = 0
  skewMs = 0
  readonly done: { readonly atMs: number; readonly action: Action }[] = []
  readonly events: GossipEvent[] = []
  /** Sees the actions of each step, once its events are noted. */
  onStep: (actions: readonly Action[]) => void = () => {}
  /** Ends each fetch at once in this way. Without it, fetches go on until they are ended. */
  fetchesEnd: { readonly failure: Extract<Input, { type: "fetched" }>["failure"] } | undefined = {
    failure: undefined,
  }

  readonly #kept = new Map<string, Announcement>()
  #wakeAtMs = Infinity
  #linkCount = 0
  #saidCount = 0

  constructor(
    { tuning, ...settings }: BenchSettings = {},
    reserved: { until: number; beforeLeap?: number } = { until: 0 },
  ) {
    const rate = { fillRate: 5, capacity: 100_000 }
    const usual = {
      self,
      alias: "self",
      addresses: [],
      isRelay: false,
      isDynamic: false,
      trustsInsecurePeers: false,
    }
    const bounds = {
      connectionsMax: { inbound: 128, outbound: 16 },
      rates: { inbound: rate, outbound: rate },
    }
    this.state = initialState(
      {
        ...usual,
        ...bounds,
        defaultPolicy: "block",
        fetchesPerPeerMax: 1,
        ...settings,
        tuning: { ...defaultTuning, ...tuning },
      },
      {
        seeding: [],
        following: [],
        replicas: [],
        reservedUntil: reserved.until,
        beforeLeap: reserved.beforeLeap,
      },
    )
  }

  get wallClock(): number {
    return startMs + this.nowMs + this.skewMs
  }

  /** Gives what the input, and all that is due, made it do. */
  give(input: Input = { type: "tick" }): Action[] {
    const [pending, actions] = [[input, { type: "tick" }] as Input[], [] as Action[]]
    for (const next of pending) {
      const stepped = step(this.state, next, { now: startMs + this.nowMs, wallClock: this.wallClock })
      this.state = stepped.state
      for (const event of stepped.events)
        if (event.type === "heard") this.#kept.set(subjectOf(event.announcement), event.announcement)
      this.events.push(...stepped.events)
      this.onStep(stepped.actions)
      for (const action of stepped.actions) {
        if (action.type === "wakeAt") this.#wakeAtMs = action.time - startMs
        else actions.push(action)
        const reply = this.#replyTo(action)
        if (reply) pending.push(reply, { type: "tick" })
      }
    }
    this.done.push(...actions.map((action) => ({ atMs: this.nowMs, action })))
    return actions
  }

  /** It is woken only when it has asked to be. The `alive` links carry Git data meanwhile, which keeps them open. */
  wait(durationMs: number, ...alive: Link[]): void {
    const endMs = this.nowMs + durationMs
    for (let beatMs = alive.length > 0 ? this.nowMs : Infinity; Math.min(this.#wakeAtMs, beatMs) <= endMs;) {
      this.nowMs = Math.min(this.#wakeAtMs, beatMs)
      if (this.nowMs < beatMs) this.give()
      else for (const link of alive) this.give({ type: "active", link })
      if (this.nowMs === beatMs) beatMs += 49_999
    }
    this.nowMs = endMs
  }

  linkTo(peer: NodeId, link: Partial<Link> = {}): Link {
    const usual = {
      direction: "outbound",
      transport: "bench",
      isSecure: true,
      address: "",
      publicHost: undefined,
    } as const
    return { id: ++this.#linkCount, peer, ...usual, ...link }
  }

  /** Connects a peer, who then greets as a node does. */
  meet(peer: NodeId, greeting: Greeting = {}, given: Partial<Link> = {}): Link {
    const [link, { inventory = [], filter = inventory }] = [this.linkTo(peer, given), greeting]
    this.give({ type: "connected", link, since: 0 })
    this.say(link, introduction(greeting))
    this.say(link, { type: "inventory", repos: inventory })
    this.subscribe(link, filter, this.wallClock)
    return link
  }

  subscribe(link: Link, repos: NonNullable<Greeting["filter"]>, since: number, until = Infinity): Action[] {
    const filter = repos === "everything" ? matchEverything() : makeFilter(repos)
    return this.give({ type: "received", link, message: { type: "subscribe", filter, since, until } })
  }

  announcementOf(author: NodeId, said: Unstamped): Announcement {
    const timestamp = said.timestamp ?? this.wallClock + ++this.#saidCount
    return { type: "announcement", author, statement: { ...said, timestamp }, bytes: new Uint8Array() }
  }

  deliver(link: Link, announcement: Announcement, given: Partial<AnnouncementFacts> = {}): Action[] {
    const previous = this.#kept.get(subjectOf(announcement))
    const isAuthorKnown = this.#kept.has(`${announcement.author} node`)
    const usual = { isAuthentic: true, isAddressBookFull: false, isRoutingTableFull: false }
    return this.give({
      type: "announced",
      link,
      announcement,
      facts: { ...usual, previous, isAuthorKnown, ...given },
    })
  }

  say(link: Link, said: Unstamped): Action[] {
    return this.deliver(link, this.announcementOf(link.peer, said))
  }

  /** Stores a repository with these signed refs. */
  hold(
    repo: RepoId,
    namespaces: Record<NodeId, Oid>,
    more: { audience?: NodeId[] | null; delegates?: NodeId[]; changed?: NodeId[] } = {},
  ): Action[] {
    const { audience = null, delegates = [self], changed = [] } = more
    return this.give({ type: "stored", repo, status: { repo, namespaces, audience, delegates }, changed })
  }

  /** Seeds and stores repositories in which only this node has written. */
  found(...repos: RepoId[]): void {
    for (const repo of repos) {
      this.give({ type: "seeding", repo, policy: "all" })
      this.hold(repo, { [self]: commitAt(0) })
    }
  }

  /** Its actions of one type from a time on, each with the time since then. */
  all<Type extends Action["type"]>(
    type: Type,
    sinceMs = 0,
  ): (Extract<Action, { type: Type }> & { afterMs: number })[] {
    return this.done.flatMap(({ atMs, action }) =>
      action.type === type && atMs >= sinceMs
        ? [{ ...(action as Extract<Action, { type: Type }>), afterMs: atMs - sinceMs }]
        : [],
    )
  }

  /** How long after a time it sent each message of one type on a link. */
  sendings(link: Link, type: string, sinceMs = 0): number[] {
    return this.all("send", sinceMs).flatMap((it) =>
      it.link.id === link.id && it.message.type === type ? [it.afterMs] : [],
    )
  }

  #replyTo(action: Action): Input | undefined {
    if (action.type === "fetch")
      return this.fetchesEnd && { type: "fetched", want: action.want, ...this.fetchesEnd }
    if (action.type !== "readReplay") return undefined
    const { link, since, until, after = "0" } = action
    const due = [...this.#kept.values()].filter(
      ({ statement }) => statement.timestamp >= since && statement.timestamp < until,
    )
    const end = Number(after) + 2
    return {
      type: "replayed",
      link,
      page: due.slice(Number(after), end),
      after: end < due.length ? String(end) : undefined,
    }
  }
}
