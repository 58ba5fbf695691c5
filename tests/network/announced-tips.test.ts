import { expect, test } from "vitest"
import { eventuallyHas, eventuallyTitled, recordEvents } from "../support/network.ts"
import { connect, listeningNode } from "../support/nodes.ts"
import { copyOf, scriptedPeer } from "../support/scripted-peer.ts"

/** A seed that lacks two issues, and a peer through which Git serves both. */
const behindByTwo = async () => {
  const [author, seed] = [await listeningNode("author"), await listeningNode("seed")]
  const repo = await author.repos.init({ name: "orchard" })
  await connect(seed, author)
  const copy = await seed.repos.clone(repo.id)
  const write = async (title) => (
    await repo.issues.open({ title }),
    (await repo.info()).namespaces[0].signedRefs
  )
  await seed.disconnect(author.id)
  const first = await write("First")
  await write("Second")
  const serving = await copyOf(repo)
  await author.close()
  const peer = await scriptedPeer(seed.addresses[0], { serving })
  await peer.greet()
  return {
    copy,
    first,
    events: recordEvents(seed),
    announce: (at) =>
      peer.send(
        peer.signed({ type: "refs", repo: repo.id, refs: [[author.id, at]], timestamp: Date.now() + 1 }),
      ),
    commands: () =>
      peer
        .received()
        .toString()
        .match(/(?<=command=)[a-z-]+/g),
  }
}

test("announced refs are fetched with no listing, also from a peer that has moved on", async () => {
  const { copy, first, announce, commands } = await behindByTwo()
  announce(first)
  await eventuallyTitled(copy, ["First"])
  expect(commands()).toEqual(["fetch", "fetch"])
})

test("a peer that lacks what it announced is asked what it has", async () => {
  const { copy, events, announce, commands } = await behindByTwo()
  announce("1".repeat(40))
  await eventuallyHas(events, { type: "fetchRefused" })
  await eventuallyTitled(copy, ["First", "Second"])
  expect(commands()).toEqual(["fetch", "ls-refs", "fetch", "fetch"])
})
