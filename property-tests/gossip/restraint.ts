/** A node says no more than its peers will take: not too fast, not to too many, and not from the future. */
import { ok } from "node:assert"
import fc from "fast-check"
import type { Link } from "../../src/core/gossip/state.ts"
import { limits } from "../../src/core/limits.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { agrees, law, type LawOptions } from "../laws/law.ts"
import {
  commitAt,
  GossipBench,
  hourMs,
  introduction,
  minuteMs,
  nodeAt,
  repoAt,
  secondMs,
  self,
  upTo,
} from "./bench.ts"

const [peer, repo] = [nodeAt(1), repoAt(0)]

/** Heartwood's bucket holds 1,024 messages, and gains 5 for each whole second in which none came. */
const isEverEmptied = (timesMs: readonly number[]): boolean => {
  let tokens = 1024
  return timesMs.some((atMs, index) => {
    tokens = Math.min(1024, tokens + 5 * Math.floor((atMs - (timesMs[index - 1] ?? 0)) / 1000))
    return --tokens < 0
  })
}

const places = [
  { host: "seed.invalid", publicHost: "seed.invalid", paces: "all" },
  { host: "10.0.0.1", paces: "Heartwood" },
  { host: "127.0.0.1", paces: "none" },
  { paces: "none" },
] as const

const pacing = (options: LawOptions) =>
  law(
    "a burst never empties a peer's rate limit, also across connections, and its last word gets through",
    fc.tuple(
      fc.constantFrom(...places),
      fc.boolean(),
      fc.constantFrom("inbound", "outbound"),
      fc.constantFrom("10.0.0.2", "self.invalid"),
      fc.boolean(),
    ),
    { runs: 16, reaches: ["paced", "not paced", "paced for a proxy alone"], ...options },
    ([{ paces, ...place }, isSapwood, direction, host, turnsPrivate], reach) => {
      const bench = new GossipBench({
        isRelay: true,
        addresses: [{ host, port: 1 }],
        tuning: { announceIntervalMs: 0 },
      })
      const [quiet, source] = [repoAt(1), bench.meet(nodeAt(2))]
      bench.found(repo, quiet)
      const meet = () => bench.meet(peer, { isSapwood, filter: "everything" }, { ...place, direction })
      const write = (version: number, to = repo) =>
        bench.hold(to, { [self]: commitAt(version) }, { changed: [self] })
      const first = meet()
      for (const version of upTo(600)) write(version)
      bench.give({ type: "disconnected", link: first, reason: "gone" })
      meet()
      for (const version of upTo(500)) write(600 + version)
      for (const index of upTo(6))
        bench.deliver(source, bench.announcementOf(nodeAt(10 + index), introduction({})))
      write(1, quiet)
      if (turnsPrivate) bench.hold(quiet, { [self]: commitAt(1) }, { audience: [self] })
      bench.wait(10 * secondMs)

      const sent = bench.all("send").filter((it) => it.link.peer === peer)
      const mayBeProxied = "host" in place && direction === "inbound" && host === "self.invalid"
      const isPaced = paces === "all" || (paces === "Heartwood" && !isSapwood) || mayBeProxied
      agrees(isEverEmptied(sent.map(({ afterMs }) => afterMs)), !isPaced, "whether it exceeds the limit")
      reach(
        isPaced ? "paced" : "not paced",
        mayBeProxied && paces === "none" ? "paced for a proxy alone" : "",
      )
      const lastOf = (id: string) =>
        sent
          .flatMap(({ message }) => (message.type === "refs" && message.repo === id ? [message.refs] : []))
          .at(-1)
      agrees(lastOf(repo), [[self, commitAt(1099)]], "its last word")
      if (!isPaced) return
      agrees(lastOf(quiet)?.[0]?.[1] === commitAt(1), !turnsPrivate, "whether what waited is told")
      const late = sent.filter(({ afterMs }) => afterMs > 0)
      agrees(sent.length - late.length, 900 - 2, "the burst")
      agrees(
        late.slice(0, 5).map(({ afterMs }) => afterMs),
        [1200, 1200, 1200, 1200, 2400],
        "the pace",
      )
      agrees(late[0]?.message.type === "announcement", false, "whether others' announcements go first")
      agrees(
        late.flatMap(({ message }) =>
          message.type === "announcement" && message.author !== source.peer ? [message.author] : [],
        ),
        upTo(6).map((index) => nodeAt(10 + index)),
        "those that are relayed",
      )
    },
  )

