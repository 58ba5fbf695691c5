/** What a node does unasked, so that it and its peers come to hold the same. */
import { ok } from "node:assert"
import fc from "fast-check"
import type { RepoId } from "../../src/core/ids.ts"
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
  sumsOf,
  upTo,
} from "./bench.ts"
import { beside, fetchesSince, other, patientWaitsMs, peer, repo, settledMs, usual } from "./neighbour.ts"

const rounds = (options: LawOptions) =>
  law(
    "peers catch up on connecting and in rounds, which with Heartwood cover the unsettled and every other once a day",
    fc.tuple(fc.boolean(), fc.boolean(), fc.constantFrom(2, 50)),
    { runs: 8, ...options },
    ([isSapwood, isRelay, count]) => {
      const [bench, inventory] = [
        new GossipBench(),
        upTo(isSapwood ? 2 : count)
          .map(repoAt)
          .sort(),
      ]
      const busy = inventory.at(-1) as RepoId
      bench.found(...inventory)
      bench.wait(hourMs)
      const link = bench.meet(peer, { isSapwood, isRelay, inventory: [...inventory, repoAt(99)] })
      bench.wait(10 * minuteMs, link)
      const refs = { ...usual, ...(!isSapwood && { [peer]: commitAt(5) }) }
      bench.say(link, { type: "refs", repo: busy, refs: Object.entries(refs) as never })
      bench.hold(busy, refs, { changed: isSapwood ? [] : [peer] })
      // To list the same again is no reason to catch up.
      bench.say(link, { type: "inventory", repos: inventory })
      bench.wait(isSapwood ? hourMs : 13 * hourMs, link)

      const minutes = [0, 1, ...upTo(30).map((round) => 6 + 30 * round)].filter(
        (it) => it * minuteMs <= bench.nowMs - hourMs,
      )
      agrees(
        bench.sendings(link, "node", hourMs),
        minutes.map((it) => it * minuteMs),
        "greetings",
      )
      const sent = bench.all("send", hourMs)
      const reachesBackMs = sent.flatMap(({ message, afterMs }) =>
        message.type === "subscribe" && afterMs > 0
          ? [bench.wallClock - bench.nowMs + hourMs + afterMs - message.since]
          : [],
      )
      agrees([...new Set(reachesBackMs)], [isSapwood || isRelay ? 0 : hourMs], "how far back it asks")
      const inventories = new Set(
        sent.flatMap(({ message }) => (message.type === "inventory" ? [message.timestamp] : [])),
      )
      agrees(inventories.size, isSapwood ? 1 : 2, "how often it signs its inventory")
      if (isSapwood) {
        const times = minutes
          .filter((it) => it !== 1)
          .flatMap((it) => sumsOf([it * minuteMs, ...patientWaitsMs]))
        agrees(
          bench.sendings(link, "refs", hourMs),
          times.flatMap((atMs) => [atMs, atMs]),
          "announcements",
        )
        return agrees(bench.all("fetch"), [], "fetches")
      }
      const share = Math.ceil(count / 48)
      const fetched = (minute: number) =>
        bench
          .all("fetch", hourMs)
          .flatMap(({ afterMs, want }) => (Math.floor(afterMs / minuteMs) === minute ? [want.repo] : []))
          .sort()
      agrees([0, 1, 10].map(fetched), [inventory, [], [busy]], "the first fetches")
      for (const [round, minute] of minutes.slice(2).entries()) {
        const quiet = upTo(share).map((index) => inventory[(round * share + index) % count])
        agrees(
          fetched(minute),
          [...new Set(round === 1 ? [...quiet, busy] : quiet)].toSorted((a, b) => (`${a}` < `${b}` ? -1 : 1)),
          `the fetches of minute ${minute}`,
        )
      }
    },
  )

const lateSubscription = (options: LawOptions) =>
  law(
    "a peer is told of what it lists or may see, however late its first subscription comes",
    fc.tuple(fc.constantFrom(0, 999, 30 * secondMs), fc.boolean()),
    { runs: 12, ...options },
    ([delayMs, isPrivate]) => {
      const bench = new GossipBench()
      bench.give({ type: "seeding", repo, policy: "all" })
      bench.hold(repo, usual, { audience: isPrivate ? [self, peer] : null })
      const link = bench.linkTo(peer)
      bench.give({ type: "connected", link, since: 0 })
      bench.say(link, introduction({}))
      bench.say(link, { type: "inventory", repos: isPrivate ? [] : [repo] })
      bench.wait(delayMs)
      const sinceMs = bench.nowMs
      bench.subscribe(link, [], bench.wallClock)
      bench.wait(secondMs)
      ok(bench.sendings(link, "refs", sinceMs).length > 0, "it is not told")
    },
  )

