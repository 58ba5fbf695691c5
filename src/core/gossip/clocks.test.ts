import { expect, test } from "vitest"
import { epochMs, gossipStory } from "../../../tests/support/gossip-story.ts"

const [minuteMs, hourMs, yearMs] = [60_000, 60 * 60_000, 365 * 24 * 60 * 60_000]

const pair = () => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice"), story.node("bob")]
  alice.write("orchard")
  bob.seed("orchard")
  story.connect(alice, bob)
  story.wait(10_000)
  /** Alice writes, connected again if need be. Gives whether Bob has it three seconds later. */
  const isHeard = () => {
    if (!alice.linkTo(bob)) story.connect(alice, bob)
    alice.write("orchard")
    story.wait(3000)
    return bob.versionOf("orchard", alice) === alice.versionOf("orchard", alice)
  }
  return { story, alice, bob, isHeard }
}

test.each([
  [[yearMs]],
  [[61 * minuteMs]],
  [[59 * minuteMs]],
  [[-2 * hourMs]],
  [[-epochMs]],
  [[30 * minuteMs, yearMs]],
  [[30 * minuteMs, -yearMs]],
])("a node whose clock was off by %j ms is heard as soon as it is right", (skews) => {
  const { alice, bob, isHeard } = pair()
  for (const skewMs of skews) {
    alice.skewMs = skewMs
    for (let attempt = 0; attempt < 10; attempt++) isHeard()
  }
  alice.skewMs = 0
  expect([isHeard(), isHeard(), bob.peers()]).toEqual([true, true, ["alice"]])
})

test("a restart leaves timestamps from a fast clock behind, and stays above those that peers took", () => {
  const { story, alice, isHeard } = pair()
  alice.skewMs = 30 * minuteMs
  isHeard()
  const taken = alice.state.timestamp
  alice.skewMs = yearMs
  isHeard()
  const restarted = story.node("alice", {}, alice.state.reservedUntil, alice.state.beforeLeap)
  story.connect(restarted, story.node("carol"))
  expect(restarted.state.nodeStatement.timestamp).toBe(taken + 1)
  expect(restarted.state.reservedUntil).toBeLessThan(epochMs + hourMs)
})

test("nodes that shared a fast clock hear each other afterwards, and replay nothing from that time", () => {
  const story = gossipStory()
  const [hub, ann, ben] = [story.node("hub", { isRelay: true }), story.node("ann"), story.node("ben")]
  hub.skewMs = ann.skewMs = yearMs
  ann.write("orchard")
  hub.seed("orchard")
  story.connect(ann, hub)
  story.wait(5000)
  hub.skewMs = ann.skewMs = 0
  story.connect(ben, hub)
  story.wait(5000)
  ann.write("orchard")
  story.wait(1000)
  expect([story.timesOf(/closes/), hub.versionOf("orchard", ann)]).toEqual([[], 2])
})

test("a peer whose timestamps went back with its clock is still fetched from", () => {
  const { story, alice, bob, isHeard } = pair()
  alice.skewMs = 50 * minuteMs
  isHeard()
  alice.skewMs = 0
  alice.state = { ...alice.state, timestamp: epochMs }
  expect([isHeard(), story.timesOf(/closes/), bob.peers()]).toEqual([true, [], ["alice"]])
})

test("setting the clock ends the back-off from a persistent peer", () => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice"), story.node("bob")]
  alice.give({ type: "persist", node: bob.id, address: "there", isSecure: false })
  for (let attempt = 0; attempt < 10; attempt++) {
    story.wait(5 * minuteMs)
    alice.give({ type: "dialFailed", node: bob.id })
  }
  story.forget()
  alice.skewMs = -yearMs
  alice.give()
  expect(story.timesOf(/dials/)).toHaveLength(1)
})
