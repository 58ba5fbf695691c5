import { execFile, execFileSync } from "node:child_process"
import { chmodSync, readFileSync, rmSync, symlinkSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { editConfig } from "../../src/node/home/config.ts"
import { Doc } from "../../src/index.ts"
import { commitFiles, git, offlineNode, temporaryFolder, workingCopy } from "../support/nodes.ts"
import { project, stranger } from "../support/project.ts"
import { idsOf, served } from "./client.ts"

const person = { name: "Test", email: "test@example.com" }
const time = 1_700_000_000

test("the node, its repositories and their refs have the shapes that Radicle Explorer reads", async () => {
  const { node, repo, path } = await project()
  const { doc, head } = await repo.info()
  const tagged = Doc.withEdits(doc, ({ payload }) => {
    payload["xyz.radicle.crefs"] = { rules: { "refs/tags/*": { allow: "delegates", threshold: 1 } } }
  })
  await repo.identity.propose({ title: "Tags", doc: tagged })
  git(path, "tag", "--message", "One", "v1")
  await repo.push({ path, refs: [{ name: "refs/tags/v1" }, { name: "refs/tags/light", source: "HEAD" }] })
  const { visitor } = await served(node, { aliases: { trees: repo.id } })
  const alice = { id: node.did, alias: "alice" }

  expect(await visitor.get("/api/v1")).toMatchObject({
    service: "radicle-httpd",
    apiVersion: "6.1.0",
    nid: node.id,
  })
  for (const index of ["/", "/api"]) expect((await visitor.get(index)).path).toBe(index)
  expect(await visitor.get("repos")).toEqual([])
  const web = { pinned: { repositories: [repo.id] }, description: "Ours", avatarUrl: null }
  await Effect.runPromise(editConfig(node.home, (raw) => ({ ...raw, web })))
  const expected = {
    rid: repo.id,
    alias: "trees",
    payloads: {
      "xyz.radicle.crefs": { data: tagged.payload["xyz.radicle.crefs"] },
      "xyz.radicle.project": {
        data: { name: "orchard", description: "", defaultBranch: "main" },
        meta: {
          head,
          issues: { open: 0, closed: 0 },
          patches: { open: 0, draft: 0, archived: 0, merged: 0 },
        },
      },
    },
    delegates: [alice],
    threshold: 1,
    visibility: { type: "public" },
    seeding: 1,
    refs: {
      refs: { "refs/heads/main": head },
      tags: {
        "refs/tags/light": { commit: head },
        "refs/tags/v1": { commit: head, tagger: { ...person, timestamp: time }, message: "One\n" },
      },
    },
  }
  for (const name of [repo.id, repo.id.slice(4), "trees"])
    expect(await visitor.get(`repos/${name}`)).toEqual(expected)
  for (const list of ["repos", "repos?show=all&sort=activity", `delegates/${node.did}/repos`])
    expect(await visitor.get(list)).toEqual([expected])
  expect(await visitor.get("repos?show=all&page=1")).toEqual([])
  expect(await visitor.get("repos/search?q=chard")).toEqual([
    { rid: repo.id, payloads: tagged.payload, delegates: [alice], seeds: 1 },
  ])
  expect(await visitor.get("repos/search?q=Orchard")).toEqual([])
  const refs = { "refs/heads/main": head, "refs/tags/light": head, "refs/tags/v1": head }
  const remote = { id: node.id, alias: "alice", delegate: true, heads: { main: head }, refs }
  expect([
    await visitor.get("repos/trees/remotes"),
    await visitor.get(`repos/trees/remotes/${node.id}`),
  ]).toEqual([[remote], remote])

  const { json: described, headers } = await visitor.send("GET", "node")
  expect(headers["cache-control"]).toBe("public, max-age=600, must-revalidate")
  expect(Object.keys(described).toSorted()).toEqual(["agent", "config", "description", "id", "state"])
  expect(described.config).toMatchObject({
    alias: "alice",
    network: "test",
    log: "INFO",
    relay: "auto",
    limits: { rate: { inbound: { capacity: 1024 } } },
  })
  expect(await visitor.get("info")).toEqual({ node: described, httpd: { searchAvailable: false } })
  expect(await visitor.get("stats")).toEqual({ repos: { total: 1 } })
  const policy = { policy: "allow", scope: "all" }
  expect([await visitor.get("node/policies/repos"), await visitor.get("node/policies/repos/trees")]).toEqual([
    [{ rid: repo.id, policy }],
    policy,
  ])
  expect(await visitor.get(`nodes/${node.id}/inventory`)).toEqual([repo.id])
  expect(await visitor.get(`nodes/${stranger.slice(8)}`)).toEqual({
    alias: null,
    did: stranger,
    ssh: { full: expect.stringMatching(/^ssh-ed25519 \S+$/), hash: expect.stringMatching(/^SHA256:/) },
  })
})

test("trees, files and diffs come out right for every kind of change", async () => {
  const [node, path] = [await offlineNode("alice"), workingCopy()]
  const poem = Array.from({ length: 20 }, (_, index) => `line ${index}\n`).join("")
  const base = commitFiles(path, {
    "edit.txt": "a\nb\nc",
    gone: "bye\n",
    "old name": poem,
    run: "x\n",
    link: "was a file\n",
  })
  git(path, "mv", "old name", 'new "näme"')
  for (const name of ["gone", "link"]) rmSync(join(path, name))
  symlinkSync("run", join(path, "link"))
  chmodSync(join(path, "run"), 0o755)
  const latin = Buffer.from("caf\xe9\n", "latin1")
  const files = {
    "edit.txt": "a\ndiff --git x\nc\n",
    "sub/latin": latin,
    "sub/zero": Buffer.of(0, 255),
    "sub/big": "x".repeat(5 << 20),
  }
  const head = commitFiles(path, files, "Change\n\nMany things.")
  const repo = await node.repos.init({ path, name: "orchard" })
  const { visitor } = await served(node)
  const get = (rest: string) => visitor.get(`repos/${repo.id}/${rest}`)

  const shown = await get(`commits/${head}`)
  const commit = {
    id: head,
    author: person,
    summary: "Change",
    description: "Many things.",
    parents: [base],
    committer: { ...person, time },
  }
  expect(shown).toMatchObject({ commit, branches: ["refs/heads/main"] })
  expect(shown.diff.files).toMatchObject([
    {
      status: "modified",
      diff: {
        eof: "oldMissing",
        stats: { additions: 2, deletions: 2 },
        hunks: [
          {
            header: "@@ -1,3 +1,3 @@\n",
            old: { start: 1, end: 4 },
            lines: [
              { type: "context", line: "a\n", lineNoOld: 1, lineNoNew: 1 },
              { type: "deletion", line: "b\n", lineNo: 2 },
              { type: "deletion", line: "c", lineNo: 3 },
              { type: "addition", line: "diff --git x\n", lineNo: 2 },
              { type: "addition", line: "c\n", lineNo: 3 },
            ],
          },
        ],
      },
    },
    { status: "deleted", path: "gone" },
    { status: "deleted", path: "link" },
    { status: "added", path: "link", new: { mode: "link" }, diff: { eof: "newMissing" } },
    { status: "moved", oldPath: "old name", newPath: 'new "näme"', current: { mode: "blob" } },
    { status: "modified", path: "run", new: { mode: "blobExecutable" }, diff: { type: "empty" } },
    { status: "added", path: "sub/big" },
    { status: "added", path: "sub/latin", diff: { hunks: [{ lines: [{ line: null }] }] } },
    { status: "added", path: "sub/zero", diff: { type: "binary" } },
  ])
  expect(shown.files[git(path, "rev-parse", `${base}:gone`)]).toMatchObject({
    binary: false,
    content: "bye\n",
  })
  expect(await get(`diff/${base}/${head}`)).toEqual({
    diff: shown.diff,
    files: shown.files,
    commits: [commit],
  })
  expect(await get(`diff/${base}/${head}/stats`)).toEqual({ filesChanged: 9, insertions: 5, deletions: 4 })
  const root = git(path, "rev-parse", "HEAD~2")
  expect((await get(`commits/${root}`)).diff.files).toMatchObject([{ status: "added", path: "README.md" }])

  expect(idsOf(await get("commits"))).toEqual([head, base, root])
  expect(idsOf(await get("commits?parent=main~1&page=1&perPage=1"))).toEqual([root])
  expect(
    [await get(`commits?since=${time}`), await get(`commits?until=${time}`)].map(({ length }) => length),
  ).toEqual([3, 0])
  expect(await get("activity")).toEqual({ activity: [] })
  expect([await get(`stats/tree/${head}`), await get(`stats/commits/${head}`)]).toEqual([
    { commits: 3, branches: 1, contributors: 1 },
    { commits: 3 },
  ])
  const tree = await get(`tree/${head}/`)
  expect(tree).toMatchObject({ name: "", path: "", lastCommit: commit })
  expect(await get(`tree/${head}`)).toEqual(tree)
  expect(tree.entries.map(({ name }) => name)).toEqual([
    "sub",
    "README.md",
    "edit.txt",
    "link",
    'new "näme"',
    "run",
  ])
  expect((await get(`tree/${head}/sub`)).entries[1]).toMatchObject({
    path: "sub/latin",
    name: "latin",
    kind: "blob",
  })
  expect(await get(`blob/${head}/sub/latin`)).toEqual({
    binary: false,
    name: "latin",
    path: "sub/latin",
    content: latin.toString("base64"),
    lastCommit: commit,
  })
  expect((await get(`blob/${head}/${encodeURIComponent('new "näme"')}`)).content).toBe(poem)
  expect(await get(`readme/${head}`)).toMatchObject({ content: "# Orchard\n", lastCommit: { id: root } })
  expect((await visitor.send("GET", `repos/${repo.id}/blob/${head}/sub/big`)).status).toBe(413)
  expect((await visitor.send("GET", `/raw/${repo.id}/${head}/sub/latin`)).bytes).toEqual(latin)
})

test("issues, patches and jobs have authors as objects and times in seconds", async () => {
  const { node, repo, path } = await project({ commitSeconds: () => time })
  const { visitor } = await served(node)
  const get = (rest: string) => visitor.get(`repos/${repo.id}/${rest}`)
  const author = { id: node.did, alias: "alice" }
  const said = (id: string, body: string) => {
    const edit = { author, body, timestamp: time, embeds: [] }
    return { id, ...edit, edits: [edit], reactions: [], replyTo: null, resolved: false }
  }

  const { id } = await repo.issues.open({ title: "Leaks", description: "At dawn", assignees: [stranger] })
  const reply = await repo.issues.comment(id, { body: "Yes" })
  await repo.issues.react(id, { emoji: "👍" })
  const discussion = [
    { ...said(id, "At dawn"), reactions: [{ emoji: "👍", authors: [author] }] },
    { ...said(reply.id, "Yes"), replyTo: id },
  ]
  const issue = {
    id,
    author,
    title: "Leaks",
    state: { status: "open" },
    assignees: [{ id: stranger }],
    labels: [],
    discussion,
  }
  expect([await get("issues"), await get(`issues/${id}`), await get("issues?status=closed")]).toEqual([
    [issue],
    issue,
    [],
  ])

  const [base, oid] = [git(path, "rev-parse", "HEAD"), commitFiles(path, { a: "a\n" })]
  const patch = await repo.patches.open({ path, title: "Add", description: "More" })
  const review = await repo.patches.review(patch.id, { verdict: "accept" })
  const location = { commit: oid, path: "a", new: { type: "lines", range: { start: 1, end: 2 } } } as const
  const note = await repo.patches.comment(patch.id, { body: "Here", review: review.id, location })
  const reviews = [
    {
      id: review.id,
      author,
      verdict: "accept",
      summary: "",
      timestamp: time,
      comments: [{ ...said(note.id, "Here"), location }],
    },
  ]
  const { edits } = said(patch.id, "More")
  const revision = {
    id: patch.id,
    author,
    description: "More",
    edits,
    reactions: [],
    base,
    oid,
    refs: [`refs/heads/patches/${patch.id}`],
    discussions: [],
    timestamp: time,
    reviews,
  }
  const shaped = {
    id: patch.id,
    author,
    title: "Add",
    state: { status: "open" },
    target: "delegates",
    labels: [],
    merges: [],
    assignees: [],
    revisions: [revision],
  }
  expect([await get("patches"), await get(`patches/${patch.id}`)]).toEqual([[shaped], shaped])

  const log = "https://ci.example/1"
  const { job: jobId, run: uuid } = await repo.jobs.start({ commit: oid, log })
  await repo.jobs.finish(jobId, uuid, { status: "succeeded" })
  // Left out: one with no runs, and one whose actions get a second key, `parents`, as from `rad cob`.
  await repo.jobs.request({ commit: base })
  await repo.cobs.write("xyz.radworks.job", { actions: [{ Request: { oid } }, { Run: { uuid, log } }] })
  expect(await get(`jobs/${oid}`)).toEqual([
    { jobId, commit: oid, runs: [{ runId: uuid, node: author, status: "succeeded", log }] },
  ])
  expect(await get(`jobs/${base}`)).toEqual([])
})

test("archives unpack, and Git clones in both versions of its protocol but cannot push", async () => {
  const { node, repo, path } = await project()
  const { head } = await repo.info()
  const side = commitFiles(path, { side: "branch\n" })
  await repo.push({ path, refs: [{ name: "topic/side", source: side }] })
  const { visitor, url, unused } = await served(node)
  const entries = async (rest: string, flags = "-tzf") =>
    execFileSync("tar", [flags, "-"], {
      input: (await visitor.send("GET", `/raw/${repo.id}/${rest}`)).bytes,
      encoding: "utf8",
    })
  expect(await entries(`${head}.tar.gz`)).toContain(`orchard-${head}/README.md`)
  expect(await entries("archive/refs/heads/main")).toContain("orchard-refs-heads-main/README.md")
  expect(await entries("archive/main.tar?prefix=false", "-tf")).toBe("README.md\n")
  expect((await visitor.send("HEAD", `/raw/${repo.id}/archive/main.zip`)).headers).toMatchObject({
    "content-type": "application/zip",
    "content-disposition": 'attachment; filename="orchard-main.zip"',
  })

  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" }
  const run = (...words: string[]) => promisify(execFile)("git", words, { env, cwd: path })
  const remote = `${url}/${repo.id.slice(4)}.git`
  for (const version of [0, 2]) {
    const copy = temporaryFolder()
    await run("-c", `protocol.version=${version}`, "clone", remote, copy)
    expect(readFileSync(join(copy, "README.md"), "utf8")).toBe("# Orchard\n")
  }
  expect((await run("ls-remote", `${remote}/${node.id}`, "topic/side")).stdout).toBe(
    `${side}\trefs/heads/topic/side\n`,
  )
  await expect(run("push", remote, "HEAD:refs/heads/x")).rejects.toThrow("403")
  expect(unused((tag) => tag === "radicle-httpd")).toEqual([])
})
