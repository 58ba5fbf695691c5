import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { gzipSync } from "node:zlib"
import { expect, test } from "vitest"
import { limits } from "../../src/core/limits.ts"
import { createToken, listTokens, revokeToken } from "../../src/http/index.ts"
import { commitFiles, offlineNode, workingCopy } from "../support/nodes.ts"
import { failureOf, project, stranger, team } from "../support/project.ts"
import { served } from "./client.ts"

const filled = (template: string, values: Record<string, string>) =>
  template.replaceAll(/\{(\w+)\}/g, (_, name) => values[name] ?? values.other)

test("every write without a token is 401, and from another origin 403", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Safe" })
  const { visitor, user, operations, clientWith } = await served(node)
  const [before, impostor] = [await node.cursor(), clientWith({ authorization: "Bearer sapwood.test.wrong" })]
  const writes = operations.filter(
    ({ method, template }) => method !== "GET" && template !== "/api/v1/sessions",
  )
  expect(writes.length).toBeGreaterThan(50)
  for (const { method, template } of writes) {
    const path = filled(template, { project: repo.id, org: repo.id, nid: node.id, other: id })
    expect((await visitor.send(method, path, {})).status, path).toBe(401)
    expect((await impostor.send(method, path, {})).status, path).toBe(401)
    expect((await user.send(method, path, {}, { origin: "http://elsewhere.example" })).status, path).toBe(403)
  }
  for (const path of [
    "transactions",
    "transactions/1",
    "inbox",
    "contacts",
    "peers",
    "nodes",
    "policies/repos",
    "policies/nodes",
  ])
    expect((await visitor.send("GET", path)).status, path).toBe(401)
  expect(await node.cursor()).toBe(before)
})

test("only known names are answered to, and other origins may only read what is public", async () => {
  const { node } = await project()
  const { visitor, user, url } = await served(node, { hosts: ["seed.example"] })
  const statusWith = async (headers: object, client = visitor) =>
    (await client.send("GET", "projects", undefined, headers)).status
  for (const host of ["localhost:1", "[::1]:8080", "Seed.Example"])
    expect(await statusWith({ host }), host).toBe(200)
  for (const host of ["rebound.example", "127.0.0.1.example", "a@localhost"])
    expect(await statusWith({ host }), host).toBe(403)
  expect(await statusWith({ origin: "http://elsewhere.example" })).toBe(200)
  for (const origin of ["null", "http://127.0.0.1:1"]) expect(await statusWith({ origin }, user)).toBe(403)
  for (const origin of [url, "https://seed.example"]) expect(await statusWith({ origin }, user)).toBe(200)
  expect((await visitor.send("OPTIONS", "repos")).headers).toMatchObject({
    "access-control-allow-origin": "*",
    "access-control-allow-methods": "GET",
    "access-control-allow-headers": "content-type",
  })
})

test("malformed and oversized requests get a 4xx with a cause, and change nothing", async () => {
  const { node, repo } = await project()
  const { user, operations } = await served(node)
  const [before, { head }, issues] = [await node.cursor(), await repo.info(), `projects/${repo.id}/issues`]
  const huge = Buffer.alloc(limits.httpBodySizeMaxBytes + 1, " ")
  const cases: [number, string, string, unknown?, object?][] = [
    [400, "POST", issues, Buffer.from("{")],
    [400, "POST", issues, Buffer.from([0x22, 0xff, 0x22])],
    [400, "POST", issues, Buffer.from("[".repeat(100_000) + "]".repeat(100_000))],
    [400, "POST", issues, null],
    [400, "POST", issues, { title: "two\nlines" }],
    [400, "POST", issues, { title: "Typo", lables: [] }],
    [400, "POST", issues, { title: "Keyed" }, { "idempotency-key": "k".repeat(256) }],
    [400, "POST", issues, Buffer.from("plain"), { "content-encoding": "gzip" }],
    [400, "POST", `projects/${repo.id}/identity/revisions`, { title: "Empty", doc: null }],
    [400, "PATCH", `projects/${repo.id}/identity`, { title: "Nobody", delegates: [] }],
    [413, "POST", issues, huge],
    [413, "POST", issues, huge, { "transfer-encoding": "chunked" }],
    [413, "POST", issues, gzipSync(huge), { "content-encoding": "gzip" }],
    [415, "POST", issues, { title: "Form" }, { "content-type": "text/plain" }],
    [405, "PUT", issues],
    [405, "POST", "repos"],
    [405, "TRACE", "repos"],
    [404, "GET", "nothing"],
    [404, "GET", "/assets/..%2Fpackage.json"],
    [400, "GET", "projects/%ff"],
    [400, "GET", `${issues}?limit=0`],
    [400, "GET", `${issues}?mode=best`],
    [400, "GET", `${issues}?mode=popular&start=absent`],
    [400, "GET", "changes?after=99999"],
    [400, "GET", `repos/${repo.id}/commits/main`],
    [404, "GET", `repos/${repo.id}/commits?parent=--output=x`],
    [404, "GET", `repos/${repo.id}/commits?parent=main@{9}`],
    [404, "GET", `repos/${repo.id}/commits?parent=main%0Amain`],
    [404, "GET", `repos/${repo.id}/blob/${head}/..%2Fconfig`],
    [404, "GET", `/raw/${repo.id}/archive/--remote=x`],
    [400, "POST", `/${repo.id}/git-upload-pack`, Buffer.from("junk")],
  ]
  for (const [status, method, path, body, headers] of cases)
    expect((await user.send(method, path, body, headers)).json?.code, `${method} ${path}`).toBe(status)
  for (const { method, template } of operations.filter((operation) => operation.template.includes("{"))) {
    for (const other of ["-", "0".repeat(40)]) {
      const path = filled(
        template,
        template.split("{").length > 2 ? { project: repo.id, rid: repo.id, other } : { other },
      )
      const { status } = await user.send(method, path, method === "GET" ? undefined : { title: 1 })
      expect(status, `${method} ${path}`).toBeLessThan(500)
    }
  }
  expect(await node.cursor()).toBe(before)
})

