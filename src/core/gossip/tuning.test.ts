import { expect, test } from "vitest"
import { fewestTokens, gossipStory } from "../../../tests/support/gossip-story.ts"
import { defaultTuning, type Tuning } from "./tuning.ts"

const leafNames = ["ann", "ben", "cat", "dan", "eve", "fay"]

/** A relay with those settings, and leaves that all hold its repository. */
const star = (tuning: Partial<Tuning>, leafCount = 1, agent?: string) => {
  const story = gossipStory()
  const hub = story.node("hub", { isRelay: true, tuning: { ...defaultTuning, ...tuning } })
  const leaves = leafNames.slice(0, leafCount).map((alias) => Object.assign(story.node(alias), { agent }))
  hub.write("orchard")
  for (const leaf of leaves) {
    leaf.seed("orchard")
    story.connect(leaf, hub)
  }
  story.wait(500_000)
  story.forget()
  return { story, hub, leaves }
}

const gapsOf = (timesMs: number[]) => timesMs.slice(1).map((timeMs, index) => timeMs - timesMs[index])

test("a change that is not echoed is repeated as the settings say, but to Heartwood always patiently", () => {
  const repeatsTo = (agent?: string) => {
    const { story, hub } = star({ repeatDelayMs: 100, repeatBackoff: 3, repeatsMax: 4 }, 1, agent)
    story.faults.loses = (line) => line.includes("refs")
    hub.write("orchard")
    story.wait(200_000)
    return gapsOf(story.timesOf(/hub -> ann {2}refs/))
  }
  expect(repeatsTo()).toEqual([100, 300, 900, 2700])
  expect(repeatsTo("/radicle:1.10.0/")).toEqual([5000, 20_000, 80_000])
})

test("a failed fetch is retried as the settings say", () => {
  const { story, leaves } = star({ fetchRetryDelayMs: 50, fetchRetriesMax: 2 })
  story.faults.failedFetches = 100
  leaves[0].write("orchard")
  story.wait(900)
  // A fetch takes 10 ms.
  expect(gapsOf(story.timesOf(/hub fetches/))).toEqual([60, 110])
})

test("rounds and pings come as often as the settings say", () => {
  const rounds = star({ roundIntervalMs: 20_000 }).story
  rounds.wait(70_000)
  expect(new Set(gapsOf(rounds.timesOf(/hub -> ann {2}node/)))).toEqual(new Set([20_000]))
  const pings = star({ pingAfterMs: 5000 }).story
  pings.wait(60_000)
  expect(pings.timesOf(/hub -> ann {2}ping/)).toHaveLength(12)
})

test("the fan-out limits who is told at once, the choice varies, and the others hear with the first repeat", () => {
  const { story, hub, leaves } = star({ fanOut: 2, repeatDelayMs: 2000 }, 6)
  const toldFirst = new Set()
  for (let version = 2; version < 22; version++) {
    const holders = () => leaves.filter((leaf) => leaf.versionOf("orchard", hub) === version)
    hub.write("orchard")
    story.wait(1900)
    expect(holders()).toHaveLength(2)
    for (const leaf of holders()) toldFirst.add(leaf)
    story.wait(200)
    expect(holders()).toHaveLength(6)
  }
  expect(toldFirst.size).toBe(6)
})

test("a relay passes an announcement on to as many peers as its fan-out", () => {
  const { story, leaves } = star({ relayFanOut: 3 }, 6)
  leaves[0].write("cellar")
  story.wait(5000)
  expect(story.timesOf(/inventory .*relayed for ann/)).toHaveLength(3)
})

test("a burst that takes half of a peer's rate limit is repeated patiently, and never empties it", () => {
  const story = gossipStory()
  const [ann, ben] = [story.node("ann"), story.node("ben")]
  const repos = Array.from({ length: 250 }, (_, index) => `repo${index}`)
  for (const repo of repos) {
    ann.write(repo)
    ben.seed(repo)
  }
  story.connect(ben, ann, { host: "203.0.113.1" })
  story.wait(3_000_000)
  story.forget()
  story.faults.loses = (line) => line.startsWith("ben -> ann  refs")
  for (const repo of repos) ann.write(repo)
  story.wait(300_000)
  expect(story.timesOf(/ann -> ben {2}refs/).length).toBeLessThanOrEqual(4 * repos.length + 50)
  expect(fewestTokens(story.timesOf(/ann -> ben/))).toBeGreaterThan(0)
  expect(repos.filter((repo) => ben.versionOf(repo, ann) === 2)).toHaveLength(repos.length)
})
