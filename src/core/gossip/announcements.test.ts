import fc from "fast-check"
import { expect, test } from "vitest"
import { epochMs, gossipStory } from "../../../tests/support/gossip-story.ts"
import { fuzzRuns } from "../../../tests/support/mutate.ts"

const hourMs = 60 * 60_000

/** Alice and Bob hold the repository, and are connected. */
const settled = (settings = {}) => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice", settings), story.node("bob", settings)]
  alice.write("orchard")
  bob.seed("orchard")
  story.connect(alice, bob)
  story.wait(10_000)
  story.forget()
  return { story, alice, bob }
}

const stampsOf = (node) =>
  node.actions.flatMap(({ type, message }) =>
    type === "send" && message.type === "refs" ? [message.timestamp] : [],
  )

test("timestamps rise when the clock steps back, and across a restart", () => {
  const { story, alice, bob } = settled()
  alice.skewMs = -hourMs / 2
  for (let write = 0; write < 3; write++) {
    alice.write("orchard")
    story.wait(100)
  }
  expect(bob.versionOf("orchard", alice)).toBe(4)

  const restarted = story.node("alice", {}, alice.state.reservedUntil)
  restarted.skewMs = -hourMs / 2
  restarted.write("orchard")
  story.connect(restarted, bob)
  story.wait(3000)
  const stamps = [...stampsOf(alice), ...stampsOf(restarted)]
  expect(stampsOf(restarted)).not.toEqual([])
  expect(stamps).toEqual([...new Set(stamps)].sort((a, b) => a - b))
})

test("the first change of a burst is announced at once, and the rest together", () => {
  const { story, alice, bob } = settled()
  for (let write = 0; write < 100; write++) alice.write("orchard")
  story.wait(1000)
  expect(story.timesOf(/alice -> bob/)).toEqual([10_000, 10_010])
  expect(bob.versionOf("orchard", alice)).toBe(101)
})

test("a repository is reconciled only after the subscription to it, so that no change falls in between", () => {
  const { story, alice, bob } = settled()
  for (const name of ["meadow", "heath"]) alice.write(name)
  story.wait(3000)
  for (const name of ["meadow", "heath"]) {
    bob.seed(name)
    story.wait(300)
  }
  story.wait(3000)
  const [subscribedAt] = story.timesOf(/bob -> alice {2}subscribe .*heath/)
  expect(subscribedAt).toBeGreaterThan(story.timesOf(/bob fetches heath/)[0])
  expect(story.timesOf(/bob -> alice {2}refs heath/).at(-1)).toBeGreaterThanOrEqual(subscribedAt)
})

test("a relay passes an announcement on once, and never to its author or its bearer", () => {
  const story = gossipStory()
  const [hub, ...rim] = ["hub", "ann", "ben", "cat"].map((alias) => story.node(alias, { isRelay: true }))
  for (const node of rim) story.connect(node, hub)
  story.connect(rim[1], rim[2])
  story.wait(3000)
  story.forget()
  rim[0].write("orchard")
  story.wait(3000)
  const sent = story.transcript().match(/\w+ -> \w+(?= {2}inventory \[orchard\])/g)
  expect(sent.sort()).toEqual(["ann -> hub", "ben -> cat", "cat -> ben", "hub -> ben", "hub -> cat"])
})

test("what is over an hour old is not relayed, and a node that is no relay passes nothing on", () => {
  for (const [isRelay, ageMs, count] of [
    [true, 0, 1],
    [true, 2 * hourMs, 0],
    [false, 0, 0],
  ] as const) {
    const story = gossipStory()
    const [hub, ann, ben] = [story.node("hub", { isRelay }), story.node("ann"), story.node("ben")]
    ann.skewMs = -ageMs
    ann.write("orchard")
    story.connect(ben, hub)
    story.wait(1000)
    story.connect(ann, hub)
    story.wait(1000)
    expect(story.timesOf(/hub -> ben {2}inventory .*for ann/)).toHaveLength(count)
  }
})

