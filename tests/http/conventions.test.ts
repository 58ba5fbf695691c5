import { once } from "node:events"
import { rmSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { createWebHandler, serveWeb } from "../../src/http/index.ts"
import { attachNode } from "../../src/index.ts"
import { failureOf, project } from "../support/project.ts"
import { exchange, idsOf, served } from "./client.ts"

test("lists are sorted by id, cut by exclusive bounds, and linked from page to page", async () => {
  const { node, repo } = await project()
  const opened = await Promise.all(
    Array.from({ length: 45 }, (_, index) => repo.issues.open({ title: `Issue ${index}` })),
  )
  const ids = idsOf(opened).toSorted()
  for (const id of [ids[30], ids[30], ids[7]]) await repo.issues.comment(id, { body: crypto.randomUUID() })
  const { visitor, user } = await served(node)
  const issues = `/api/v1/projects/${repo.id}/issues`
  const list = async (query: string) => idsOf(await visitor.get(`${issues}?${query}`))
  const walk = async (path: string | undefined, client = visitor): Promise<string[]> => {
    if (path === undefined) return []
    const { json, headers } = await client.send("GET", path)
    return [...idsOf(json), ...(await walk(/<(.*)>; rel="next"/.exec(String(headers.link))?.[1], client))]
  }

  expect(await list("")).toEqual(ids.slice(0, 20))
  expect(await list("limit=500")).toEqual(ids.slice(0, 40))
  expect(await list(`start=${ids[3]}&end=${ids[6]}`)).toEqual([ids[4], ids[5]])
  expect(await list(`start=${ids[6]}&end=${ids[3]}&descending=true`)).toEqual([ids[5], ids[4]])
  expect(await list("start=8&limit=40")).toEqual(ids.filter((id) => id > "8").slice(0, 40))
  expect(await walk(`${issues}?limit=15`)).toEqual(ids)
  expect(await walk(`${issues}?descending=true`)).toEqual(ids.toReversed())
  const others = ids.filter((id) => id !== ids[30] && id !== ids[7])
  expect(await walk(`${issues}?mode=popular`)).toEqual([ids[30], ids[7], ...others])
  expect((await walk(`${issues}?mode=recent`)).toSorted()).toEqual(ids)
  expect(await walk("/api/v1/transactions", user)).toEqual(idsOf(await node.transactions.list()).toSorted())
})

test("an unchanged resource is 304, and an edit of one that has changed is 412", async () => {
  const { node, repo } = await project()
  const { user } = await served(node)
  const issue = `projects/${repo.id}/issues/${(await repo.issues.open({ title: "First" })).id}`
  const { etag } = (await user.send("GET", issue)).headers
  expect(await user.send("GET", issue, undefined, { "if-none-match": etag })).toMatchObject({
    status: 304,
    bytes: Buffer.of(),
  })

  const titles = ["Second", "Third", "Fourth"]
  const edits = await Promise.all(
    titles.map((title) => user.send("PATCH", issue, { title }, { "if-match": etag })),
  )
  expect(edits.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 412, 412])
  const after = await user.send("GET", issue, undefined, { "if-none-match": etag })
  expect(after.json.title).toBe(titles[edits.findIndex(({ status }) => status === 200)])
  expect((await user.send("PATCH", `${issue}/labels`, { add: ["a"] }, { "if-match": etag })).status).toBe(412)
})

test("a change in transactions alone changes the ETag, but refuses no edit", async () => {
  const { node, repo } = await project()
  const { user, visitor } = await served(node)
  const issue = `projects/${repo.id}/issues/${(await repo.issues.open({ title: "First" })).id}`
  const { etag } = (await visitor.send("GET", issue)).headers
  expect((await user.send("GET", issue, undefined, { "if-none-match": etag })).status).toBe(200)
  expect((await user.send("PATCH", issue, { title: "Second" }, { "if-match": etag })).status).toBe(200)
})

