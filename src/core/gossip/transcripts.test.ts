/** Stories for a person to review. `vitest run --update` writes them anew. */
import { expect, test } from "vitest"
import { gossipStory } from "../../../tests/support/gossip-story.ts"

const file = (name: string) => `transcripts/${name}.txt`

test("a change travels along a line, and its writer learns that it is held", async () => {
  const story = gossipStory()
  const [alice, seed, bob] = [
    story.node("alice"),
    story.node("seed", { isRelay: true, defaultPolicy: "all" }),
    story.node("bob"),
  ]
  alice.write("orchard")
  story.note("Alice connects to a seed that takes everything")
  story.connect(alice, seed)
  story.wait(2000)
  story.note("Bob connects, and seeds the repository")
  story.connect(bob, seed)
  story.wait(2000)
  bob.seed("orchard")
  story.wait(2000)
  story.note("Bob writes")
  bob.write("orchard")
  story.wait(40_000)
  expect(alice.versionOf("orchard", bob)).toBe(1)
  await expect(story.transcript()).toMatchFileSnapshot(file("line"))
})

test("a lost announcement is repeated, and a failed fetch is retried", async () => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice"), story.node("bob")]
  alice.write("orchard")
  bob.seed("orchard")
  story.connect(alice, bob)
  story.wait(10_000)
  story.forget()

  story.note("Alice writes, and the announcement is lost")
  story.faults.loses = () => true
  alice.write("orchard")
  story.faults.loses = () => false
  story.wait(10_000)
  story.note("Alice writes, and two fetches fail")
  story.faults.failedFetches = 2
  alice.write("orchard")
  story.wait(10_000)
  story.note("Alice writes, and Bob's answer is lost")
  story.faults.loses = (line) => line.startsWith("bob")
  alice.write("orchard")
  story.wait(1000)
  story.faults.loses = () => false
  story.wait(10_000)
  expect(bob.versionOf("orchard", alice)).toBe(4)
  await expect(story.transcript()).toMatchFileSnapshot(file("repair"))
})

test("a private repository is named only to an allowed node on a secure link", async () => {
  const story = gossipStory()
  const [alice, bob, carol] = [story.node("alice", { isRelay: true }), story.node("bob"), story.node("carol")]
  alice.write("vault", [alice, bob, carol])
  for (const node of [bob, carol]) node.seed("vault")
  story.note("Bob is allowed, and connects over a secure transport")
  story.connect(bob, alice)
  story.wait(3000)
  story.note("Carol is allowed too, but her transport is not secure")
  story.connect(carol, alice, { isSecure: false })
  story.wait(3000)
  story.note("Bob writes")
  bob.write("vault")
  story.wait(3000)
  expect([alice.versionOf("vault", bob), story.timesOf(/carol.*vault/)]).toEqual([1, []])
  await expect(story.transcript()).toMatchFileSnapshot(file("private"))
})
