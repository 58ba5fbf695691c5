/** Convergence rests on no single message: what is repeated, retried and caught up on, and when. */
import { ok } from "node:assert"
import fc from "fast-check"
import type { RepoId } from "../../src/core/ids.ts"
import { limits } from "../../src/core/limits.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { agrees, law, type LawOptions } from "../laws/law.ts"
import { commitAt, GossipBench, hourMs, minuteMs, nodeAt, repoAt, secondMs, self, upTo } from "./bench.ts"
import { sumsOf } from "./connections.ts"

const [peer, other, repo] = [nodeAt(1), nodeAt(2), repoAt(0)]
const patientWaitsMs = [5000, 20_000, 80_000]
const [usual, settledMs] = [{ [self]: commitAt(0) }, 2 * minuteMs]

/** Connected to a seed of the repository, with all that follows from the greeting over. */
const beside = (bench: GossipBench, isSapwood: boolean, inventory: readonly RepoId[] = [repo]) => {
  bench.found(...inventory)
  const link = bench.meet(peer, { isSapwood, inventory })
  bench.wait(5 * secondMs)
  for (const one of inventory) bench.say(link, { type: "refs", repo: one, refs: [[self, commitAt(0)]] })
  bench.wait(settledMs - bench.nowMs, link)
  return link
}

const fetchesSince = (bench: GossipBench, sinceMs: number) =>
  bench.all("fetch", sinceMs).map(({ afterMs }) => afterMs)

const repeats = (options: LawOptions) =>
  law(
    "a change is announced at once, and again until its seed is heard to hold it",
    fc.record({
      isSapwood: fc.boolean(),
      isPrivate: fc.boolean(),
      isSeed: fc.constantFrom(true, true, true, false),
      tuning: fc.record({
        repeatDelayMs: fc.constantFrom(700, 1500),
        repeatBackoff: fc.constantFrom(1.5, 2),
        repeatsMax: fc.nat(5),
      }),
      echoAfterMs: fc.constantFrom(100, 3333, 7777, 30_001, 200_000),
      isBurst: fc.boolean(),
    }),
    { runs: 60, ...options },
    ({ isSapwood, isPrivate, isSeed, tuning, echoAfterMs, isBurst }) => {
      const bench = new GossipBench({ tuning })
      const audience = isPrivate ? [self, peer] : null
      bench.found(repo)
      bench.hold(repo, usual, { audience })
      const link = bench.meet(peer, {
        isSapwood,
        inventory: isSeed && !isPrivate ? [repo] : [],
        filter: isSeed || !isPrivate ? [repo] : [],
      })
      bench.wait(settledMs, link)
      bench.hold(repo, { [self]: commitAt(1) }, { audience, changed: [self] })
      const refs = isBurst ? { [self]: commitAt(1), [other]: commitAt(9) } : { [self]: commitAt(1) }
      if (isBurst) bench.hold(repo, refs, { audience, changed: [other] })
      bench.wait(50)
      // To hold part of it, or what came before, is not enough.
      bench.say(link, { type: "refs", repo, refs: [[self, commitAt(isBurst ? 1 : 0)]] })
      bench.wait(echoAfterMs - 50, link)
      bench.say(link, { type: "refs", repo, refs: [isBurst ? [other, commitAt(9)] : [self, commitAt(1)]] })
      bench.wait(230 * secondMs - echoAfterMs, link)

      const eager = upTo(tuning.repeatsMax).map((count) =>
        Math.round(tuning.repeatDelayMs * tuning.repeatBackoff ** count),
      )
      const times = sumsOf([isBurst ? 10 : 0, ...(!isSeed ? [] : isSapwood ? eager : patientWaitsMs)])
      agrees(
        bench.sendings(link, "refs", settledMs),
        [...(isBurst ? [0] : []), ...times.filter((atMs) => atMs < echoAfterMs)],
        "announcements",
      )
    },
  )

const answers = (options: LawOptions) =>
  law(
    "a peer that repeats itself is answered, but not too often, and what it brought is not pressed on it",
    fc.array(fc.constantFrom(1000, 7000, 15_000), { minLength: 1, maxLength: 8 }),
    { runs: 10, ...options },
    (waits) => {
      const bench = new GossipBench()
      const [link, theirs] = [beside(bench, true), [peer, commitAt(5)] as const]
      const say = () => bench.say(link, { type: "refs", repo, refs: [[self, commitAt(0)], theirs] })
      for (const _ of upTo(2)) say()
      bench.hold(repo, { ...usual, [peer]: commitAt(5) }, { changed: [peer] })
      for (const waitMs of waits) {
        bench.wait(waitMs, link)
        say()
      }
      const answered: number[] = []
      for (const atMs of sumsOf(waits))
        if (atMs >= (answered.at(-1) ?? -Infinity) + 15_000) answered.push(atMs)
      agrees(bench.sendings(link, "refs", settledMs), [0, ...answered], "announcements")
    },
  )

