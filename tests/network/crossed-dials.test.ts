/** A second connection to a peer comes about while a caller relies on the first. */
import * as Effect from "effect/Effect"
import * as Latch from "effect/Latch"
import { expect, test } from "vitest"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { peerIds } from "../support/network.ts"
import { eventually, offlineNode } from "../support/nodes.ts"

test("a clone straight after opening shares the dial that `connect` has begun", async () => {
  const answering = Latch.makeUnsafe()
  let dialCount = 0
  const { transport } = memoryNetwork({
    mayConnect: () => Effect.suspend(() => (dialCount++, Effect.as(answering.await, true))),
  })
  const seed = await offlineNode("seed", { transports: [transport()] })
  const repo = await seed.repos.init({ name: "orchard" })
  const alice = await offlineNode("alice", { transports: [transport()], connect: seed.addresses })
  const onProgress = ({ phase }) => {
    if (phase === "connecting") setTimeout(() => answering.openUnsafe(), 50)
  }
  const copy = await alice.repos.clone(repo.id, { seeds: [seed.id], onProgress })
  expect([copy.id, dialCount, await peerIds(alice)]).toEqual([repo.id, 1, [seed.id]])
})

/** Alice clones from the seed over an insecure link, which stalls once she has asked. */
const stalledClone = async () => {
  const stall = { isOn: false, heldCount: 0 }
  const plain = memoryNetwork({
    secure: false,
    intercept: (wire) => (bytes) =>
      stall.isOn && Buffer.from(bytes).includes("git-upload-pack")
        ? Effect.asVoid(Effect.sync(() => stall.heldCount++))
        : wire.deliver(bytes),
  })
  const secure = memoryNetwork()
  const nodeOnBoth = (alias: string) => {
    const first = plain.transport({ listen: `${alias}.invalid:1` })
    const nodeAt = (address: string) => (address.endsWith(":1") ? first.nodeAt(address) : undefined)
    return offlineNode(alias, { transports: [{ ...first, name: "plain", nodeAt }, secure.transport()] })
  }
  const [seed, alice] = [await nodeOnBoth("seed"), await nodeOnBoth("alice")]
  const repo = await seed.repos.init({ name: "orchard" })
  await alice.connect(seed.addresses[0])
  stall.isOn = true
  const outcome = alice.repos.clone(repo.id, { seeds: [seed.addresses[0]] }).catch((error) => error)
  await eventually(() => expect(stall.heldCount).toBe(1))
  return { seed, alice, repo, outcome }
}

test("a clone goes on over the connection that replaces its own", async () => {
  const { seed, alice, repo, outcome } = await stalledClone()
  await alice.connect(seed.addresses[1])
  expect(await outcome).toMatchObject({ id: repo.id })
})

test("a clone does not dial a peer again that the user has left", async () => {
  const { seed, alice, outcome } = await stalledClone()
  await alice.disconnect(seed.id)
  expect([await outcome, await peerIds(alice)]).toMatchObject([{ reason: "disconnected" }, []])
})