test("a write that the repository's rules forbid is 403, as `allowed` foretold", async () => {
  const { nodes, repos, agree } = await team(2)
  const issue = `projects/${repos[0].id}/issues/${(await repos[0].issues.open({ title: "Mine" })).id}`
  await agree()
  const { user } = await served(nodes[1])
  expect((await user.get(issue)).allowed).not.toContain("label")
  expect((await user.send("PATCH", `${issue}/labels`, { add: ["x"] })).json).toMatchObject({
    code: 403,
    cause: "WriteRefused",
  })
})

test("to a stranger, every route answers the same whether or not a private repository is stored", async () => {
  // The same key and the same words give the same id, so a twin tells the id before the repository is there.
  const [keySeed, path] = [new Uint8Array(32).fill(7), workingCopy()]
  const [node, twin] = [await offlineNode("alice", { keySeed }), await offlineNode("alice", { keySeed })]
  const terms = { path, name: "secret", visibility: "private" } as const
  const { id, head } = await (await twin.repos.init(terms)).info()
  await node.repos.init({ name: "open" })
  const { visitor, user, operations } = await served(node, { aliases: { named: id } })
  const values = {
    project: id,
    rid: id,
    org: id,
    nid: node.id,
    did: node.did,
    path: "README.md",
    other: head ?? "",
  }
  const downloads = [
    `/raw/${id}/head/README.md`,
    `/raw/${id}/${head}.zip`,
    "/named.git/info/refs?service=git-upload-pack",
  ]
  const reads = operations
    .filter(({ method }) => method === "GET")
    .map(({ template }) => filled(template, values))
  const survey = () =>
    Promise.all(
      [...reads.map((read) => `${read}?show=all`), ...downloads, `changes?repo=${id}`].map(
        async (address) => {
          const { status, bytes, headers } = await visitor.send("GET", address)
          return [address, status, String(bytes), headers.link]
        },
      ),
    )

  const before = await survey()
  const secret = await node.repos.init(terms)
  await secret.issues.open({ title: "Hidden" })
  await node.orgs.changeMembers((await node.orgs.create({ name: "cabal", visibility: "private" })).id, {
    add: [stranger],
  })
  expect(secret.id).toBe(id)
  expect(await survey()).toEqual(before)
  for (const address of [...downloads, `repos/${id}/readme/${head}`, `projects/${id}`])
    expect(await user.send("GET", address)).toMatchObject({
      status: 200,
      headers: { "cache-control": "private, no-cache" },
    })
})

test("a raw file is never given a type that runs, and is sandboxed", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  const png = Buffer.from("\x89PNG\r\n\x1a\n\0\0\0\rIHDR".padEnd(33, "\0"), "latin1")
  commitFiles(path, {
    "a.html": "<p>",
    "a.js": "1",
    "a.css": "p{}",
    "a.xml": "<a/>",
    "a.ts": "1",
    "a.svg": "<svg/>",
    picture: png,
  })
  const repo = await node.repos.init({ path, name: "files" })
  const { visitor } = await served(node)
  const text = "text/plain; charset=utf-8"
  const types = {
    "a.html": text,
    "a.js": text,
    "a.css": text,
    "a.xml": text,
    "a.ts": text,
    "a.svg": "image/svg+xml",
    picture: "image/png",
  }
  for (const [name, type] of Object.entries(types)) {
    expect((await visitor.send("GET", `/raw/${repo.id}/head/${name}`)).headers, name).toMatchObject({
      "content-type": type,
      "x-content-type-options": "nosniff",
      "content-security-policy": expect.stringMatching(/^sandbox;/),
    })
  }
})

test("a sign-in link works once, and signing out ends the session", async () => {
  const { visitor, signInLink, clientWith, url } = await served(await offlineNode("alice"))
  const link = new URL(signInLink("//elsewhere.example/inbox"))
  expect(link.origin).toBe(url)
  const code = link.hash.split("=")[1]
  const browser = clientWith({
    authorization: `Bearer ${(await visitor.ok("POST", "sessions", { code })).secret}`,
  })
  expect((await visitor.send("POST", "sessions", { code })).status).toBe(401)
  expect(await browser.get("sessions/current")).toMatchObject({ signedIn: true, alias: "alice" })
  await browser.ok("DELETE", "sessions/current")
  expect((await browser.send("GET", "inbox")).status).toBe(401)
})

test("a token is stored as a hash, and works from its making to its revoking", async () => {
  const node = await offlineNode("alice")
  const { clientWith } = await served(node)
  const { secret } = await createToken(node.home, "ci")
  const script = clientWith({ authorization: `Bearer ${secret}` })
  await script.get("inbox")
  const folder = join(node.home, "sapwood/tokens")
  for (const name of readdirSync(folder))
    expect(readFileSync(join(folder, name), "utf8")).not.toContain(secret.split(".")[2])
  expect(await listTokens(node.home)).toContainEqual({ name: "ci", createdAt: expect.any(Number) })
  for (const name of ["ci", "../keys", ""])
    expect(await failureOf(createToken(node.home, name))).toMatchObject({ _tag: "InvalidInput" })
  await revokeToken(node.home, "ci")
  expect((await script.send("GET", "inbox")).status).toBe(401)
  expect(await failureOf(revokeToken(node.home, "../../config.json"))).toMatchObject({ _tag: "NotFound" })
})
