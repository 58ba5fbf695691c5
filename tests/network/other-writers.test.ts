/** Another program, such as an editor's plugin, signs in storage while the node runs, and tells nobody. */
import { cpSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { eventuallyTitled } from "../support/network.ts"
import { git, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { team } from "../support/project.ts"

const withAWriteInStorage = async () => {
  const { nodes, repos, split } = await team(2)
  const [{ path }, home] = [await repos[0].info(), temporaryFolder()]
  await repos[0].announce({ replicas: 1 })
  for (const folder of ["keys", "storage"])
    cpSync(join(nodes[0].home, folder), join(home, folder), { recursive: true })
  const twin = await (await offlineNode("alice", { home })).repos.get(repos[0].id)
  await twin.issues.open({ title: "From the editor" })
  const source = (await twin.info()).path
  const write = () => git(path, "fetch", "--quiet", source, "+refs/namespaces/*:refs/namespaces/*")
  return { nodes, repos, split, write }
}

test("announcing sends what another program has signed", async () => {
  const { nodes, repos, write } = await withAWriteInStorage()
  write()
  expect(await repos[0].announce({ replicas: 1, timeoutMs: 60_000 })).toMatchObject([
    { id: nodes[1].id, status: "synced" },
  ])
  await eventuallyTitled(repos[1], ["From the editor"])
})

test("a seed that lacks what another program has signed is behind", async () => {
  const { repos, split, write } = await withAWriteInStorage()
  await split()
  expect(await repos[0].seeds()).toMatchObject([{ status: "synced" }])
  write()
  expect(await repos[0].seeds()).toMatchObject([{ status: "behind" }])
})
