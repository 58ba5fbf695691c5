import { randomBytes } from "node:crypto"
import { join } from "node:path"
import { expect, onTestFinished, test, vi } from "vitest"
import { repoIdFromOid } from "../../src/core/ids.ts"
import { limits } from "../../src/core/limits.ts"
import { openNode } from "../../src/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { eventuallyTitled } from "../support/network.ts"
import { connect, eventually, listeningNode, temporaryFolder } from "../support/nodes.ts"

// A seed with one repository more than fits, without making three thousand.
test.each(["preferredSeeds", "connect", "by hand"])(
  "a seed chosen in %s is asked for a repository that did not fit its inventory",
  async (way) => {
    const { inventoryReposMax } = limits
    limits.inventoryReposMax = 1
    onTestFinished(() => void (limits.inventoryReposMax = inventoryReposMax))
    const seed = await listeningNode("seed")
    const repos = [await seed.repos.init({ name: "orchard" }), await seed.repos.init({ name: "meadow" })]
    const [, unlisted] = repos.map(({ id }) => id).sort()
    const bob = await listeningNode("bob", way === "by hand" ? {} : { [way]: seed.addresses })
    if (way === "by hand") await connect(bob, seed)
    expect((await bob.repos.clone(unlisted)).id).toBe(unlisted)
    const unknown = repoIdFromOid(randomBytes(20).toString("hex"))
    await expect(bob.repos.clone(unknown, { timeoutMs: 1000 })).rejects.toThrow(/None of the 1 nodes asked/)
  },
)

test("nodes that ran with a clock a year ahead hear each other once it is right, after a restart", async () => {
  const [seed, home] = [
    await listeningNode("seed", { seedingPolicy: "all" }),
    join(temporaryFolder(), "alice"),
  ]
  const visit = async (work) => {
    const alice = await openNode({ home, alias: "alice", transports: [tcp()], connect: seed.addresses })
    const result = await work(alice).finally(() => alice.close())
    await eventually(async () => expect(await seed.peers()).toEqual([]))
    return result
  }
  const write = async (repo, title) => (await (await repo.issues.open({ title })).confirmed(), repo.id)
  const { now } = Date
  const fastClock = vi.spyOn(Date, "now").mockImplementation(() => now() + 365 * 24 * 60 * 60_000)
  onTestFinished(() => fastClock.mockRestore())
  const id = await visit(async (alice) => write(await alice.repos.init({ name: "orchard" }), "Early"))
  fastClock.mockRestore()
  await visit(async (alice) => {
    await write(await alice.repos.get(id), "Late")
    expect(await alice.check()).toEqual([])
  })
  await eventuallyTitled(await seed.repos.get(id), ["Early", "Late"])
})
