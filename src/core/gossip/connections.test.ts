import { expect, test } from "vitest"
import { epochMs, fewestTokens, gossipStory } from "../../../tests/support/gossip-story.ts"
import { limits } from "../limits.ts"

const minuteMs = 60_000
const publicLink = { isSecure: false, host: "203.0.113.7" }

const pair = (settings = {}) => {
  const story = gossipStory()
  return { story, alice: story.node("alice", settings), bob: story.node("bob") }
}

const forge = (from, to) =>
  to.receive(to.linkTo(from), from.signed({ type: "inventory", repos: [], timestamp: epochMs }), false)

test.each([false, true])(
  "of simultaneous dials, the greater key's survives at both ends (reversed: %s)",
  (isReversed) => {
    const { story, alice, bob } = pair()
    const [lesser, greater] = [alice, bob].sort((a, b) => (a.id < b.id ? -1 : 1))
    const dials = [
      [lesser, greater],
      [greater, lesser],
    ]
    for (const [from, to] of isReversed ? dials.toReversed() : dials)
      story.connect(from, to, { isSecure: false })
    story.wait(1000)
    expect([greater.linkTo(lesser).direction, lesser.linkTo(greater).direction]).toEqual([
      "outbound",
      "inbound",
    ])
  },
)

test.each([false, true])("a secure link wins over an insecure one (secure first: %s)", (isFirst) => {
  const { story, alice, bob } = pair()
  for (const isSecure of [isFirst, !isFirst]) story.connect(alice, bob, { isSecure })
  story.wait(1000)
  expect([alice.linkTo(bob).isSecure, bob.linkTo(alice).isSecure]).toEqual([true, true])
})

test.each([false, true])("of two dials by one node, both ends keep the same (secure: %s)", (isSecure) => {
  const { story, alice, bob } = pair()
  story.connect(alice, bob, { isSecure })
  const first = alice.linkTo(bob).id
  story.connect(alice, bob, { isSecure })
  story.wait(1000)
  expect([alice.peers(), bob.peers(), alice.linkTo(bob).id === first]).toEqual([
    ["bob"],
    ["alice"],
    !isSecure,
  ])
})

test("pings keep a quiet connection, and a silent peer is dropped after two minutes", () => {
  const { story, alice, bob } = pair()
  story.connect(alice, bob)
  story.wait(20 * minuteMs)
  expect([alice.peers(), story.timesOf(/ping/).length > 5]).toEqual([["bob"], true])
  const [lastHeard] = story.timesOf(/bob -> alice/).slice(-1)
  story.faults.loses = (line) => line.startsWith("bob")
  story.wait(3 * minuteMs)
  expect(story.timesOf(/alice closes bob: silence/)).toEqual([lastHeard + 1 + 2 * minuteMs])
})

test("a persistent peer is dialled at doubling intervals up to five minutes, until the user leaves it", () => {
  const { story, alice, bob } = pair()
  alice.give({ type: "persist", node: bob.id, address: "there", isSecure: false })
  for (let attempt = 0; attempt < 11; attempt++) {
    alice.give({ type: "dialFailed", node: bob.id })
    story.wait(10 * minuteMs)
  }
  const delays = story
    .timesOf(/dials/)
    .slice(1)
    .map((time) => (time % (10 * minuteMs)) / 1000)
  expect(delays).toEqual([1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300])
  story.forget()
  alice.give({ type: "leave", node: bob.id }, { type: "dialFailed", node: bob.id })
  story.wait(10 * minuteMs)
  expect(story.timesOf(/dials/)).toEqual([])
})

test("on waking, a peer that answers is kept, and one that does not is dropped in 20 seconds", () => {
  const { story, alice, bob } = pair()
  story.connect(alice, bob)
  story.wait(5000)
  alice.give({ type: "woke" })
  story.wait(30_000)
  expect(alice.peers()).toEqual(["bob"])
  story.faults.loses = (line) => line.startsWith("bob")
  alice.give({ type: "woke" })
  story.wait(19_000)
  expect(alice.peers()).toEqual(["bob"])
  story.wait(2000)
  expect(alice.peers()).toEqual([])
})

test("on waking, a persistent peer is dialled at once, and the back-off starts again", () => {
  const { story, alice, bob } = pair()
  alice.give({ type: "persist", node: bob.id, address: "there", isSecure: false })
  for (let attempt = 0; attempt < 11; attempt++) {
    story.wait(10 * minuteMs)
    alice.give({ type: "dialFailed", node: bob.id })
  }
  story.forget()
  alice.give({ type: "woke" })
  alice.give({ type: "dialFailed", node: bob.id })
  story.wait(2000)
  const [first, second] = story.timesOf(/dials/)
  expect(second - first).toBe(1000)
})

