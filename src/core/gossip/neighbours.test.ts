import { expect, test } from "vitest"
import { fewestTokens, gossipStory } from "../../../tests/support/gossip-story.ts"
import { limits } from "../limits.ts"
import { isLocalHost } from "../wire/address.ts"
import { needsPacing } from "./outbox.ts"

const [minuteMs, hourMs] = [60_000, 60 * 60_000]

/** Bob seeds all that a Heartwood node holds, which says nothing unless it has a change. */
const besideHeartwood = (repoCount: number) => {
  const story = gossipStory()
  const [seed, bob] = [story.node("seed"), story.node("bob", { defaultPolicy: "all" })]
  seed.agent = "/radicle:1.10.0/"
  for (let number = 0; number < repoCount; number++) seed.write(`r${number}`)
  story.connect(bob, seed)
  story.wait(2 * minuteMs)
  story.faults.loses = (line) => line.startsWith("seed -> bob  refs")
  story.wait(10 * minuteMs)
  story.forget()
  return { story, seed, bob }
}

test("a quiet repository is taken up with Heartwood once a day, and a change whose announcement was lost arrives", () => {
  const { story, seed, bob } = besideHeartwood(96)
  seed.write("r7")
  story.wait(hourMs)
  expect([story.timesOf(/bob fetches/).length, story.timesOf(/bob -> seed {2}refs/).length]).toEqual([4, 4])
  story.wait(23 * hourMs)
  expect(new Set(story.transcript().match(/bob fetches \w+/g)).size).toBe(96)
  expect(bob.versionOf("r7", seed)).toBe(2)
})

test("a repository that was lately announced, or whose fetch was given up, is taken up in the next round", () => {
  const { story, seed, bob } = besideHeartwood(96)
  const { loses } = story.faults
  Object.assign(story.faults, { loses: () => false, failedFetches: Infinity })
  seed.write("r7")
  story.wait(100)
  story.faults.loses = loses
  story.wait(10 * minuteMs)
  story.faults.failedFetches = 0
  expect(bob.versionOf("r7", seed)).toBe(1)
  story.wait(20 * minuteMs)
  expect(bob.versionOf("r7", seed)).toBe(2)
})

test("following a node fetches nothing that is seeded in full already", () => {
  const { story, bob } = besideHeartwood(3)
  bob.give({ type: "following", node: story.node("carol").id, policy: "follow" })
  story.wait(1000)
  expect(story.timesOf(/bob fetches/)).toEqual([])
})

test.each([
  ["100.64.0.1", true, false],
  ["100.127.255.254", true, false],
  ["fd00::1", true, false],
  ["fc00::1", true, false],
  ["198.18.0.1", true, false],
  ["::ffff:10.0.0.1", true, false],
  ["192.168.1.2", true, false],
  ["localhost", true, true],
  ["seed.example.org", true, true],
  ["127.0.0.1", false, false],
  ["::1", false, false],
])("a link to %s is paced: to Heartwood %s, to Sapwood %s", (host, ...expected) => {
  const link = { direction: "outbound", host, publicHost: isLocalHost(host) ? undefined : host }
  expect([false, true].map((isSapwood) => needsPacing({ addresses: [] }, link, isSapwood))).toEqual(expected)
})

test("a caller on loopback is paced if it may have dialled our public address", () => {
  const link = { direction: "inbound", host: "127.0.0.1", publicHost: undefined }
  const isPacedAt = (host) => needsPacing({ addresses: [{ host, port: 8776 }] }, link, false)
  expect(["seed.example.org", "127.0.0.1"].map(isPacedAt)).toEqual([true, false])
})

test("Heartwood's bucket is never emptied on a private network, though the connection is made anew", () => {
  const story = gossipStory()
  const [alice, seed] = [story.node("alice"), story.node("seed", { defaultPolicy: "all" })]
  seed.agent = "/radicle:1.10.0/"
  for (let write = 0; write < 1500; write++) {
    if (write % 500 === 0) story.connect(alice, seed, { host: "100.64.0.1", isSecure: false })
    alice.write("orchard")
    story.wait(100)
    if (write % 500 === 499 && write < 1499) {
      alice.give({ type: "leave", node: seed.id })
      story.wait(10)
    }
  }
  story.wait(5000)
  expect(fewestTokens(story.timesOf(/alice -> seed/))).toBeGreaterThan(0)
  expect(seed.versionOf("orchard", alice)).toBe(1500)
})

test.each([
  ["a chosen seed that we dialled", true, true, 1],
  ["a stranger that we dialled", false, true, 0],
  ["a caller that claims a chosen seed's id", true, false, 0],
])("past a full inventory, %s is asked this often in a round", (_, isChosen, isDialled, count) => {
  const story = gossipStory()
  const [seed, bob] = [story.node("seed"), story.node("bob")]
  const repos = Array.from({ length: limits.inventoryReposMax }, (__, number) => story.repoOf(`${number}`))
  seed.state = { ...seed.state, inventory: { type: "inventory", repos, timestamp: 1_700_000_000_000 } }
  if (isChosen) bob.give({ type: "chosen", node: seed.id })
  story.connect(...(isDialled ? [bob, seed] : [seed, bob]), { isSecure: false })
  story.wait(7 * minuteMs)
  bob.seed("unlisted")
  story.wait(20 * minuteMs)
  expect(story.timesOf(/bob fetches unlisted/)).toHaveLength(count)
})
