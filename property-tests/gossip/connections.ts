/** Whom a node lets in and keeps. */
import fc from "fast-check"
import type { Action } from "../../src/core/gossip/protocol.ts"
import type { Link } from "../../src/core/gossip/state.ts"
import { limits } from "../../src/core/limits.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { mostly } from "../histories/documents.ts"
import { agrees, law, type LawOptions } from "../laws/law.ts"
import { Doorkeeper } from "../model/connections.ts"
import { GossipBench, minuteMs, nodeAt, secondMs, self, upTo } from "./bench.ts"

const hosts = fc.constantFrom(undefined, "a.invalid", "a.invalid", "b.invalid")
const mishaps = ["cut-short", "not-reading", "future-timestamp"] as const

const doings = fc.noBias(
  fc.record({
    do: mostly(
      ["connect", "connect", "ping", "offend", "offend"],
      ["block", "unblock", "persist", "hang up", "wait", "wait"],
      4,
    ),
    peer: mostly([1, 2, 3], [0, 4]).map(nodeAt),
    link: fc.record({
      direction: mostly(["inbound" as const], ["outbound"], 3),
      isSecure: fc.boolean(),
      publicHost: hosts,
    }),
    times: mostly([1], [4, 8], 3),
    refusal: mostly(["bad-frame" as const], mishaps, 4),
    isStale: mostly([false], [true]),
    waitMs: fc.constantFrom(200, 1000, 3000, 2 * minuteMs, 10 * minuteMs),
  }),
)

const outcomeOf = (actions: readonly Action[]) =>
  actions.flatMap((action) => {
    if (action.type === "close")
      return [`${action.link.id} ${action.refusal ?? "closed"}${action.wasOpen ? "" : " at the door"}`]
    const isPong = action.type === "send" && action.message.type === "pong"
    return isPong || action.type === "opened" || action.type === "rateLimited"
      ? [`${action.link.id} ${action.type}`]
      : []
  })

const doorLaw = (options: LawOptions): AcceptanceCase =>
  law(
    "a connection is kept and read as the model says, and a claimed id neither earns nor costs its owner anything",
    fc.array(doings, { maxLength: 60, size: "max" }),
    {
      runs: 60,
      reaches: [
        "self",
        "blocked",
        "conflict",
        "banned",
        "rate-limit",
        "connection-limit",
        "replaced",
        "rateLimited",
      ],
      ...options,
    },
    (story, reach) => {
      const rates = { inbound: { fillRate: 2, capacity: 9 }, outbound: { fillRate: 1, capacity: 3 } }
      const bench = new GossipBench({ rates, connectionsMax: { inbound: 2, outbound: 2 } })
      const [keeper, earlier] = [new Doorkeeper({ self, rates, inboundMax: 2 }), new Map<string, Link>()]
      const connect = (link: Link) => {
        const rival = keeper.open.get(link.peer) as Link | undefined
        const refusal = keeper.admit(link, bench.nowMs)
        const due = refusal
          ? [`${link.id} ${refusal} at the door`]
          : [...(rival ? [`${rival.id} closed`] : []), `${link.id} opened`]
        agrees(outcomeOf(bench.give({ type: "connected", link, since: 0 })), due, "connecting")
        earlier.set(link.peer, refusal ? link : (rival ?? link))
        reach(refusal ?? (rival ? "replaced" : ""))
      }
      for (const { peer, ...next } of story.flatMap((doing) => upTo(doing.times).map(() => doing))) {
        if (next.do === "connect" || (next.do === "offend" && !keeper.open.has(peer)))
          connect(bench.linkTo(peer, next.link))
        const open = keeper.open.get(peer) as Link | undefined
        const link = (next.isStale ? earlier.get(peer) : open) ?? bench.linkTo(peer)
        const ends = (found: Action[], why: string, isEnded = link === open) => {
          agrees(outcomeOf(found), open && isEnded ? [`${open.id} ${why}`] : [], next.do)
          if (isEnded) keeper.open.delete(peer)
        }
        if (next.do === "wait") bench.wait(next.waitMs, ...([...keeper.open.values()] as Link[]))
        if (next.do === "hang up") ends(bench.give({ type: "disconnected", link, reason: "gone" }), "closed")
        if (next.do === "offend") {
          if (link === open && next.refusal === "bad-frame") keeper.penalize(link, bench.nowMs)
          ends(bench.give({ type: "violation", link, refusal: next.refusal, message: "" }), next.refusal)
        }
        if (next.do === "ping") {
          const due = link === open ? [keeper.takesToken(link, bench.nowMs) ? "send" : "rateLimited"] : []
          const found = bench.give({
            type: "received",
            link,
            message: { type: "ping", pongSizeBytes: 1, sizeBytes: 0 },
          })
          agrees(
            outcomeOf(found),
            due.map((what) => `${link.id} ${what}`),
            "a ping",
          )
          reach(...due)
        }
        if (next.do === "persist") {
          keeper.persistent.add(peer)
          bench.give({ type: "persist", node: peer, address: "", isSecure: true })
        }
        if (!next.do.endsWith("block")) continue
        const policy = next.do === "block" ? "block" : undefined
        keeper.blocked[policy ? "add" : "delete"](peer)
        ends(bench.give({ type: "following", node: peer, policy }), "blocked", policy === "block")
      }
    },
  )