test("an announcement that is not newer than the stored one does nothing", () => {
  const { story, alice, bob } = settled()
  const refs = [[alice.id, "9".repeat(40)]]
  bob.receive(
    bob.linkTo(alice),
    alice.signed({ type: "refs", repo: story.repoOf("orchard"), refs, timestamp: epochMs }),
  )
  story.wait(1000)
  expect(story.timesOf(/fetches/)).toEqual([])
})

test("an info message confirms nothing", () => {
  const { story, alice, bob } = settled()
  alice.receive(alice.linkTo(bob), { type: "info", repo: story.repoOf("orchard"), at: "1".repeat(40) })
  expect(story.timesOf(/learns/)).toEqual([])
})

test("an inventory that does not change is signed anew twice a day", () => {
  const { story, alice } = settled()
  story.wait(25 * hourMs)
  const inventories = alice.actions.filter(
    ({ type, message }) => type === "send" && message.type === "inventory",
  )
  expect(new Set(inventories.map(({ message }) => message.timestamp)).size).toBe(3)
})

test("a caller's fetch goes before those that wait", () => {
  const story = gossipStory()
  const [alice, bob] = [
    story.node("alice"),
    story.node("bob", { defaultPolicy: "all", fetchesPerPeerMax: 1 }),
  ]
  const names = ["a", "b", "c", "d", "e"]
  for (const name of names) alice.write(name)
  story.connect(alice, bob)
  story.wait(5)
  const last = bob.state.wants.at(-1).repo
  bob.give({ type: "fetch", repo: last, peer: alice.id, ticket: 1 })
  story.wait(1000)
  expect(bob.actions.filter(({ type }) => type === "fetch")[1].want).toMatchObject({ repo: last, ticket: 1 })
  expect(names.map((name) => bob.versionOf(name, alice))).toEqual([1, 1, 1, 1, 1])
})

test("any tree of nodes converges after a time in which messages are lost and fetches fail", () => {
  const scenario = fc.record({
    parents: fc.array(fc.nat(), { minLength: 1, maxLength: 5 }),
    writers: fc.array(fc.nat(), { minLength: 1, maxLength: 8 }),
    losses: fc.array(fc.boolean(), { minLength: 20, maxLength: 200 }),
    failedFetches: fc.nat(6),
  })
  const converges = fc.property(scenario, ({ parents, writers, losses, failedFetches }) => {
    const story = gossipStory()
    const nodes = [0, ...parents].map((_, index) => story.node(`n${index}`, { isRelay: index % 2 === 0 }))
    nodes[0].write("orchard")
    for (const node of nodes) node.seed("orchard")
    let count = 0
    Object.assign(story.faults, { loses: () => losses[count++] ?? false, failedFetches })
    parents.forEach((parent, index) => story.connect(nodes[index + 1], nodes[parent % (index + 1)]))
    for (const writer of writers) {
      story.wait(2000)
      const node = nodes[writer % nodes.length]
      if (node.versionOf("orchard", nodes[0]) > 0) node.write("orchard")
    }
    story.faults.loses = () => false
    story.wait(4 * 60_000)
    const expected = nodes.map((node) => node.versionOf("orchard", node))
    for (const node of nodes) expect(nodes.map((of) => node.versionOf("orchard", of))).toEqual(expected)
  })
  fc.assert(converges, fuzzRuns(150))
})

test("once the routing table is full, an inventory is kept and relayed only if it has not grown", () => {
  const story = gossipStory()
  const [hub, ann, ben] = [story.node("hub", { isRelay: true }), story.node("ann"), story.node("ben")]
  ann.write("orchard")
  for (const node of [ann, ben]) story.connect(node, hub)
  story.wait(5000)
  story.forget()
  story.faults.isRoutingTableFull = true
  ann.write("meadow")
  story.wait(5000)
  ann.seed("orchard", "block")
  story.wait(5000)
  expect(story.transcript().match(/(?<=hub -> ben {2}inventory )\[.*\]/g)).toEqual(["[meadow]"])
})
