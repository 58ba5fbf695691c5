import * as Schema from "effect/Schema"
import { expect, test } from "vitest"
import { simulate, SimulationFailed } from "../../simulations/index.ts"
import { defineCob, Doc } from "../../src/index.ts"
import { type Network, realNetwork } from "./real-network.ts"

const list = defineCob<string[], { add: string }>({
  name: "org.example.list",
  action: Schema.Struct({ add: Schema.String }),
  initial: [],
  reduce: (items, { add }) => [...items, add],
})

const orchard = async (network: Network) => {
  const options = { commitSeconds: () => 1_750_000_000 }
  const alice = await network.node("alice", options)
  const bob = await network.node("bob", { ...options, connect: alice.addresses })
  const carol = await network.node("carol", { ...options, connect: bob.addresses })
  const { path, head: root } = await network.commit(alice, { "README.md": "# Orchard\n" })
  const ours = await alice.repos.init({ path, name: "orchard" })
  const issue = await ours.issues.open({ title: "Leaks", description: "At dawn" })
  const items = await ours.cobs.of(list).create([{ add: "ash" }])
  for (const node of [bob, carol]) await node.policies.seed(ours.id)
  await network.converge(ours.id)
  const [bobs, carols] = [await bob.repos.get(ours.id), await carol.repos.get(ours.id)]
  const patch = await carols.patches.open({
    ...(await network.commit(carol, { "elm.txt": "Elm\n" }, root)),
    title: "Elm",
  })
  await network.converge(ours.id)

  await network.partition(alice)
  await network.strike(carol, "leave")
  await ours.patches.merge(patch.id)
  const doc = Doc.withEdits((await ours.info()).doc, (raw) => raw.delegates.push(bob.did))
  await ours.identity.propose({ title: "Add Bob", doc })
  await bobs.patches.review(patch.id, { verdict: "reject" })
  for (const [repo, word] of [
    [ours, "oak"],
    [bobs, "yew"],
  ] as const) {
    await repo.issues.comment(issue.id, { body: word })
    await repo.cobs.of(list).update(items.id, [{ add: word }])
  }
  expect((await bobs.cobs.of(list).get(items.id)).state).toEqual(["ash", "yew"])
  await network.heal()
  return network.converge(ours.id)
}

test("one script ends in the same state, to the last id, in the simulator and on real sockets and disks", async () => {
  let simulated
  const outcome = await simulate(async (network) => (simulated = await orchard(network)), {
    cobTypes: [list],
  })
  expect(outcome).toMatchObject({ converged: true, faults: { partition: 1, leave: 1 } })
  expect(simulated.identity.doc.delegates).toHaveLength(2)
  expect(simulated.patches[0].state.status).toBe("merged")
  expect(simulated.cobs[list.name][0].state.toSorted()).toEqual(["ash", "oak", "yew"])
  expect(await orchard(realNetwork([list]))).toEqual(simulated)
})

const pair = async (network) => {
  const alice = await network.node("alice")
  const bob = await network.node("bob", { connect: alice.addresses })
  const repo = await alice.repos.init({ name: "orchard" })
  return { alice, bob, repo, copy: await bob.repos.clone(repo.id) }
}

test("a write survives a power cut, the old handle is closed, and the seed alone decides the trace", async () => {
  const script = async (network) => {
    const { alice, repo } = await pair(network)
    network.setWeather({ jitterMs: 50, dropped: 0.5 })
    await repo.issues.open({ title: "Kept", description: "" })
    await network.strike(alice, "crash.power")
    await expect(repo.issues.list()).rejects.toMatchObject({ _tag: "NodeClosed" })
    await network.sleep(3_600_000)
    await network.heal()
    expect((await network.converge(repo.id)).issues).toMatchObject([{ title: "Kept" }])
  }
  const [first, again, other] = [
    await simulate(script),
    await simulate(script),
    await simulate(script, { seed: 2 }),
  ]
  expect(first.virtualMs).toBeGreaterThan(3_600_000)
  expect(again.digest).toBe(first.digest)
  expect(other.digest).not.toBe(first.digest)
})

