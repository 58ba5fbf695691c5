import { once } from "node:events"
import { get, type IncomingMessage } from "node:http"
import { expect, test } from "vitest"
import { withLimits } from "../support/limits.ts"
import { commitFiles, git, offlineNode, workingCopy } from "../support/nodes.ts"
import { served } from "./client.ts"

test("strangers take turns at files that Git must rebuild in memory, and hold up nothing else", async () => {
  withLimits({ httpDeltaFilesMax: 1, embedSizeMaxBytes: 1024 })
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  // More than the buffers between Git and a reader hold. Git stores the smaller of the two as a delta.
  const base = Buffer.alloc(24 * 1024 ** 2, "orchard")
  const delta = base.subarray(1)
  commitFiles(path, { base, delta })
  git(path, "repack", "-adq")
  const repo = await node.repos.init({ path, name: "files" })
  const { url, user } = await served(node)
  const open = async (name: string, headers = {}) =>
    ((await once(get(`${url}/raw/${repo.id}/head/${name}`, { headers }), "response")) as [IncomingMessage])[0]
  const isWhole = async (answer: IncomingMessage, bytes: Buffer) =>
    Buffer.concat(await answer.toArray()).equals(bytes)

  const stalled = await open("delta")
  await once(stalled, "readable")
  const queued = open("delta")
  expect(await isWhole(await open("base"), base)).toBe(true)
  expect(await isWhole(await open("delta", user.headers), delta)).toBe(true)
  expect(await Promise.race([queued, Promise.resolve("waiting")])).toBe("waiting")
  stalled.destroy()
  expect(await isWhole(await queued, delta)).toBe(true)
})