const retries = (options: LawOptions) =>
  law(
    "a failed fetch is tried again at doubling intervals, unless the answer would be the same or a caller has it",
    fc.tuple(
      fc.constantFrom(
        "stalled",
        "stalled",
        "below-threshold",
        "not-offered",
        "too-large",
        "wrong-repository",
        "diverged",
      ),
      fc.nat(5),
      fc.constantFrom(false, false, true),
    ),
    { runs: 40, ...options },
    ([failure, fetchRetriesMax, isAsked]) => {
      const bench = new GossipBench({ tuning: { fetchRetriesMax } })
      const [link, refs] = [beside(bench, true), [[peer, commitAt(5)]] as const]
      bench.fetchesEnd = { failure }
      if (isAsked) bench.give({ type: "fetch", repo, peer, ticket: 1 })
      else bench.say(link, { type: "refs", repo, refs })
      bench.wait(minuteMs, link)
      const count = !isAsked && ["stalled", "below-threshold"].includes(failure) ? fetchRetriesMax : 0
      agrees(
        fetchesSince(bench, settledMs),
        sumsOf([0, ...upTo(count).map((tries) => secondMs * 2 ** tries)]),
        "fetches",
      )
      const asksForAll = isAsked || (count > 0 && failure === "below-threshold")
      agrees(bench.all("fetch").at(-1)?.news, asksForAll ? undefined : refs, "what the last one asks for")
    },
  )

const turns = (options: LawOptions) =>
  law(
    "fetches take turns, a caller's first, and a slow one holds others up for one turn only",
    fc.tuple(fc.boolean(), fc.constantFrom(1, 2)),
    { runs: 8, ...options },
    ([isClone, fetchesPerPeerMax]) => {
      const bench = new GossipBench({ defaultPolicy: "all", fetchesPerPeerMax })
      const links = upTo(limits.fetchesAtOnceMax + 2).map((index) => bench.meet(nodeAt(index + 1)))
      const offer = (from: number, number: number, of = peer) =>
        links[from] &&
        bench.say(links[from], { type: "refs", repo: repoAt(number), refs: [[of, commitAt(number)]] })
      const started = (sinceMs: number) =>
        bench
          .all("fetch", sinceMs)
          .map(({ afterMs, link, want }) => [afterMs, link.id - 1, want.repo, want.refs?.length])
      bench.fetchesEnd = undefined
      if (!isClone) bench.found(repo)
      for (const index of upTo(links.length - 1)) offer(index, index)
      offer(links.length - 1, 0)
      bench.wait(11 * minuteMs, ...links)
      const atOnce = upTo(limits.fetchesAtOnceMax).map((index) => [0, index, repoAt(index), 1])
      const late = [30 * secondMs, atOnce.length, repoAt(atOnce.length), 1]
      agrees(
        started(0),
        [...atOnce, late, [isClone ? 10 * minuteMs : 30 * secondMs, links.length - 1, repo, 1]],
        "fetches",
      )

      bench.wait(1)
      const sinceMs = bench.nowMs
      for (const [number, of] of [
        [1, other],
        [20, peer],
        [21, peer],
        [21, other],
      ] as const)
        offer(1, number, of)
      for (const ticket of [30, 31, 32])
        bench.give({ type: "fetch", repo: repoAt(ticket), peer: other, ticket })
      bench.give({ type: "cancel", ticket: 31 })
      bench.fetchesEnd = { failure: undefined }
      for (const { link, want } of bench.all("fetch"))
        if (link.peer === other) bench.give({ type: "fetched", want, failure: undefined })
      const order = fetchesPerPeerMax === 1 ? [30, 32, 1, 20, 21] : [20, 30, 32, 1, 21]
      agrees(
        started(sinceMs),
        order.map((number) => [0, 1, repoAt(number), number >= 30 ? undefined : number === 21 ? 2 : 1]),
        "the queue",
      )
      agrees(
        bench.give({ type: "fetch", repo, peer: nodeAt(90), ticket: 9 }),
        [{ type: "abandon", ticket: 9 }],
        "a fetch from nobody",
      )
    },
  )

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

export const persistenceLaws = (options: LawOptions): AcceptanceCase[] =>
  [repeats, answers, retries, turns, rounds, missing, widening, holdings].map((made) => made(options))
