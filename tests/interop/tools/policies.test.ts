/** `policies.db`, which Heartwood's programs and our node both change. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { repoIdFromOid } from "../../../src/core/ids.ts"
import { controlClient } from "../../support/control-client.ts"
import { eventually, listeningNode, offlineNode } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { stranger } from "../../support/project.ts"
import { shellUser } from "../../support/shell-user.ts"
import { heartwood } from "../cli/heartwood-programs.ts"

const sapwood = builtPrograms()

const rids = Array.from({ length: 200 }, (_, index) => repoIdFromOid(String(1000 + index).repeat(10)))
const [apples, pears, plums] = rids
const nid = stranger.slice("did:key:".length)

const served = ({ home }) => listeningNode("alice", { home, heartwoodSocket: true })
const policiesOf = async ({ policies }) =>
  Object.fromEntries(
    [...(await policies.repos()), ...(await policies.nodes())].map(({ repo, node, policy }) => [
      repo ?? node,
      policy,
    ]),
  )

test("each side sees the other's policies, and a block is not lost", async () => {
  const user = await shellUser(heartwood, "alice")
  const node = await served(user)
  await node.policies.seed(apples, { scope: "all" })
  await node.policies.follow(nid, { alias: "o'brien" })
  await eventually(async () =>
    expect(await user.run("rad seed; rad follow")).toMatch(new RegExp(`${apples}.*all[^]*o'brien`)),
  )

  await eventually(() => user.run(`rad block ${apples} && rad block ${nid}`))
  await eventually(async () => expect(await policiesOf(node)).toEqual({ [apples]: "block", [nid]: "block" }))
  await eventually(() => user.run(`rad unblock ${apples} && rad unblock ${nid}`))
  await user.run("rad node status")
  expect(await policiesOf(node)).toEqual({})
})

test("what either side changes while no node runs is kept, also in a file that we have never written", async () => {
  const user = await shellUser(heartwood, "alice")
  const withoutSocket = async (change) => {
    const node = await offlineNode("alice", { home: user.home })
    await change(node.policies)
    await node.close()
  }
  const expectOnBothSides = async (expected) => {
    const node = await served(user)
    expect(await policiesOf(node)).toEqual(expected)
    await node.close()
    const listed = (await user.run("rad seed")).match(/rad:\w+/g)
    expect(listed?.toSorted()).toEqual(Object.keys(expected).toSorted())
  }
  await user.run(`rad seed --no-fetch --scope all ${apples} ${pears}`)
  await withoutSocket((policies) => policies.unseed(apples))
  await expectOnBothSides({ [pears]: "all" })

  await user.run(`rad unseed ${pears} && rad block ${plums}`)
  await withoutSocket((policies) => policies.seed(apples, { scope: "followed" }))
  await expectOnBothSides({ [apples]: "followed", [plums]: "block" })

  rmSync(join(user.home, "node", "policies.db"))
  await user.run(`rad block ${pears}`)
  await expectOnBothSides({ [apples]: "followed", [pears]: "block", [plums]: "block" })
})

test("when both write at once, every block that succeeded holds", async () => {
  const user = await shellUser(heartwood, "alice")
  const [node, client, expected] = [await served(user), controlClient(user.home), {}]
  const block = async () => {
    for (const rid of rids.slice(0, 100)) {
      await eventually(() => user.run(`rad block ${rid}`))
      expected[rid] = "block"
    }
  }
  const seed = async () => {
    for (const rid of rids.slice(100)) {
      await client.ask("seed", { rid, scope: "all" })
      expected[rid] = "all"
    }
  }
  await Promise.all([block(), seed()])
  await eventually(async () => expect(await policiesOf(node)).toEqual(expected))
  await eventually(async () => expect((await user.run("rad seed")).match(/rad:\w+/g)).toHaveLength(200))
})

test("a write that reached the file just as it was replaced is taken in", async () => {
  const [user, other] = [await shellUser(heartwood, "alice"), await shellUser(heartwood, "bob")]
  const node = await served(user)
  await other.run(`rad block ${apples}`)
  writeFileSync(
    join(user.home, "node", "policies.db.previous"),
    readFileSync(join(other.home, "node", "policies.db")),
  )
  await user.run("rad node status")
  expect(await policiesOf(node)).toEqual({ [apples]: "block" })
  expect(await user.run("rad seed")).toMatch(new RegExp(`${apples}.*block`))
})

test.each([
  ["is no database", "policies.db"],
  ["has an unfinished write", "policies.db-journal"],
])("a file that %s is left as it is, and the node works on", async (_, name) => {
  const user = await shellUser(heartwood, "alice")
  const path = join(user.home, "node", "policies.db")
  writeFileSync(join(user.home, "node", name), "Not SQLite. ".repeat(100))
  const [before, node] = [readFileSync(path), await served(user)]
  expect(await controlClient(user.home).ask("seed", { rid: apples, scope: "all" })).toEqual({ updated: true })
  await node.close()
  expect(readFileSync(path)).toEqual(before)
})

test("Heartwood's node takes over the databases that ours made, with its policies", async () => {
  const user = await shellUser(sapwood, "alice")
  await user.startNode()
  await user.run(`rad seed --no-fetch --scope all ${apples}`)
  expect(existsSync(join(user.home, "node", "policies.db"))).toBe(false)
  user.environment.PATH = heartwood.PATH
  await user.run("rad node status && rad node stop")
  await eventually(async () =>
    expect(await user.run('PATH="$1" rad node status', sapwood.PATH)).toContain("stopped"),
  )
  await user.startNode()
  expect(await user.json("rad node debug")).not.toHaveProperty("implementation")
  expect(await user.run("rad seed")).toMatch(new RegExp(`${apples}.*all`))
})
