/** Among peers that say anything, a node keeps, relays, fetches and gives away what the model says. */
import { ok } from "node:assert"
import fc from "fast-check"
import { obstacleTo } from "../../src/core/gossip/obstacle.ts"
import type { Action } from "../../src/core/gossip/protocol.ts"
import type { Link } from "../../src/core/gossip/state.ts"
import type { NodeId, RepoId } from "../../src/core/ids.ts"
import { filterMatches } from "../../src/core/wire/filter.ts"
import type { Announcement } from "../../src/core/wire/message.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { mostly } from "../histories/documents.ts"
import { agrees, law, type LawOptions, type Reach } from "../laws/law.ts"
import * as model from "../model/gossip.ts"
import { commitAt, GossipBench, hourMs, introduction, minuteMs, nodeAt, repoAt, self, upTo } from "./bench.ts"

const [nodes, repos] = [upTo(6).map(nodeAt), upTo(3).map(repoAt)]
const someRepos = fc.subarray(repos)
const rarely = mostly([false], [true])
const verbs = "refs refs refs refs refs inventory inventory node echo echo meet meet store store wait wait"

const doings = fc.record({
  do: mostly(verbs.split(" "), "subscribe subscribe part seed follow remove".split(" "), 4),
  peer: fc.constantFrom(...nodes.slice(1, 5)),
  /** Nothing for the peer itself. */
  author: mostly<NodeId | undefined>([undefined], nodes, 1),
  repo: mostly(repos.slice(0, 1), repos, 1),
  repos: someRepos,
  filter: fc.oneof(someRepos, fc.constant("everything" as const)),
  refs: fc.uniqueArray(fc.tuple(fc.constantFrom(...nodes.slice(0, 4)), fc.nat(2)), {
    selector: ([node]) => node,
    maxLength: 3,
  }),
  audience: mostly<NodeId[] | null>([null], [nodes.slice(0, 3), nodes.slice(0, 2), nodes.slice(0, 1)], 3),
  policy: fc.constantFrom(0, 1, 2, 3),
  ageMs: mostly<number | undefined>(
    [undefined],
    [0, 5000, 4999, minuteMs, 2 * minuteMs, hourMs, hourMs + 1, -1, -hourMs, -hourMs - 1],
    3,
  ),
  waitMs: mostly([10, 2000], [minuteMs, hourMs], 6),
  isSapwood: mostly([true], [false], 2),
  isSecure: mostly([true], [false], 3),
  isRelay: fc.boolean(),
  isForged: mostly([false], [true], 30),
  isAddressBookFull: mostly([false], [true], 2),
  isRoutingTableFull: mostly([false], [true], 3),
  isNoSeed: rarely,
})
type Doing = typeof doings extends fc.Arbitrary<infer A> ? A : never

const settings = fc.record({
  isRelay: mostly([true], [false], 4),
  trustsInsecurePeers: mostly([false], [true], 5),
  defaultPolicy: fc.constantFrom("block", "all", "all", "followed"),
})

const commitOf = (node: NodeId, version: number) => commitAt(10 * nodes.indexOf(node) + version)

/** What holds of every message and every fetch, whatever led to it. */
const watch = (bench: GossipBench, known: model.Knowledge, reach: Reach) => {
  const stamps = new Set<number>()
  let last = 0
  return (action: Action): void => {
    const peer = "link" in action ? known.peers.get(action.link.peer) : undefined
    if (action.type === "fetch") {
      const { repo, refs } = action.want
      ok(
        peer && model.scopeIn(known, repo) !== "block" && !model.isSecret(known, peer.link, repo),
        "it makes a fetch that it must not",
      )
      agrees(action.news, refs && model.newsIn(known, repo, refs), "what it fetches")
      ok(action.news?.length !== 0, "it fetches nothing new")
    }
    if (action.type !== "send") return
    const { message } = action
    ok(peer, "it sends on a link that is closed")
    if (message.type === "subscribe") {
      const due = repos.filter(
        (repo) => known.defaultPolicy !== "block" || model.isOffered(known, peer.link, repo),
      )
      agrees(
        repos.filter((repo) => filterMatches(message.filter, repo)),
        due,
        "its filter",
      )
    }
    const statement = message.type === "announcement" ? message.statement : "timestamp" in message && message
    ok(!statement || model.mayHear(known, peer, statement), `it tells ${peer.link.peer} what it must not`)
    if (!("timestamp" in message)) return
    if (message.type === "inventory") agrees(message.repos, model.inventoryIn(known), "its inventory")
    if (message.type === "refs")
      agrees(Object.fromEntries(message.refs), known.copies.get(message.repo)?.namespaces, "its refs")
    const reserved = bench.events.findLast((event) => event.type === "reserved")
    ok(message.timestamp <= (reserved?.until ?? 0), "it uses a timestamp that it has not logged")
    ok(stamps.has(message.timestamp) || message.timestamp > last, "its timestamps do not rise")
    stamps.add(message.timestamp)
    last = Math.max(last, message.timestamp)
    if (message.type === "refs")
      reach(known.copies.get(message.repo)?.audience ? "told of a private one" : "")
  }
}