test("a claimed id does not keep a node from dialling that peer's secure address", () => {
  const { story, alice, bob } = pair()
  story.connect(bob, alice, { isSecure: false })
  alice.give({ type: "persist", node: bob.id, address: "secure", isSecure: true })
  alice.give({ type: "dialFailed", node: bob.id })
  story.wait(1000)
  story.connect(alice, bob)
  story.wait(minuteMs)
  expect(story.timesOf(/alice dials secure/)).toEqual([0, 1000])
})

test("dynamic peering dials eight nodes, never itself or a blocked one, and replaces one that fails", () => {
  const { story, alice, bob } = pair({ isDynamic: true })
  const others = Array.from({ length: 12 }, (_, index) => story.node(`other-${index}`))
  const candidates = [alice, bob, ...others].map(({ id, alias }) => ({
    node: id,
    address: alias,
    isSecure: false,
  }))
  const dialled = () => alice.actions.flatMap(({ type, address }) => (type === "dial" ? [address] : []))
  alice.give({ type: "following", node: bob.id, policy: "block" }, { type: "candidates", candidates })
  expect(dialled()).toEqual(others.slice(0, 8).map(({ alias }) => alias))

  alice.give({ type: "dialFailed", node: others[0].id })
  story.wait(minuteMs)
  expect(alice.actions).toContainEqual({ type: "findCandidates" })
  alice.give({ type: "candidates", candidates })
  expect(dialled().slice(8)).toEqual(["other-8"])
})

test("static peering dials nobody", () => {
  const { story, alice } = pair()
  alice.give()
  story.wait(60 * minuteMs)
  expect(alice.actions.filter(({ type }) => type !== "wakeAt")).toEqual([])
})

test("connections past the inbound limit, and those of a blocked node, are refused", () => {
  const { story, alice, bob } = pair({ connectionsMax: { inbound: 1, outbound: 1 } })
  for (const node of [bob, story.node("carol")]) story.connect(node, alice)
  alice.give({ type: "following", node: bob.id, policy: "block" })
  story.wait(10)
  story.connect(bob, alice)
  expect([story.timesOf(/closes carol: connection-limit/), story.timesOf(/closes bob: blocked/)]).toEqual([
    [0],
    [0, 10],
  ])
})

test("a public host's messages are dropped past its bucket, which refills", () => {
  const rate = { fillRate: 2, capacity: 10 }
  const { story, alice, bob } = pair({ rates: { inbound: rate, outbound: rate } })
  story.connect(bob, alice, publicLink)
  const pongsFor = (count: number) => {
    story.forget()
    for (let ping = 0; ping < count; ping++)
      alice.receive(alice.linkTo(bob), { type: "ping", pongSizeBytes: 1, sizeBytes: 0 })
    return story.timesOf(/pong/).length
  }
  story.wait(20_000)
  expect(pongsFor(30)).toBe(10)
  story.wait(2000)
  expect(pongsFor(30)).toBe(4)
})

test("steady writes never empty a bucket that refills as Heartwood's does, and the last one gets through", () => {
  const { story, alice, bob } = pair()
  alice.write("orchard")
  bob.seed("orchard")
  story.connect(alice, bob, publicLink)
  for (let write = 0; write < 1500; write++) {
    story.wait(100)
    alice.write("orchard")
  }
  story.wait(5000)
  expect(fewestTokens(story.timesOf(/alice -> bob/))).toBeGreaterThan(0)
  expect(bob.versionOf("orchard", alice)).toBe(1501)
})

test("a host that keeps breaking the protocol is banned for a while, and the id that it claimed is not", () => {
  const { story, alice, bob } = pair()
  const admits = (link) => {
    story.connect(bob, alice, link)
    const isAdmitted = alice.linkTo(bob) !== undefined
    if (isAdmitted) forge(bob, alice)
    story.wait(10)
    return isAdmitted
  }
  expect(Array.from({ length: 9 }, () => admits(publicLink))).toEqual([...Array(8).fill(true), false])
  expect([admits({ isSecure: true }), admits({ ...publicLink, host: "203.0.113.8" })]).toEqual([true, true])
  story.wait(10 * minuteMs)
  expect(admits(publicLink)).toBe(true)
})

test("one public host cannot take every inbound connection", () => {
  const { story, alice, bob } = pair()
  for (let number = 0; number <= limits.connectionsPerHostMax; number++)
    story.connect(story.node(`guest${number}`), alice, publicLink)
  story.connect(bob, alice, { ...publicLink, host: "203.0.113.8" })
  expect(story.transcript().match(/alice closes .*/g)).toEqual([
    `alice closes guest${limits.connectionsPerHostMax}: connection-limit`,
  ])
})