test("a repeated Idempotency-Key writes once, also at the same time and after a restart", async () => {
  const { node, repo } = await project()
  const issues = `projects/${repo.id}/issues`
  const key = { "idempotency-key": "one" }
  const first = await served(node)
  expect((await first.user.send("POST", issues, { title: "" }, key)).status).toBe(400)
  const answers = await Promise.all(
    [1, 2, 3].map(() => first.user.send("POST", issues, { title: "Once" }, key)),
  )
  await first.close()
  const { user } = await served(node)
  answers.push(await user.send("POST", issues, { title: "Once" }, key))

  for (const { status, json } of answers)
    expect({ status, json }).toEqual({ status: 201, json: answers[0].json })
  expect(answers.filter(({ headers }) => headers["idempotent-replayed"])).toHaveLength(3)
  expect((await user.send("POST", issues, { title: "Other" }, key)).json).toMatchObject({
    code: 422,
    cause: "KeyReused",
  })
  expect(await node.transactions.list()).toHaveLength(2)
})

test("a server that died between a write and its answer repeats nothing, and still answers", async () => {
  const { node, repo } = await project()
  const { user } = await served(node)
  const issue = `projects/${repo.id}/issues/${(await repo.issues.open({ title: "First" })).id}`
  const headers = { "idempotency-key": "one", "if-match": (await user.send("GET", issue)).headers.etag }
  const first = await user.send("POST", `${issue}/comments`, { body: "Once" }, headers)
  expect(await node.transactions.byKey("one")).toEqual(first.json.transaction)
  rmSync(join(node.home, "sapwood/idempotency"), { recursive: true })

  expect((await user.send("POST", `${issue}/comments`, { body: "Other" }, headers)).status).toBe(422)
  expect(await user.send("POST", `${issue}/comments`, { body: "Once" }, headers)).toMatchObject({
    status: 201,
    json: first.json,
    headers: { "idempotent-replayed": "true" },
  })
  expect(await node.transactions.list()).toHaveLength(3)
})

test("Written-At dates a write", async () => {
  const { node, repo } = await project()
  const { user } = await served(node)
  const open = (date: string) =>
    user.send("POST", `projects/${repo.id}/issues`, { title: "Old" }, { "written-at": date })
  expect((await open("2019-05-04T12:30:00")).status).toBe(400)
  await open("2019-05-04T12:30:00+02:00")
  expect(await repo.issues.list()).toMatchObject([{ createdAt: Date.UTC(2019, 4, 4, 10, 30) }])
})

test("an embedder mounts the handler, on a node that another owns", async () => {
  const { node, repo } = await project()
  const attached = await attachNode({ home: node.home })
  onTestFinished(attached.close)
  const web = await createWebHandler({ node: attached, home: node.home })
  const server = createServer(web.handle).listen(0, "127.0.0.1")
  onTestFinished(() => web.close().then(() => server.close().closeAllConnections()))
  await once(server, "listening")
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const post = (path: string, body: object, headers = {}) =>
    exchange(
      url,
      "POST",
      `/api/v1/${path}`,
      { "content-type": "application/json", ...headers },
      JSON.stringify(body),
    )

  const { secret } = (await post("sessions", { code: web.signInPath().split("=")[1] })).json
  const authorization = `Bearer ${secret}`
  expect((await post(`projects/${repo.id}/issues`, { title: "Afar" }, { authorization })).status).toBe(201)
  expect((await post("orgs", { name: "growers" }, { authorization })).json.transaction.state.status).toBe(
    "unconfirmed",
  )
  expect(await repo.issues.list()).toMatchObject([{ title: "Afar" }])
  expect((await exchange(url, "GET", "/api/v1/changes?waitMs=1&after=now")).json).toEqual([])
  expect((await exchange(url, "GET", `/api/v1/repos/${repo.id}/jobs/${"0".repeat(40)}`)).json).toEqual([])
})

test("an address that is malformed or taken is told as such", async () => {
  const { node } = await project()
  const listenOn = (listen: string) => failureOf(serveWeb({ node, home: node.home, listen }))
  expect(await listenOn("8080")).toMatchObject({ _tag: "InvalidInput" })
  expect(await listenOn(new URL((await served(node)).url).host)).toMatchObject({ _tag: "NetworkUnavailable" })
})