const obstacleIn = (known: model.Knowledge, repo: RepoId): string | undefined => {
  const [peers, audience] = [[...known.peers.values()], known.copies.get(repo)?.audience]
  if (model.scopeIn(known, repo) === "block") return "not-seeded"
  if (audience?.length === 1) return "no-audience"
  if (peers.length === 0) return "no-peer"
  if (!audience) return peers.some(({ inventory }) => inventory.includes(repo)) ? "none" : undefined
  if (peers.some(({ link }) => !model.isSecret(known, link, repo))) return "none"
  return peers.some(({ link }) => audience.includes(link.peer)) ? "insecure-peers" : "no-allowed-peer"
}

const player = (bench: GossipBench, known: model.Knowledge, reach: Reach) => {
  let lastSaid: Announcement | undefined
  const links = () => [...known.peers.values()].map(({ link }) => link as Link)
  const relayed = (actions: Action[]) =>
    actions.flatMap((it) =>
      it.type === "send" && it.message.type === "announcement" ? [{ to: it.link.peer, ...it.message }] : [],
    )

  const hear = (from: model.Peer, announcement: Announcement, next: Partial<Doing> = {}) => {
    const { isForged = false, isAddressBookFull = false, isRoutingTableFull = false } = next
    const given = { isAuthentic: !isForged, isAddressBookFull, isRoutingTableFull }
    const {
      relayedTo = [],
      news = [],
      ...due
    } = model.receive(known, from, announcement, { ...given, nowMs: bench.wallClock })
    if (due.refusal) known.peers.delete(from.link.peer)
    const [eventCount, { author, statement }] = [bench.events.length, announcement]
    const actions = bench.deliver(from.link as Link, announcement, given)
    const found = {
      refusal: actions.find((it) => it.type === "close")?.refusal,
      isKept: bench.events.slice(eventCount).some(({ type }) => type === "heard") || undefined,
      confirms: actions.filter((it) => it.type === "heldBy").find(({ seed }) => seed === author)?.at,
    }
    agrees(found, due, "the reception")
    agrees(
      relayed(actions)
        .map(({ to }) => to)
        .sort(),
      relayedTo,
      "those that it is relayed to",
    )
    const speaker = known.peers.get(author)
    if (
      speaker &&
      statement.type === "refs" &&
      news.length > 0 &&
      !model.isSecret(known, speaker.link, statement.repo)
    )
      ok(
        actions.some(
          (it) => it.type === "fetch" && it.link.peer === author && it.want.repo === statement.repo,
        ),
        "it does not fetch news",
      )
    reach(
      due.refusal ?? "",
      due.confirms ? "confirmed" : "",
      due.isKept && isAddressBookFull && statement.type === "node" && !speaker ? "kept in a full book" : "",
      news.length > 0 ? "fetched" : "",
      relayedTo.length > 0 ? `relayed ${statement.type}` : "",
    )
    lastSaid = announcement
  }

  const subscribe = (peer: model.Peer, { filter, ageMs = 0 }: Doing) => {
    const [since, atMs, count] = [bench.wallClock - ageMs, bench.nowMs, bench.done.length]
    peer.filter = filter
    bench.subscribe(peer.link as Link, filter, since)
    bench.wait(2000)
    const isDue = ({ author, statement }: model.Announcement) =>
      author !== peer.link.peer &&
      known.following.get(author) !== "block" &&
      statement.timestamp >= since &&
      model.mayHear(known, peer, statement)
    const replayed = relayed(bench.done.slice(count).map(({ action }) => action))
    agrees(
      replayed.map(model.subjectOf),
      known.isRelay ? [...known.kept.values()].filter(isDue).map(model.subjectOf) : [],
      `the replay at ${atMs}`,
    )
    reach(replayed.length > 2 ? "replayed" : "")
  }

  const meet = (next: Doing) => {
    const link = bench.linkTo(next.peer, { isSecure: next.isSecure })
    const peer = {
      link,
      sinceMs: bench.wallClock,
      isSapwood: false,
      isRelay: false,
      inventory: [],
      filter: undefined,
      shortcuts: new Map(),
    }
    known.peers.set(next.peer, peer)
    const greeting = bench
      .give({ type: "connected", link, since: 7 })
      .filter((it) => it.type === "send" && it.link.id === link.id)
    agrees(
      greeting.slice(0, 3).map((it) => it.type === "send" && it.message.type),
      ["node", "inventory", "subscribe"],
      "its greeting",
    )
    const [asked] = greeting.flatMap((it) =>
      it.type === "send" && it.message.type === "subscribe" ? [it.message] : [],
    )
    ok(asked?.since === 7 && asked.until === Infinity, "it does not ask for what it has missed")
    hear(peer, bench.announcementOf(next.peer, introduction(next)))
    hear(peer, bench.announcementOf(next.peer, { type: "inventory", repos: next.repos }))
    if (!next.isNoSeed) subscribe(peer, next)
  }

  const store = ({ repo, refs, audience, peer }: Doing) => {
    const before = known.copies.get(repo)?.namespaces ?? {}
    const namespaces = {
      [self]: commitOf(self, 0),
      ...before,
      ...Object.fromEntries(refs.map(([node, it]) => [node, commitOf(node, it)])),
    }
    const changed = nodes.filter((node) => namespaces[node] !== before[node])
    known.superseded.set(repo, [
      ...(known.superseded.get(repo) ?? []),
      ...changed.flatMap((node) => before[node] ?? []),
    ])
    known.copies.set(repo, { namespaces, audience, delegates: [peer] })
    const atMs = bench.nowMs
    bench.hold(repo, namespaces as never, { audience, delegates: [peer], changed })
    bench.wait(10)
    const told = bench
      .all("send", atMs)
      .flatMap(({ link, message }) => (message.type === "refs" && message.repo === repo ? [link.peer] : []))
    for (const [id, other] of changed.length > 0 ? known.peers : [])
      ok(
        told.includes(id as NodeId) ||
          !model.mayHear(known, other, { type: "refs", repo, refs: [], timestamp: 0 }),
        `it does not tell ${id} of a change`,
      )
  }

  return (next: Doing): void => {
    const { peer: node, repo } = next
    const peer = known.peers.get(node)
    const say = (said: Parameters<GossipBench["say"]>[1]) => {
      const timestamp = next.ageMs === undefined ? undefined : bench.wallClock - next.ageMs
      if (peer) hear(peer, bench.announcementOf(next.author ?? node, { ...said, timestamp }), next)
    }
    if (next.do === "wait") bench.wait(next.waitMs, ...links())
    else if (next.do === "store") store(next)
    else if (next.do === "remove") {
      for (const table of [known.copies, known.superseded]) table.delete(repo)
      bench.give({ type: "stored", repo, status: undefined, changed: [] })
    } else if (next.do === "seed") {
      const policy = (["all", "followed", "block", undefined] as const)[next.policy]
      known.seeding.set(repo, policy)
      bench.give({ type: "seeding", repo, policy })
    } else if (next.do === "follow") {
      const [policy, followed] = [
        (["follow", "follow", "block", undefined] as const)[next.policy],
        next.author ?? node,
      ]
      known.following.set(followed, policy)
      if (policy === "block") known.peers.delete(followed)
      bench.give({ type: "following", node: followed, policy })
    } else if (!peer) {
      if (known.following.get(node) !== "block") meet(next)
    } else if (next.do === "part") {
      known.peers.delete(node)
      bench.give({ type: "disconnected", link: peer.link as Link, reason: "gone" })
    } else if (next.do === "subscribe") subscribe(peer, next)
    else if (next.do === "echo" && lastSaid)
      hear(
        peer,
        next.isRelay
          ? lastSaid
          : bench.announcementOf(lastSaid.author, { ...lastSaid.statement, timestamp: undefined }),
      )
    else if (next.do === "node") say({ ...introduction(next), ...(next.isNoSeed && { features: 2n }) })
    else if (next.do === "inventory") say({ type: "inventory", repos: next.repos })
    else if (next.do === "refs")
      say({ type: "refs", repo, refs: next.refs.map(([of, it]) => [of, commitOf(of, it)]) })
    const [found = "none", due] = [obstacleTo(bench.state, repo)?.reason, obstacleIn(known, repo)]
    agrees(found, due ?? (found === "none" ? found : "no-seed"), "what keeps its writes in")
  }
}

