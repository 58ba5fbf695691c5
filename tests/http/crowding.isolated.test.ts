/** Clients that come in numbers, or stop reading. The limits are lowered here so that a test reaches them. */
import { once } from "node:events"
import { createServer, get, type IncomingMessage } from "node:http"
import type { AddressInfo } from "node:net"
import { expect, onTestFinished, test, vi } from "vitest"
import { createWebHandler } from "../../src/http/index.ts"
import { commitFiles, eventually, offlineNode, workingCopy } from "../support/nodes.ts"
import { served } from "./client.ts"

vi.mock(import("../../src/core/limits.ts"), async (original) => {
  const { limits, ...rest } = await original()
  const lowered = { httpStreamsMax: 2, httpAnonymousRequestsMax: 3, httpStallMaxMs: 500 }
  return { ...rest, limits: { ...limits, ...lowered } as typeof limits }
})

test("strangers get a bounded number of feeds and requests, and cannot shut the user out", async () => {
  const { visitor, user, url } = await served(await offlineNode("alice"))
  const ask = (query: string, headers = {}) =>
    get(`${url}/api/v1/changes?${query}`, { headers }).on("error", () => {})
  const openFeed = async (headers = {}) =>
    ((await once(ask("", { accept: "text/event-stream", ...headers }), "response")) as [IncomingMessage])[0]
  const [first, second, third] = [await openFeed(), await openFeed(), await openFeed()]
  expect([first, second, third].map(({ statusCode }) => statusCode)).toEqual([200, 200, 429])
  await visitor.get("projects")

  await eventually(async () => {
    ask("waitMs=60000")
    expect((await visitor.send("GET", "projects")).json).toMatchObject({ code: 429 })
  })
  expect((await openFeed(user.headers)).statusCode).toBe(200)
  for (const feed of [first, second]) feed.destroy()
  await eventually(() => visitor.get("projects"))
})

test("a file that its reader does not take is let go of", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  commitFiles(path, { large: Buffer.alloc(10 * 1024 * 1024) })
  const repo = await node.repos.init({ path, name: "files" })
  const web = await createWebHandler({ node, home: node.home })
  const server = createServer(web.handle).listen(0, "127.0.0.1")
  onTestFinished(() => web.close().then(() => server.close().closeAllConnections()))
  await once(server, "listening")
  const connected = once(server, "connection")
  const { port } = server.address() as AddressInfo
  const [answer] = await once(get(`http://127.0.0.1:${port}/raw/${repo.id}/head/large`), "response")
  const [socket] = await connected
  await eventually(() => expect(socket.destroyed).toBe(true))
  await expect(answer.toArray()).rejects.toThrow("aborted")
})
