import { expect, onTestFinished, test, vi } from "vitest"
import { limits } from "../../src/core/limits.ts"
import { attachNode, createNode } from "../../src/index.ts"
import { levelStorage } from "../../src/storage/level.ts"
import { memoryStorage } from "../../src/storage/memory.ts"
import { served } from "../http/client.ts"
import { snapshotlessLevel } from "../support/levels.ts"
import { commitFiles, git, offlineNode } from "../support/nodes.ts"
import { collect, failureOf, project, team } from "../support/project.ts"
import { gitBytes } from "../support/real-git.ts"

const closedLater = async (opening) => {
  const node = await opening
  onTestFinished(node.close)
  return node
}
const inMemory = () => closedLater(createNode({ alias: "alice", storage: memoryStorage() }))
const emptyRepo = async () => (await inMemory()).repos.init({ name: "orchard" })
const numbered = (count: number, word = "line") =>
  Array.from({ length: count }, (_, index) => `${word} ${index}\n`).join("")

const places = Object.entries({
  "in memory": inMemory,
  "in a database": () =>
    closedLater(createNode({ alias: "alice", storage: levelStorage(snapshotlessLevel()) })),
  "on a disk": () => offlineNode("alice"),
  "through the control socket": async () =>
    closedLater(attachNode({ home: (await offlineNode("alice")).home })),
})

test.each(places)("%s, with no Git program, code is written, read, proposed and merged", async (_, open) => {
  vi.stubEnv("PATH", "")
  onTestFinished(() => void vi.unstubAllEnvs())
  const repo = await (await open()).repos.init({ name: "orchard" })
  const { code, patches } = repo
  const large = new Uint8Array(600_000).fill(7)
  const files = {
    "src/poem": numbered(20),
    run: { content: "go\n", mode: "executable" },
    link: { content: "run", mode: "link" },
    large,
  }
  const first = await code.commit({ parent: "main", message: "Plant", files })
  await repo.push({ refs: [{ name: "main", source: first.id }] })
  expect((await code.tree("main")).map(({ name, type, mode }) => [name, type, mode])).toEqual([
    ["large", "blob", "file"],
    ["link", "blob", "link"],
    ["run", "blob", "executable"],
    ["src", "tree", "folder"],
  ])
  const pieces = await collect<Uint8Array>(code.stream("main", "large"))
  expect([pieces.length, Buffer.concat(pieces).equals(large)]).toEqual([3, true])

  const proposed = await code.commit({
    parent: "main",
    message: "Top",
    files: { "src/poem": `top\n${numbered(20)}`, run: "go on", large: null },
  })
  const patch = await patches.open({ head: proposed.id, title: "Top" })
  expect((await code.diff(patch.latest.base, patch.latest.head)).files).toMatchObject([
    { path: "large", status: "deleted" },
    {
      path: "run",
      new: { mode: "executable" },
      hunks: [
        {
          lines: [
            { text: "go\n", oldLine: 1 },
            { text: "go on", newLine: 1 },
          ],
        },
      ],
    },
    { path: "src/poem", additions: 1, deletions: 0 },
  ])
  const moved = await code.commit({
    parent: "main",
    message: "End",
    files: { "src/poem": `${numbered(20)}end\n` },
  })
  await repo.push({ refs: [{ name: "main", source: moved.id }] })
  await patches.merge(patch.id, { strategy: "merge" })
  expect(Buffer.from(await code.file("main", "src/poem")).toString()).toBe(`top\n${numbered(20)}end\n`)
  expect((await code.show("HEAD")).parents).toEqual([moved.id, proposed.id])
  expect((await code.log("main", { path: "run" })).commits).toEqual([proposed, first])
  expect(await code.log("main", { path: "." })).toEqual(await code.log("main"))
  expect((await code.diff(first.id, "main", { paths: ["./src"] })).files).toMatchObject([
    { path: "src/poem" },
  ])
})