const unpacing = (options: LawOptions) =>
  law(
    "what waits for a near peer goes out once, when it turns out to be Sapwood",
    fc.integer({ min: 1, max: 9 }),
    { runs: 3, ...options },
    (count) => {
      const bench = new GossipBench()
      const link = bench.linkTo(peer, { host: "10.0.0.1" })
      const ping = () =>
        bench.give({ type: "received", link, message: { type: "ping", pongSizeBytes: 0, sizeBytes: 0 } })
      bench.give({ type: "connected", link, since: 0 })
      for (const _ of upTo(900 + count)) ping()
      const earlyCount = bench.sendings(link, "pong").length
      ok(earlyCount < 900, "it is not paced")
      bench.say(link, introduction({ isSapwood: true }))
      bench.wait(10 * secondMs)
      agrees(bench.sendings(link, "pong").length, earlyCount + 1, "the answers")
    },
  )

const fanOut = (options: LawOptions) =>
  law(
    "no more peers than the fan-out are told at once, not always the same, and the others soon after",
    fc.integer({ min: 1, max: 4 }),
    { runs: 4, ...options },
    (count) => {
      const bench = new GossipBench({ isRelay: true, tuning: { fanOut: count, relayFanOut: count } })
      bench.found(repo)
      const links = upTo(7).map((index) =>
        bench.meet(nodeAt(index + 1), { inventory: [repo], isSapwood: index > 0 }),
      )
      const everFirst = { refs: new Set<number>(), announcement: new Set<number>() }
      for (const version of upTo(12)) {
        bench.wait(2 * secondMs, ...links)
        const sinceMs = bench.nowMs
        const changed = bench.hold(repo, { [self]: commitAt(version + 1) }, { changed: [self] })
        const relayed = bench.say(links[0] as Link, introduction({ isSapwood: false }))
        const told = [...changed, ...relayed].filter((it) => it.type === "send")
        for (const [type, ever] of Object.entries(everFirst)) {
          const ids = told.filter(({ message }) => message.type === type).map(({ link }) => link.id)
          // Heartwood is not left to wait, since it is not repeated to soon.
          if (version > 0)
            agrees(ids.length, type === "refs" ? count + 1 : count, `the peers that get ${type}`)
          for (const id of ids) ever.add(id)
        }
        bench.wait(1500)
        ok(
          links.every((link) => bench.sendings(link, "refs", sinceMs).length > 0),
          "a seed is never told",
        )
      }
      ok(
        everFirst.refs.size > count + 1 && everFirst.announcement.size > count,
        "the same peers are always chosen",
      )
    },
  )

const clocks = (options: LawOptions) =>
  law(
    "timestamps rise through restarts and wrong clocks, but never stay over an hour ahead",
    fc.array(
      fc.tuple(
        fc.constantFrom(0, 0, -59_999, minuteMs, -30 * minuteMs, 20 * minuteMs, 5 * hourMs, 900 * hourMs),
        fc.boolean(),
      ),
      { maxLength: 10 },
    ),
    { runs: 80, reaches: ["set back"], ...options },
    (story, reach) => {
      let bench = new GossipBench()
      let [link, believed, version] = [bench.meet(peer, { filter: "everything" }), 0, 0]
      for (const [skewMs, restarts] of story) {
        // A node remembers the timestamps from before one leap, and not two.
        if (Math.min(skewMs, bench.skewMs) > hourMs && skewMs !== bench.skewMs) continue
        const [stepMs, { nowMs }] = [skewMs - bench.skewMs, bench]
        if (restarts)
          bench = Object.assign(
            new GossipBench(
              {},
              bench.events.findLast((it) => it.type === "reserved"),
            ),
            { nowMs },
          )
        const count = bench.done.length
        bench.skewMs = skewMs
        if (restarts) link = bench.meet(peer, { filter: "everything" })
        const isGreeted = bench.give().some((it) => it.type === "send" && it.message.type === "node")
        if (!restarts && Math.abs(stepMs) !== 59_999)
          agrees(isGreeted, Math.abs(stepMs) >= minuteMs, "whether it greets anew")
        bench.found(repo)
        bench.wait(1500)
        bench.hold(repo, { [self]: commitAt(++version) }, { changed: [self] })
        const said = bench.done
          .slice(count)
          .flatMap(({ action }) =>
            action.type === "send" && "timestamp" in action.message ? [action.message] : [],
          )
        const last = said.at(-1)
        ok(
          last?.type === "refs" && bench.sendings(link, "refs", bench.nowMs).length > 0,
          "the change is not announced",
        )
        ok(
          said.every(({ timestamp }) => timestamp <= bench.wallClock + hourMs),
          "a timestamp is over an hour ahead",
        )
        ok(last.timestamp >= bench.wallClock, "a timestamp lags behind the clock")
        // A peer with the right time takes what is under an hour ahead, and only if it is above the last that it took.
        if (skewMs > hourMs) continue
        ok(last.timestamp > believed, "a peer would ignore it")
        reach(believed > bench.wallClock ? "set back" : "")
        believed = last.timestamp
      }
    },
  )

