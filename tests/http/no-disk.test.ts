import { expect, onTestFinished, test } from "vitest"
import { serveWeb } from "../../src/http/index.ts"
import { createNode } from "../../src/index.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { temporaryFolder, workingCopy } from "../support/nodes.ts"
import { exchange } from "./client.ts"

test("a node in memory serves its issues and files, and says that archives and clones need a disk", async () => {
  const node = await createNode({ alias: "alice", storage: memoryStorage() })
  onTestFinished(node.close)
  const repo = await node.repos.init({ name: "orchard", path: workingCopy() })
  await repo.issues.open({ title: "Leaks" })
  await expect(serveWeb({ node, listen: "127.0.0.1:0" })).rejects.toMatchObject({
    message: expect.stringContaining("`home`"),
  })
  const { url, close } = await serveWeb({ node, home: temporaryFolder(), listen: "127.0.0.1:0" })
  onTestFinished(close)
  const { head } = await repo.info()

  expect((await exchange(url, "GET", `/api/v1/repos/${repo.id}/issues`)).json).toMatchObject([
    { title: "Leaks" },
  ])
  const { diff } = (await exchange(url, "GET", `/api/v1/repos/${repo.id}/commits/${head}`)).json
  expect(diff.files).toMatchObject([{ status: "added", path: "README.md" }])
  expect(String((await exchange(url, "GET", `/raw/${repo.id}/${head}/README.md`)).bytes)).toBe("# Orchard\n")
  for (const path of [
    `/raw/${repo.id}/${head}.tar.gz`,
    `/${repo.id.slice(4)}.git/info/refs?service=git-upload-pack`,
  ]) {
    const { json } = await exchange(url, "GET", path)
    expect(json).toMatchObject({ code: 409, cause: "NeedsDisk", error: expect.stringContaining("diskGit") })
  }
})