test("a script that waits for agreement across a partition fails, and says who lacks what", async () => {
  const failure = await simulate(async (network) => {
    const { alice, copy } = await pair(network)
    await network.partition(alice)
    await copy.issues.open({ title: "Unheard", description: "" })
    await network.converge(copy.id)
  }).catch((error) => error)
  expect(failure).toBeInstanceOf(SimulationFailed)
  expect(failure.message).toContain("alice has none of bob's refs")
  expect(failure.outcome.converged).toBe(false)
})

test("a reducer that is not pure, and an invariant that does not hold, are both found", async () => {
  let calls = 0
  const fickle = defineCob({ ...list, reduce: () => [String(calls++)] })
  const script = async (network) => {
    const { repo } = await pair(network)
    await repo.cobs.of(fickle).create([{ add: "ash" }])
    await network.converge(repo.id)
  }
  await expect(simulate(script, { cobTypes: [fickle] })).rejects.toThrow("same-state")
  await expect(simulate(script, { invariants: { never: () => false } })).rejects.toThrow("never: on alice")
})

test("what a script throws comes out as it is, and misuse names its cause", async () => {
  const error = new Error("mine")
  await expect(simulate(() => Promise.reject(error))).rejects.toBe(error)
  await expect(simulate((network) => network.node("Alice"))).rejects.toThrow("small letters")
  await expect(simulate(async (network) => network.strike(await network.node("a"), "quake"))).rejects.toThrow(
    "no fault named quake",
  )
})

test.each(["disk.full", "crash.in-storage"] as const)(
  "a clone recovers from %s at each of its steps",
  async (fault) => {
    for (let pick = 0; pick < 12; pick++) {
      const { faults } = await simulate(async (network) => {
        const alice = await network.node("alice")
        const bob = await network.node("bob", { connect: alice.addresses })
        const repo = await alice.repos.init({ name: "orchard" })
        await bob.policies.seed(repo.id)
        await network.strike(bob, fault, { pick })
        await repo.issues.open({ title: "Leaks", description: "" })
        await network.sleep(5000)
        await network.heal()
        expect((await network.converge(repo.id)).issues).toHaveLength(1)
      })
      expect(faults.fullDisk + faults.crashInStorage).toBeGreaterThan(0)
    }
  },
)

test.each(["disk.full", "crash.in-storage"] as const)(
  "cleaning leaves no half of a namespace after %s",
  async (fault) => {
    for (let pick = 0; pick < 12; pick++) {
      const script = async (network) => {
        const { alice, repo, copy } = await pair(network)
        for (const title of ["Ash", "Elm"]) await copy.issues.open({ title, description: "" })
        await network.sleep(120_000)
        await network.partition(alice)
        await network.strike(alice, fault, { pick })
        const result = await repo.clean().then(
          () => "done",
          (error) => error._tag,
        )
        expect(["done", "NodeClosed", "StorageFailed"]).toContain(result)
        await network.strike(alice, "crash.power")
        await network.heal()
        expect((await network.converge(repo.id)).issues).toHaveLength(2)
      }
      await simulate(script, { seed: pick })
    }
  },
)

test("timestamps that a full disk could not record do not silence a node whose clock then goes back", async () => {
  const { convergenceMs } = await simulate(async (network) => {
    const { alice, bob, repo, copy } = await pair(network)
    await network.sleep(10_000)
    await network.strike(bob, "disk.full", { pick: 0 })
    await network.sleep(600_000)
    await copy.announce()
    await network.sleep(1000)
    for (let jump = 0; jump < 6; jump++) await network.strike(bob, "clock.jump")
    await network.strike(bob, "crash.process")
    await network.heal()
    await (
      await (await network.node("bob")).repos.get(repo.id)
    ).issues.open({ title: "Heard", description: "" })
    expect((await network.converge(repo.id)).issues).toHaveLength(1)
    expect(await alice.peers()).toHaveLength(1)
  })
  expect(convergenceMs).toBeLessThan(60_000)
})
