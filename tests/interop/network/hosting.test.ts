import { randomBytes } from "node:crypto"
import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { restoreHome } from "../../../src/index.ts"
import { heartwoodNode } from "../../support/heartwood.ts"
import { eventuallyHas, eventuallyTitled, recordEvents } from "../../support/network.ts"
import { commitFiles, eventually, listeningNode, temporaryFolder, workingCopy } from "../../support/nodes.ts"
import { cloneWith, commentsSeenBy, openIssue } from "./support.ts"

test("Heartwood starts with a config.json that holds our quotas and metrics", async () => {
  const hazel = await heartwoodNode("hazel")
  await hazel.stop()
  const path = join(hazel.home, "config.json")
  const sapwood = {
    quota: { total: "50 GiB", perStranger: 1e6 },
    metrics: { listen: "127.0.0.1:0", hosts: ["a"] },
  }
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), sapwood }))
  await hazel.start()
  expect(await hazel.rad(["config", "get", "node.alias"])).toBe("hazel")
})

test("under a quota, a Heartwood stranger's issue is taken and their large push is not", async () => {
  const hazel = await heartwoodNode("hazel")
  const seed = await listeningNode("seed", { quota: { totalBytes: 2 ** 30, perStrangerBytes: 100_000 } })
  const [repo, events] = [await seed.repos.init({ path: workingCopy(), name: "orchard" }), recordEvents(seed)]
  await hazel.connect(seed.addresses[0])
  const cwd = await cloneWith(hazel, repo.id)
  await openIssue(hazel, cwd, "Small")
  await eventuallyTitled(repo, ["Small"])
  commitFiles(cwd, { noise: randomBytes(200_000) })
  await hazel.git(["push", "-o", "no-sync", "rad", "main"], { cwd })
  await repo.fetch()
  await eventuallyHas(events, { type: "fetchRefused", namespace: hazel.id, reason: "too-large" })
  expect(await repo.refs({ node: hazel.id })).not.toHaveProperty(["refs/heads/main"])
})

test("Heartwood takes the writes of a restored node, on top of those that the backup lacked", async () => {
  const [hazel, lost] = [await heartwoodNode("hazel"), await listeningNode("sam")]
  const repo = await lost.repos.init({ path: workingCopy(), name: "orchard" })
  const { id: issue } = await repo.issues.open({ title: "Leaks" })
  await hazel.connect(lost.addresses[0])
  await cloneWith(hazel, repo.id)
  const { path: from } = await lost.backup({ path: join(temporaryFolder(), "backup") })
  await (await repo.issues.comment(issue, { body: "Lost" })).confirmed()
  await lost.close()

  const home = join(temporaryFolder(), "home")
  await restoreHome({ from, home })
  const restored = await listeningNode("sam", { home })
  await eventually(() => restored.connect(hazel.address()))
  await restored.finishRestore()
  await (await restored.repos.get(repo.id)).issues.comment(issue, { body: "Found" })
  await eventually(async () => expect(await commentsSeenBy(hazel, repo.id, issue)).toEqual(["Lost", "Found"]))
})