export const connectionLaws = (given: LawOptions): AcceptanceCase[] => {
  const options = { runs: 10, ...given }
  const peer = nodeAt(1)
  return [
    doorLaw(given),

    law(
      "a crowd of hosts cannot make a node forget the one that was there last",
      fc.constantFrom(1, 100),
      { runs: 2, ...given },
      (extra) => {
        const rate = { fillRate: 0, capacity: 1 }
        const bench = new GossipBench({
          rates: { inbound: rate, outbound: rate },
          connectionsMax: { inbound: 0, outbound: 0 },
        })
        const knock = (host: number) => {
          bench.wait(1)
          const link = bench.linkTo(peer, { direction: "inbound", publicHost: `${host}.invalid` })
          return bench.give({ type: "connected", link, since: 0 }).find((it) => it.type === "close")?.refusal
        }
        const count = limits.hostsRememberedMax
        upTo(count + extra).forEach(knock)
        const remembered = (hosts: number[]) => new Set(hosts.map((host) => knock(host) === "rate-limit"))
        agrees(
          [...remembered(upTo(20).map((index) => count - 1 - index)), ...remembered(upTo(20))],
          [true, false],
          "who is remembered",
        )
      },
    ),

    law("one host cannot take every place", hosts, options, (publicHost) => {
      const bench = new GossipBench()
      const count = limits.connectionsPerHostMax
      for (const index of upTo(count + 2)) {
        const link = bench.linkTo(nodeAt(index + 1), {
          direction: "inbound",
          publicHost: index > 0 ? publicHost : "c.invalid",
        })
        bench.give({ type: "connected", link, since: 0 })
      }
      agrees(
        bench.all("close").map(({ link, refusal }) => [link.id, refusal]),
        publicHost ? [[count + 2, "connection-limit"]] : [],
        "refusals",
      )
    }),

    law(
      "a quiet peer is pinged and a silent one dropped, and sooner after waking",
      fc.tuple(
        fc.constantFrom(10, 60).map((it) => it * secondMs),
        fc.nat(9000),
        fc.boolean(),
      ),
      options,
      ([pingAfterMs, spokeAtMs, wakes]) => {
        const bench = new GossipBench({ tuning: { pingAfterMs } })
        const link = bench.meet(peer)
        bench.wait(spokeAtMs)
        for (const pongSizeBytes of [65_531, 65_532])
          bench.give({ type: "received", link, message: { type: "ping", pongSizeBytes, sizeBytes: 0 } })
        if (wakes) bench.give({ type: "woke" })
        bench.wait(5 * minuteMs)
        const [firstMs, endMs] = wakes ? [0, 20 * secondMs] : [pingAfterMs, 2 * minuteMs]
        const pings = upTo(20).map((index) => firstMs + index * Math.min(pingAfterMs, 30 * secondMs))
        agrees(
          bench.sendings(link, "ping", spokeAtMs),
          pings.filter((atMs) => atMs < endMs),
          "pings",
        )
        agrees(
          bench.all("close", spokeAtMs).map(({ afterMs, refusal }) => [afterMs, refusal]),
          [[endMs, "silence"]],
          "the end",
        )
        const pongs = bench.all("send").filter(({ message }) => message.type === "pong")
        agrees(
          pongs.map(({ message }) => message),
          [{ type: "pong", sizeBytes: 65_531 }],
          "pongs",
        )
      },
    ),
  ]
}