export const hearingLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "an announcement is kept, relayed and acted on as the model says, and a private repository is named to its audience alone",
    fc.noBias(fc.tuple(settings, fc.array(doings, { maxLength: 120, size: "max" }))),
    {
      runs: 100,
      reaches: [
        "bad-signature",
        "future-timestamp",
        "confirmed",
        "kept in a full book",
        "fetched",
        "replayed",
        "told of a private one",
        ...["node", "inventory", "refs"].map((it) => `relayed ${it}`),
      ],
      ...options,
    },
    ([given, story], reach) => {
      const bench = new GossipBench(given)
      const tables = {
        peers: new Map(),
        copies: new Map(),
        superseded: new Map(),
        seeding: new Map(),
        following: new Map(),
        kept: new Map(),
      }
      const known: model.Knowledge = { self, ...given, ...tables }
      const [check, play] = [watch(bench, known, reach), player(bench, known, reach)]
      bench.onStep = (actions) => actions.forEach(check)
      agrees(
        obstacleTo(undefined, repoAt(0))?.reason,
        "offline",
        "what keeps the writes of a stopped node in",
      )
      for (const next of story) {
        // So that no peer is dropped for its silence.
        for (const { link } of known.peers.values()) bench.give({ type: "active", link: link as Link })
        play(next)
      }
    },
  ),
]
