/** Convergence rests on no single message: what is repeated and retried, and when. */
import fc from "fast-check"
import { limits } from "../../src/core/limits.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { agrees, law, type LawOptions } from "../laws/law.ts"
import { commitAt, GossipBench, minuteMs, nodeAt, repoAt, secondMs, self, sumsOf, upTo } from "./bench.ts"
import { beside, fetchesSince, other, patientWaitsMs, peer, repo, settledMs, usual } from "./neighbour.ts"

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

export const persistenceLaws = (options: LawOptions): AcceptanceCase[] =>
  [repeats, answers, retries, turns].map((made) => made(options))
