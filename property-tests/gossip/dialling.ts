/** Whom a node dials, and when. */
import fc from "fast-check"
import type { Link } from "../../src/core/gossip/state.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { mostly } from "../histories/documents.ts"
import { agrees, law, type LawOptions } from "../laws/law.ts"
import { GossipBench, minuteMs, nodeAt, secondMs, upTo } from "./bench.ts"

const peer = nodeAt(1)

export const diallingLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a persistent peer is dialled at doubling intervals, which start again once there is reason to hope",
    fc.array(
      fc.tuple(mostly(["fails"], ["is brief", "is steady", "is claimed", "wakes", "leaps"], 2), fc.boolean()),
      { maxLength: 30, size: "max" },
    ),
    { runs: 30, reaches: ["the longest wait"], ...options },
    (outcomes, reach) => {
      const bench = new GossipBench()
      const dials = () =>
        bench.all("dial").map(({ afterMs, node, address }) => `${afterMs} ${node} ${address}`)
      const due = [`0 ${peer} there`]
      let failures = 0
      bench.give({ type: "persist", node: peer, address: "there", isSecure: true })
      for (const [outcome, isInbound] of outcomes) {
        const link = bench.linkTo(peer, {
          isSecure: outcome !== "is claimed",
          direction: isInbound ? "inbound" : "outbound",
        })
        if (outcome.startsWith("is ")) bench.give({ type: "connected", link, since: 0 })
        if (outcome === "is brief" || outcome === "is steady") {
          bench.give({ type: "dialFailed", node: peer })
          bench.wait(outcome === "is steady" ? 30 * secondMs : 30 * secondMs - 1)
          bench.give({ type: "disconnected", link, reason: "gone" })
        } else bench.give({ type: "dialFailed", node: peer })
        if (outcome === "is steady") failures = 0
        const waitMs = Math.min(secondMs * 2 ** failures++, 5 * minuteMs)
        if (outcome === "leaps") bench.skewMs += minuteMs
        if (outcome === "wakes" || outcome === "leaps") {
          bench.give(outcome === "wakes" ? { type: "woke" } : undefined)
          failures = 0
        } else bench.wait(waitMs, ...(outcome === "is claimed" ? [link] : []))
        due.push(`${bench.nowMs} ${peer} there`)
        if (outcome === "is claimed") bench.give({ type: "disconnected", link, reason: "gone" })
        // That counts as a failure of the dial under way, so it is left there.
        if (outcome === "is claimed") break
        reach(waitMs === 5 * minuteMs ? "the longest wait" : "")
      }
      const open = bench.meet(peer)
      bench.give({ type: "leave", node: peer })
      bench.wait(20 * minuteMs)
      agrees(dials(), due, "dials")
      agrees(bench.all("close").at(-1)?.link.id, open.id, "the link that the user closed")
    },
  ),

  law(
    "dynamic peering dials as many nodes as it wants, and none that is taken, blocked or disgraced",
    fc.tuple(
      fc.boolean(),
      fc.integer({ min: 3, max: 6 }),
      fc.integer({ min: 3, max: 6 }),
      fc.constantFrom(3, 4),
      fc.boolean(),
    ),
    { runs: 20, ...options },
    ([isDynamic, dynamicPeers, outbound, offences, isSecure]) => {
      const bench = new GossipBench({
        isDynamic,
        tuning: { dynamicPeers },
        connectionsMax: { inbound: 9, outbound },
      })
      const open = [bench.meet(nodeAt(1), {}, { direction: "inbound" }), bench.meet(nodeAt(2))]
      bench.give({ type: "following", node: nodeAt(3), policy: "block" })
      bench.give({ type: "persist", node: nodeAt(3), address: "", isSecure })
      for (const _ of upTo(offences))
        bench.give({
          type: "violation",
          link: bench.meet(nodeAt(4), {}, { isSecure }),
          refusal: "bad-frame",
          message: "",
        })
      bench.wait(40 * secondMs, ...open)
      bench.say(open[0] as Link, {
        type: "node",
        version: 1,
        features: 1n,
        nonce: 0n,
        alias: "a",
        agent: "/a/",
        addresses: [{ host: "a", port: 1 }],
      })
      bench.wait(35 * secondMs, ...open)
      agrees(
        bench.all("findCandidates").map(({ afterMs }) => afterMs / secondMs),
        isDynamic ? [0, 30, 41, 71] : [],
        "searches",
      )
      if (!isDynamic) return agrees(bench.all("dial"), [], "dials")

      for (const _ of upTo(offences - 3))
        bench.give({
          type: "violation",
          link: bench.meet(nodeAt(4), {}, { isSecure }),
          refusal: "bad-frame",
          message: "",
        })
      const candidates = upTo(12).map((index) => ({
        node: nodeAt(index),
        address: `${nodeAt(index)}@a.invalid:1`,
        isSecure,
      }))
      const dialled = () =>
        bench.give({ type: "candidates", candidates }).flatMap((it) => (it.type === "dial" ? [it.node] : []))
      const [first, room] = [offences < 4 ? 4 : 5, Math.min(dynamicPeers, outbound) - 1]
      agrees(
        dialled(),
        upTo(room).map((index) => nodeAt(first + index)),
        "dials",
      )
      const fullAtMs = bench.nowMs
      bench.wait(minuteMs, ...open)
      bench.give({ type: "dialFailed", node: nodeAt(first) })
      bench.wait(secondMs)
      agrees(
        bench.all("findCandidates", fullAtMs).map(({ afterMs }) => afterMs),
        [minuteMs + secondMs],
        "searches",
      )
      agrees(dialled(), [nodeAt(first + room)], "the replacement")
      bench.give({ type: "dialFailed", node: nodeAt(first + room) })
      bench.wait(10 * minuteMs - secondMs, ...open)
      agrees(
        dialled().includes(nodeAt(first)) || (first === 5 && offences === 4),
        true,
        "whether a rested address is tried again",
      )
    },
  ),
]
