import { expect, test } from "vitest"
import { gossipStory } from "../../../tests/support/gossip-story.ts"
import { limits } from "../limits.ts"
import { lookUp } from "./turn.ts"

test("a transfer that never ends keeps a repository from other seeds for one turn only", () => {
  const story = gossipStory()
  const [alice, bob, slow] = ["alice", "bob", "slow"].map((alias) =>
    story.node(alias, { defaultPolicy: "all" }),
  )
  alice.write("orchard")
  for (const node of [alice, slow]) story.connect(node, bob)
  story.wait(10_000)
  story.forget()
  story.faults.dawdlers.add("slow")
  slow.write("orchard")
  story.wait(1000)
  alice.write("orchard")
  story.wait(5 * 60_000)
  expect([story.timesOf(/bob waits/), story.timesOf(/bob fetches/)]).toEqual([[10_011], [40_011]])
  expect(bob.versionOf("orchard", alice)).toBe(2)
})

test("transfers that never end do not use up the fetches that may run at once", () => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice"), story.node("bob", { defaultPolicy: "all" })]
  for (let number = 0; number < limits.fetchesAtOnceMax; number++) {
    const slow = story.node(`slow${number}`)
    story.faults.dawdlers.add(slow.alias)
    slow.write(`bog${number}`)
    story.connect(slow, bob)
  }
  story.wait(5000)
  alice.write("orchard")
  story.connect(alice, bob)
  story.wait(20_000)
  expect(bob.versionOf("orchard", alice)).toBe(0)
  story.wait(10_000)
  expect(bob.versionOf("orchard", alice)).toBe(1)
})

test("with scope followed, the earlier work of a new delegate is fetched at once", () => {
  const story = gossipStory()
  const [alice, bob, carol] = [story.node("alice"), story.node("bob"), story.node("carol")]
  alice.write("orchard")
  bob.seed("orchard", "followed")
  story.connect(alice, bob)
  story.wait(10_000)
  story.forget()
  const repo = story.repoOf("orchard")
  const status = { ...lookUp(bob.state.replicas, repo), delegates: [alice.id, carol.id] }
  bob.give({ type: "stored", repo, status, changed: [] })
  story.wait(100)
  expect(story.timesOf(/bob fetches orchard from alice/)).toHaveLength(1)
})

test("a repository that is seeded and missing is asked only of a peer that has named it", () => {
  const story = gossipStory()
  const [alice, bob, outsider, boaster] = ["alice", "bob", "outsider", "boaster"].map((alias) =>
    story.node(alias),
  )
  alice.write("vault", [alice, bob])
  story.connect(outsider, bob)
  story.connect(boaster, bob, { isSecure: false })
  story.connect(alice, bob)
  story.wait(1000)
  const repos = Array.from({ length: limits.inventoryReposMax }, (_, number) => story.repoOf(`${number}`))
  const timestamp = boaster.state.timestamp + 1
  bob.receive(bob.linkTo(boaster), boaster.signed({ type: "inventory", repos, timestamp }))
  bob.seed("vault")
  story.wait(5000)
  expect(story.transcript().match(/bob fetches .*/g)).toEqual(["bob fetches vault from alice"])
})

test("seeding a repository again asks its seeds only if the scope has changed", () => {
  const story = gossipStory()
  const [alice, bob] = [story.node("alice"), story.node("bob")]
  alice.write("orchard")
  bob.seed("orchard", "followed")
  story.connect(alice, bob)
  story.wait(10_000)
  const fetchesAfter = (scope) => {
    story.forget()
    bob.seed("orchard", scope)
    story.wait(5000)
    return story.timesOf(/bob fetches/).length
  }
  expect(["followed", "all", "all"].map(fetchesAfter)).toEqual([0, 1, 0])
})