const missing = (options: LawOptions) =>
  law(
    "a repository that is seeded and missing is asked for each minute, but only where that gives nothing away",
    fc.record({
      names: fc.constantFrom("in its inventory", "by its refs", "nothing", "too many to list"),
      link: fc.record({ isSecure: fc.boolean(), direction: fc.constantFrom("inbound", "outbound") }),
      isChosen: fc.boolean(),
      trustsInsecurePeers: fc.constantFrom(false, false, true),
      isPatient: fc.boolean(),
      failure: fc.constantFrom("not-offered", "not-offered", "too-large"),
    }),
    { runs: 60, ...options },
    ({ names, link: given, isChosen, trustsInsecurePeers, isPatient, failure }) => {
      const bench = new GossipBench({ trustsInsecurePeers })
      const inventory =
        names === "too many to list" ? fullInventory() : names === "in its inventory" ? [repo] : []
      if (isChosen) bench.give({ type: "chosen", node: peer })
      const link = bench.meet(peer, { inventory, filter: [] }, given)
      if (names === "by its refs") bench.say(link, { type: "refs", repo, refs: [[peer, commitAt(1)]] })
      bench.wait(settledMs, link)
      bench.fetchesEnd = { failure }
      bench.give({ type: "seeding", repo, policy: "all", isPatient })
      bench.wait(200 * secondMs, link)
      const isGuess = names === "too many to list"
      const isAsked =
        (names !== "nothing" && !isGuess) ||
        (trustsInsecurePeers && !given.isSecure) ||
        (isGuess && isChosen && (given.isSecure || given.direction === "outbound"))
      const count = !isAsked ? 0 : isGuess || failure === "too-large" ? 1 : 4
      agrees(
        fetchesSince(bench, settledMs),
        upTo(count).map((minute) => minute * minuteMs + (isPatient ? 10 * secondMs : 0)),
        "fetches",
      )
    },
  )

let listed: RepoId[] | undefined
const fullInventory = () => (listed ??= upTo(limits.inventoryReposMax).map((index) => repoAt(index + 100)))

const widening = (options: LawOptions) =>
  law(
    "when more comes into scope its seeds are asked, and otherwise they are left alone",
    fc.tuple(
      fc.constantFrom("all", "followed"),
      fc.constantFrom(
        "follow",
        "unfollow",
        "unblock",
        "new delegate",
        "same delegates",
        "other scope",
        "same scope",
      ),
    ),
    { runs: 50, ...options },
    ([scope, change]) => {
      const bench = new GossipBench()
      bench.give({ type: "following", node: other, policy: change === "unblock" ? "block" : undefined })
      const links = [beside(bench, true), bench.meet(nodeAt(3))]
      bench.give({ type: "seeding", repo, policy: scope })
      bench.wait(5 * secondMs, ...links)
      const sinceMs = bench.nowMs
      if (change.endsWith("scope"))
        bench.give({
          type: "seeding",
          repo,
          policy: (change === "same scope") === (scope === "all") ? "all" : "followed",
        })
      else if (change.includes("delegate"))
        bench.hold(repo, usual, { delegates: change === "new delegate" ? [self, other] : [self] })
      else bench.give({ type: "following", node: other, policy: change === "follow" ? "follow" : undefined })
      const isWider = [
        "unblock",
        "other scope",
        ...(scope === "followed" ? ["follow", "new delegate"] : []),
      ].includes(change)
      agrees(
        bench.all("fetch", sinceMs).map(({ link }) => link.peer),
        isWider ? [peer] : [],
        "fetches",
      )
    },
  )

const holdings = (options: LawOptions) =>
  law(
    "peers hear at once what a node holds, and of a new repository only after it has subscribed to that",
    fc.tuple(
      fc.constantFrom("block", "all"),
      fc.constantFrom("stored", "asked", "unseeded", "made private", "subscribed to"),
    ),
    { runs: 30, ...options },
    ([defaultPolicy, change]) => {
      const [bench, second] = [new GossipBench({ defaultPolicy }), repoAt(1)]
      const link = beside(bench, true)
      if (change === "subscribed to") bench.found(second)
      else bench.subscribe(link, "everything", bench.wallClock)
      bench.wait(5 * secondMs)
      const sinceMs = bench.nowMs
      bench.give({ type: "announce", repo: undefined })
      if (change === "stored") bench.found(second)
      if (change === "asked") bench.give({ type: "announce", repo })
      if (change === "unseeded") bench.give({ type: "seeding", repo, policy: "block" })
      if (change === "made private") bench.hold(repo, usual, { audience: [self] })
      if (change === "subscribed to") bench.subscribe(link, [second], bench.wallClock)
      bench.wait(1200)
      const isRelisted = ["stored", "unseeded", "made private"].includes(change)
      agrees(bench.sendings(link, "inventory", sinceMs), isRelisted ? [0, secondMs] : [0], "inventories")
      agrees(
        bench.sendings(link, "subscribe", sinceMs),
        defaultPolicy === "all" ? [] : isRelisted ? [0, secondMs] : [0],
        "subscriptions",
      )
      agrees(
        bench.sendings(link, "refs", sinceMs),
        change === "stored" ? [secondMs] : isRelisted ? [] : [0],
        "refs",
      )
      ok(bench.all("close").length === 0)
    },
  )

export const catchingUpLaws = (options: LawOptions): AcceptanceCase[] =>
  [rounds, lateSubscription, missing, widening, holdings].map((made) => made(options))