test("a revision is a branch, a tag, a peer's branch or the start of an id, and lists say who has what", async () => {
  const {
    nodes,
    repos: [alice, bob],
    path,
    agree,
  } = await team(2)
  const root = await alice.code.resolve("HEAD")
  const { id: idea } = await bob.code.commit({ parent: "main", message: "Idea", files: { a: "a" } })
  await bob.push({
    refs: [
      { name: "topic/idea", source: idea },
      { name: "main", source: idea },
    ],
  })
  await bob.patches.open({ head: idea, title: "Idea" })
  git(path, "tag", "--message", "One", "v1")
  await alice.push({ path, refs: [{ name: "refs/tags/v1" }] })
  await agree()

  const [{ id: a }, { id: b, did }] = nodes
  for (const name of [
    "main",
    "refs/heads/main",
    "v1",
    "v1^{commit}",
    root.slice(0, 7).toUpperCase(),
    `${b}/main~1`,
    `${idea}^`,
  ])
    expect(await alice.code.resolve(name), name).toBe(root)
  for (const name of [
    `${b}/topic/idea`,
    `${did}/main`,
    `refs/namespaces/${b}/refs/heads/main`,
    idea.slice(0, 8),
  ])
    expect(await alice.code.resolve(name), name).toBe(idea)
  expect([await bob.code.resolve("main"), await bob.code.resolve("topic/idea")]).toEqual([root, idea])
  for (const name of [
    "topic/idea",
    "",
    "main~1",
    "main^2",
    "main^{tree}",
    "main:a",
    "0".repeat(40),
    `${a}/${idea}`,
  ])
    expect(await failureOf(alice.code.resolve(name)), name).toMatchObject({ _tag: "NotFound" })

  expect(await alice.code.branches()).toEqual([
    {
      name: "main",
      canonical: root,
      nodes: expect.arrayContaining([
        { node: a, commit: root },
        { node: b, commit: idea },
      ]),
    },
    { name: "topic/idea", canonical: null, nodes: [{ node: b, commit: idea }] },
  ])
  expect(await alice.code.branches({ nodes: [] })).toEqual([{ name: "main", canonical: root, nodes: [] }])
  expect(await bob.code.tags()).toMatchObject([
    {
      name: "v1",
      canonical: null,
      nodes: [{ node: a, commit: root, annotation: { message: "One\n", tagger: { name: "Test" } } }],
    },
  ])
  expect([await alice.code.mergeBase("main", idea), await alice.code.isAncestor(idea, "main")]).toEqual([
    root,
    false,
  ])
})

test("the pages of a log stay in step when the branch moves, and closing fails a history that is not read to its end", async () => {
  const node = await inMemory()
  const repo = await node.repos.init({ name: "orchard" })
  const grow = async (message: string) => {
    const { id } = await repo.code.commit({ parent: "main", message, files: {} })
    await repo.push({ refs: [{ name: "main", source: id }] })
  }
  for (const message of ["1", "2", "3"]) await grow(message)
  const { next } = await repo.code.log("main", { limit: 1 })
  await grow("4")
  expect((await repo.code.log("main", { limit: 2, after: next })).commits).toMatchObject([
    { summary: "2" },
    { summary: "1" },
  ])
  expect(await failureOf(repo.code.log("main", { after: "2" }))).toMatchObject({ _tag: "InvalidInput" })

  const readAndClose = async () => {
    for await (const _ of repo.code.history("main")) await node.close()
  }
  expect(await failureOf(readAndClose())).toMatchObject({ _tag: "NodeClosed" })
})

test("a diff says which files and lines it left out, in the library and over HTTP", async () => {
  const node = await offlineNode("alice")
  const repo = await node.repos.init({ name: "orchard" })
  const half = limits.diffLinesMax / 2
  const many = Object.fromEntries(
    Array.from({ length: limits.diffFilesMax }, (_, index) => [`many/${index}`, ""]),
  )
  const files = {
    a: numbered(half),
    b: numbered(half + 1),
    c: "small\n",
    d: numbered(limits.diffLinesMax + 1),
    e: "\n".repeat(limits.comparedLinesMax + 1),
    f: "x".repeat(limits.comparedFileSizeMaxBytes + 1),
    ...many,
  }
  const { id } = await repo.code.commit({ parent: "main", message: "Much", files })
  const diff = await repo.code.diff("main", id)
  expect(
    diff.files.slice(0, 6).map(({ omitted, additions, hunks }) => [omitted, additions, hunks.length]),
  ).toEqual([
    [null, half, 1],
    ["diff-full", half + 1, 0],
    [null, 1, 1],
    ["too-large", limits.diffLinesMax + 1, 0],
    ["too-large", 0, 0],
    ["too-large", 0, 0],
  ])
  const omitted = { files: 6, isCountCut: false, contents: 4, renames: false }
  expect(diff.omitted).toEqual(omitted)
  expect(await repo.code.diff("main", id, { paths: ["b", "many/999"] })).toMatchObject({
    files: [{ omitted: null }, {}],
    omitted: null,
  })

  const { visitor } = await served(node)
  const shown = await visitor.get(`repos/${repo.id}/commits/${id}`)
  expect([shown.diff.omitted, shown.diff.files[5].diff.omitted]).toEqual([omitted, "too-large"])
  expect(shown.omittedFiles).toEqual([diff.files[5].new.id])
})

test("a few trees that hold a billion paths make a short diff", async () => {
  const { repo, path } = await project()
  let entry = `100644 blob ${git(path, "rev-parse", "HEAD:README.md")}`
  for (let depth = 0; depth < 6; depth++)
    entry = `040000 tree ${gitBytes(
      path,
      ["mktree"],
      Array.from({ length: 32 }, (_, index) => `${entry}\t${index}\n`).join(""),
    )
      .toString()
      .trim()}`
  await repo.push({
    path,
    refs: [{ name: "deep", source: git(path, "commit-tree", "-m", "Deep", entry.slice(-40)) }],
  })
  const { omitted } = await repo.code.diff(null, "deep")
  expect(omitted).toMatchObject({ files: limits.changedPathsMax - limits.diffFilesMax, isCountCut: true })
})

