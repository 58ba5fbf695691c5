import { expect, test } from "vitest"
import { gossipStory } from "../../../tests/support/gossip-story.ts"

const settled = (relays: string[], others: string[], links: string[]) => {
  const story = gossipStory()
  const nodes = Object.fromEntries(
    [...relays, ...others].map((alias) => [alias, story.node(alias, { isRelay: relays.includes(alias) })]),
  )
  nodes.ann.write("orchard")
  for (const node of Object.values(nodes)) node.seed("orchard")
  for (const [from, to] of links.map((link) => link.split("-"))) story.connect(nodes[from], nodes[to])
  story.wait(10_000)
  story.forget()
  return { story, nodes }
}

test("word that a far node holds a write crosses relays to its writer, and to no other leaf", () => {
  const links = ["ann-east", "ben-east", "east-west", "cat-west", "dan-west"]
  const { story, nodes } = settled(["east", "west"], ["ann", "ben", "cat", "dan"], links)
  nodes.ann.write("orchard")
  story.wait(1000)
  expect(story.transcript()).toContain("ann learns that cat holds ann@2")
  const relayed = story.transcript().match(/\w+ -> \w+(?=.*relayed for cat)/g)
  expect(relayed).toEqual(["west -> east", "east -> ann"])
})

test("relays that all know each other stop passing on each other's refs, and begin again a minute later", () => {
  const { story, nodes } = settled(["ann", "ben", "cat"], [], ["ann-ben", "ben-cat", "ann-cat"])
  const relayedAfter = (waitMs: number) => {
    story.wait(waitMs)
    story.forget()
    nodes.ann.write("orchard")
    story.wait(1000)
    return story.timesOf(/refs .*relayed for ann/).length
  }
  expect([70_000, 0, 70_000].map(relayedAfter)).toEqual([2, 0, 2])
})

test("an empty inventory is relayed only when it replaces another", () => {
  const { story, nodes } = settled(["hub"], ["ann", "ben"], ["ann-hub", "ben-hub"])
  story.connect(story.node("cat"), nodes.hub)
  nodes.ann.seed("orchard", "block")
  story.wait(5000)
  expect(story.transcript().match(/(?<=hub -> ben {2}inventory \[\], relayed for )\w+/g)).toEqual(["ann"])
})
