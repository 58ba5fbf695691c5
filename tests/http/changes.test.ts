import { once } from "node:events"
import { get, type IncomingMessage } from "node:http"
import { createInterface } from "node:readline"
import { expect, test } from "vitest"
import { revokeToken } from "../../src/http/index.ts"
import { connect, eventually } from "../support/nodes.ts"
import { collect, project, team } from "../support/project.ts"
import { served } from "./client.ts"

const openFeed = async (url: string, headers: object) => {
  const [response] = await once(
    get(url, { headers: { accept: "text/event-stream", ...headers } }),
    "response",
  )
  return (response as IncomingMessage).on("error", () => {})
}

const listen = (response: IncomingMessage) => {
  const heard = { ids: [] as number[], items: [] as { cursor: number; type: string }[] }
  createInterface(response)
    .on("error", () => {})
    .on("line", (line) => {
      if (line.startsWith("id: ")) heard.ids.push(Number(line.slice(4)))
      if (line.startsWith("data: ")) heard.items.push(JSON.parse(line.slice(6)))
    })
  return heard
}

test("polling follows its links through every change, and a long poll ends with the next one", async () => {
  const { node, repo } = await project()
  for (const title of ["a", "b", "c"]) await repo.issues.open({ title })
  const { user } = await served(node)
  const polled = []
  let next = "changes?limit=2"
  for (let count = 1; count > 0;) {
    const { json, headers } = await user.send("GET", next)
    next = /<(.*)>/.exec(String(headers.link))?.[1] ?? ""
    polled.push(...json)
    count = json.length
  }
  expect(polled).toEqual(await collect(node.changes({ follow: false })))
  const waiting = user.get(`${next}&waitMs=100000`)
  await repo.issues.open({ title: "d" })
  expect((await waiting)[0].cursor).toBeGreaterThan(polled.at(-1).cursor)
})

test("events resume from the last id with nothing missed or repeated, and stop when the token is revoked", async () => {
  const { node, repo } = await project()
  const { user, url, token } = await served(node)
  const all = () => collect(node.changes({ follow: false }))
  const first = await openFeed(`${url}/api/v1/changes`, user.headers)
  const early = listen(first)
  await repo.issues.open({ title: "a" })
  await eventually(async () => expect(early.items).toEqual(await all()))
  first.destroy()

  await repo.issues.open({ title: "b" })
  const second = await openFeed(`${url}/api/v1/changes`, {
    ...user.headers,
    "last-event-id": early.ids.at(-1),
  })
  const late = listen(second)
  await repo.issues.open({ title: "c" })
  const before = await all()
  await eventually(() => expect([...early.items, ...late.items]).toEqual(before))

  await revokeToken(node.home, token.name)
  await Promise.all([once(second, "end"), repo.issues.open({ title: "d" })])
  expect([...early.items, ...late.items]).toEqual(before)
})

test("a stranger's feed skips private repositories and the user's transactions", async () => {
  const { node, repo } = await project()
  const heard = listen(await openFeed(`${(await served(node)).url}/api/v1/changes?after=now`, {}))
  await node.repos.init({ name: "secret", visibility: "private" })
  const { id } = await repo.issues.open({ title: "Open" })
  await eventually(() => expect(heard.items).toMatchObject([{ type: "issue.created", id }]))
})

test("transactions are followed live, from unconfirmed to confirmed", async () => {
  const { nodes, repos, split } = await team(2)
  const { user, url } = await served(nodes[0])
  await split()
  const heard = listen(await openFeed(`${url}/api/v1/transactions`, user.headers))
  const { transaction: id } = await repos[0].issues.open({ title: "Offline" })
  await eventually(() => expect(heard.items.at(-1)).toMatchObject({ id, state: { status: "unconfirmed" } }))
  await connect(nodes[1], nodes[0])
  await eventually(() => expect(heard.items.at(-1)).toMatchObject({ id, state: { status: "confirmed" } }))
})

test("the server takes no more from a feed than its reader has room for, and lets go when the reader does", async () => {
  const { node } = await project()
  const [change] = await collect(node.changes({ follow: false }))
  const bulky = { ...change, padding: "x".repeat(64 * 1024) }
  const feed = { taken: 0, isOpen: true }
  async function* endless() {
    try {
      while (++feed.taken) yield await new Promise<typeof change>((resolve) => setImmediate(resolve, bulky))
    } finally {
      feed.isOpen = false
    }
  }
  const { user, url } = await served({ ...node, changes: endless })
  const stalled = await openFeed(`${url}/api/v1/changes`, user.headers)
  // Each request gives the feed turns in which to run on. The buffers of a socket hold a few megabytes.
  for (let seen = -1; seen !== feed.taken;) {
    seen = feed.taken
    for (let turn = 0; turn < 20; turn++) await user.get("sessions/current")
    expect(feed.taken * bulky.padding.length).toBeLessThan(32 * 1024 * 1024)
  }
  const held = feed.taken
  stalled.resume()
  await eventually(() => expect(feed.taken).toBeGreaterThan(held))
  stalled.destroy()
  await eventually(() => expect(feed.isOpen).toBe(false))
})