test("a long file that was shuffled still gives hunks that lead from one version to the other", async () => {
  const { code } = await emptyRepo()
  const [before, after] = [1, 7].map((step) =>
    Array.from({ length: 3000 }, (_, index) => `${(index * step) % 3000}\n`).join(""),
  )
  const first = await code.commit({ parent: null, message: "In order", files: { a: before } })
  const second = await code.commit({ parent: first.id, message: "Shuffled", files: { a: after } })
  const [{ lines }] = (await code.diff(first.id, second.id, { context: 3000 })).files[0].hunks
  const without = (kind: string) => lines.flatMap(({ type, text }) => (type === kind ? [] : text)).join("")
  expect([without("addition"), without("deletion")]).toEqual([before, after])
})

test("a commit refuses what Git would, and all that it takes passes git fsck", async () => {
  const { repo, path } = await project()
  gitBytes(
    path,
    ["update-index", "--index-info"],
    Buffer.from(`100644 ${git(path, "rev-parse", "HEAD:README.md")}\tcaf\xe9\n`, "latin1"),
  )
  git(path, "commit", "--message", "A name that is not UTF-8")
  await repo.push({ path, refs: [{ name: "main" }] })
  const commit = (files, more = {}) => repo.code.commit({ parent: "main", message: "Try", files, ...more })
  const badPaths = [
    "",
    "/a",
    "a/",
    "a//b",
    "..",
    "a/../b",
    "./a",
    ".git",
    "a/.GIT/b",
    "git~1/a",
    ".git. /a",
    ".git:x",
    "a\\.git",
    ".g\u200cit",
    "a\0",
    "\ud800",
    "a\udc2fb",
    "caf\udcc3\udca9",
    ".git\udcff",
    ".g\udce2\udc80\udc8cit\udcff",
    ".git\uffff",
    ".gitmodules/a",
    "README.md/a",
    "a".repeat(5000),
  ]
  const bad = [
    ...badPaths.map((name) => () => commit({ [name]: "" })),
    () => commit({ ".gitmodules": { content: "a", mode: "link" } }),
    () => commit({ a: "", "a/b": "" }),
    () => commit({ a: 1 }),
    () => commit(new Map([["a", ""]])),
    () => commit({}, { message: " " }),
    () => commit({}, { author: { name: "A <b>", email: "" } }),
    () => commit({}, { writtenAt: Infinity }),
  ]
  for (const call of bad) expect(await failureOf(call())).toMatchObject({ _tag: "InvalidInput" })
  expect(await failureOf(commit({ absent: null }))).toMatchObject({ _tag: "NotFound" })

  const made = await commit({
    "README.md": null,
    "README.md/a": "",
    ".gitignore": "",
    ".github/x": "",
    "a..b": "",
    ["__proto__"]: "",
    "\ufeffa": "",
    "\udcff": "",
    sub: { submodule: "1".repeat(40) },
  })
  await repo.push({ refs: [{ name: "main", source: made.id }] })
  const stored = (await repo.info()).path
  expect(git(stored, "ls-tree", "--name-only", made.id).split("\n")).toEqual([
    ".github",
    ".gitignore",
    "README.md",
    "__proto__",
    "a..b",
    '"caf\\351"',
    "sub",
    '"\\357\\273\\277a"',
    '"\\377"',
  ])
  expect(git(stored, "fsck", "--strict", "--no-dangling")).toBe("")
  const { name } = (await repo.code.tree("main"))[5]
  expect(Buffer.from(await repo.code.file("main", name)).toString()).toBe("# Orchard\n")
})

test("two revisions of a patch are compared without what a rebase brought in", async () => {
  const { repo, path } = await project()
  const poem = numbered(30)
  const advance = async (files) => {
    commitFiles(path, files)
    await repo.push({ path, refs: [{ name: "main" }] })
  }
  const propose = async (text: string) =>
    (await repo.code.commit({ parent: "main", message: "Try", files: { poem: text } })).id
  const changedLines = ({ files }) =>
    files
      .flatMap(({ hunks }) => hunks.flatMap(({ lines }) => lines))
      .flatMap(({ type, text }) => (type === "context" ? [] : `${type} ${text}`))
  await advance({ poem })
  const { id } = await repo.patches.open({ head: await propose(`${poem}one\n`), title: "End" })
  expect(await failureOf(repo.code.compareRevisions(id))).toMatchObject({ _tag: "NotFound" })

  await advance({ poem: `top\n${poem}`, other: "other\n" })
  const second = await repo.patches.update(id, { head: await propose(`top\n${poem}two\n`) })
  const rebased = await repo.code.compareRevisions(id)
  expect(rebased).toMatchObject({ from: id, to: second.id, isRebased: true, conflicts: [] })
  expect(changedLines(rebased)).toEqual(["deletion one\n", "addition two\n"])

  await advance({ poem: `top\n${poem}rival\n` })
  await repo.patches.update(id, { head: await propose(`top\n${poem}rival\ntwo\n`) })
  const mended = await repo.code.compareRevisions(id)
  expect([mended.from, mended.conflicts, changedLines(mended)]).toEqual([
    second.id,
    [{ path: "poem", reason: "content" }],
    ["addition rival\n"],
  ])
  expect(await repo.code.compareRevisions(id, { from: id, to: second.id })).toEqual(rebased)
})