const fastClock = (options: LawOptions) =>
  law(
    "what was kept under a fast clock is not replayed, and does not silence its author",
    fc.constantFrom(2, 900),
    { runs: 2, ...options },
    (hours) => {
      const bench = new GossipBench({ isRelay: true })
      bench.skewMs = hours * hourMs
      const link = bench.meet(peer)
      bench.skewMs = 0
      const listener = bench.meet(nodeAt(2))
      bench.subscribe(listener, "everything", 0)
      bench.wait(secondMs)
      agrees(bench.sendings(listener, "announcement"), [], "replays")
      bench.say(link, { ...introduction({}), timestamp: bench.wallClock })
      agrees(bench.sendings(listener, "announcement"), [secondMs], "relays")
    },
  )

const bounds = (options: LawOptions) =>
  law(
    "an announcement keeps to the protocol's limits, with what matters most first",
    fc.constantFrom(0, 5),
    { runs: 3, ...options },
    (extra) => {
      const bench = new GossipBench({ defaultPolicy: "all" })
      const repos = upTo(limits.inventoryReposMax + extra)
        .map(repoAt)
        .sort()
      for (const one of repos) bench.hold(one, one === repos.at(-1) ? { [self]: commitAt(0) } : {})
      const nodes = upTo(limits.announcedRefsMax + extra).map(
        (index) => `z${String(index).padStart(4, "0")}` as typeof self,
      )
      const link = bench.meet(peer, { filter: [repo] })
      bench.wait(minuteMs / 2)
      bench.hold(repo, Object.fromEntries([...nodes, self].map((node) => [node, commitAt(1)])), {
        changed: nodes.slice(-1),
      })
      const said = bench.all("send").flatMap(({ link: to, message }) => (to.id === link.id ? [message] : []))
      const [inventory, refs] = [
        said.find((it) => it.type === "inventory"),
        said.findLast((it) => it.type === "refs"),
      ]
      agrees(
        [inventory?.repos.length, inventory?.repos.includes(repos.at(-1) ?? repo)],
        [limits.inventoryReposMax, true],
        "the inventory",
      )
      agrees(
        refs?.refs.map(([node]) => node),
        [nodes.at(-1), self, ...nodes.slice(0, limits.announcedRefsMax - 2)],
        "the refs",
      )
    },
  )

const backlog = (options: LawOptions) =>
  law(
    "catching up stays in the background: so many repositories at a time for all peers, and few fetches queued",
    fc.tuple(fc.constantFrom(1, 2), fc.boolean()),
    { runs: 6, ...options },
    ([peerCount, isSapwood]) => {
      const [bench, inventory] = [new GossipBench(), upTo(160).map(repoAt)]
      bench.found(...inventory)
      bench.wait(hourMs)
      bench.fetchesEnd = undefined
      const links = upTo(peerCount).map((index) =>
        bench.meet(nodeAt(index + 1), { isSapwood, inventory: [...inventory, repoAt(999)] }),
      )
      bench.wait(4 * secondMs)
      const times = links.flatMap((link) => bench.sendings(link, "refs", hourMs))
      // One fetch runs and eight wait, and none of them ends.
      agrees(times.length, peerCount * (isSapwood ? inventory.length : 9), "announcements")
      const dueAtMs = (count: number) => Math.floor(count / 64) * 250
      if (isSapwood)
        agrees(
          times.sort((a, b) => a - b),
          upTo(times.length).map(dueAtMs),
          "their times",
        )
    },
  )

const overflow = (options: LawOptions) =>
  law(
    "what waits for a paced peer is bounded, and others' announcements are the first to go",
    fc.constantFrom(10, 100),
    { runs: 2, ...options },
    (extra) => {
      const bench = new GossipBench({ isRelay: true })
      const [source, link] = [bench.meet(nodeAt(2)), bench.meet(peer, {}, places[0])]
      const count = 900 + limits.outboxMessagesMax + extra
      for (const index of upTo(count))
        bench.deliver(source, bench.announcementOf(`z${index}` as typeof self, introduction({})))
      bench.give({ type: "received", link, message: { type: "ping", pongSizeBytes: 0, sizeBytes: 0 } })
      bench.wait(50 * secondMs)
      agrees(bench.sendings(link, "pong"), [1200], "the answer to a ping")
      bench.wait(4 * minuteMs, source, link)
      const late = bench.sendings(link, "announcement", 1).length
      ok(late < limits.outboxMessagesMax && late > limits.outboxMessagesMax - 10, `${late} were kept waiting`)
    },
  )

export const restraintLaws = (options: LawOptions): AcceptanceCase[] =>
  [pacing, unpacing, fanOut, clocks, fastClock, bounds, backlog, overflow].map((made) => made(options))
