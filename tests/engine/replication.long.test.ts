import { cpSync, existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { commitFiles, connect, eventually, git, listeningNode, temporaryFolder } from "../support/nodes.ts"
import { failureOf, team } from "../support/project.ts"

test("writes made apart converge, and the views equal their rebuild", async () => {
  const { nodes, repos, agree, split, heal } = await team(3, { delegates: 2 })
  const { id } = await repos[2].issues.open({ title: "Leaks" })
  await agree()
  await split()
  await Promise.all(
    repos.flatMap((repo, n) => [
      repo.issues.comment(id, { body: `${n}` }),
      repo.issues.edit(id, { title: `Title ${n}` }),
    ]),
  )
  await heal()
  const issues = await Promise.all(repos.map((repo) => repo.issues.get(id)))
  expect(issues[0].comments).toHaveLength(3)
  expect(issues).toEqual([issues[0], issues[0], issues[0]])
  for (const node of nodes) expect(await node.check()).toEqual([])
})

test("hundreds of issues that arrive in one clone read and change like any other", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const origin = await alice.repos.init({ name: "orchard" })
  const opened = await Promise.all(
    Array.from({ length: 400 }, (_, number) => origin.issues.open({ title: `Issue ${number}` })),
  )
  const bodies = (number: number) => [`On ${number}`, "long ".repeat(number % 100 === 1 ? 10_000 : 1)]
  const written = await Promise.all(
    opened.flatMap(({ id }, number) => bodies(number).map((body) => origin.issues.comment(id, { body }))),
  )
  await connect(bob, alice)
  const copy = await bob.repos.clone(origin.id)
  const all = (repo) => Promise.all(opened.map(({ id }) => repo.issues.get(id)))
  expect(await all(copy)).toEqual(await all(origin))
  for (const { id } of opened.slice(0, 2))
    expect(await copy.cobs.explain("xyz.radicle.issue", id)).toEqual(
      await origin.cobs.explain("xyz.radicle.issue", id),
    )

  const [{ id }, [first, second]] = [opened[0], written]
  await copy.issues.react(id, { emoji: "👍", to: first.id.slice(0, 12) })
  await copy.issues.comment(id, { body: "Reply", replyTo: second.id })
  await origin.issues.redactComment(id, second.id)
  await eventually(async () => {
    expect(await all(copy)).toEqual(await all(origin))
    expect((await copy.issues.get(id)).comments).toMatchObject([
      { body: "On 0", reactions: [{ emoji: "👍" }] },
      { body: "Reply" },
    ])
  })
  for (const node of [alice, bob]) expect(await node.check()).toEqual([])
})

test("a clone of more refs than one event holds logs each of them once", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const origin = await alice.repos.init({ name: "orchard" })
  const { head } = await origin.info()
  const names = Array.from({ length: 1100 }, (_, number) => `refs/heads/bough-${number}`)
  await origin.push({ refs: names.map((name) => ({ name, source: head })) })
  await connect(bob, alice)
  const copy = await bob.repos.clone(origin.id)
  expect(await copy.refs({ node: alice.id })).toEqual(await origin.refs())
  const told = []
  for await (const change of bob.changes({ follow: false }))
    if (change.type === "refs.updated") told.push(Object.keys(change.refs))
  expect(told).toHaveLength(2)
  expect(
    told
      .flat()
      .filter((name) => name.includes("bough"))
      .sort(),
  ).toEqual(names.sort())
  expect(await bob.check()).toEqual([])
})

test("a patch is merged once the threshold of delegates has merged it", async () => {
  const { repos, path, agree } = await team(3, { delegates: 2, threshold: 2 })
  const [base, head] = [git(path, "rev-parse", "HEAD"), commitFiles(path, { "pear.txt": "pear\n" })]
  const { id } = await repos[2].patches.open({ path, title: "Pear" })
  expect(await failureOf(repos[2].patches.merge(id))).toMatchObject({ reason: "unauthorized" })
  expect(await repos[2].refs({ prefix: "refs/heads/main" })).toEqual({})
  await agree()
  await repos[0].patches.merge(id)
  await agree()
  expect([(await repos[2].patches.get(id)).state.status, (await repos[2].info()).head]).toEqual([
    "open",
    base,
  ])
  await repos[1].patches.merge(id)
  await agree()
  expect([(await repos[2].patches.get(id)).state.status, (await repos[2].info()).head]).toEqual([
    "merged",
    head,
  ])
})

test("deleted and rewound refs replicate, and the inbox keeps one entry for each ref", async () => {
  const {
    nodes: [alice, bob],
    repos,
    path,
    agree,
  } = await team(2)
  const [base, tip] = [git(path, "rev-parse", "HEAD"), commitFiles(path, { "fig.txt": "fig\n" })]
  await repos[1].push({
    path,
    refs: [
      { name: "a/b", source: tip },
      { name: "c", source: tip },
    ],
  })
  const issue = await repos[1].issues.open({ title: "News" })
  await agree()
  expect(await bob.inbox.list()).toEqual([])
  expect(await alice.inbox.markRead()).toBe(3)

  await repos[1].push({
    refs: [
      { name: "a/b", source: null },
      { name: "a", source: base },
      { name: "c", source: base, force: true },
    ],
  })
  await agree()
  expect(await repos[0].refs({ node: bob.id, prefix: "refs/heads/" })).toEqual({
    "refs/heads/a": base,
    "refs/heads/c": base,
  })
  const unread = await alice.inbox.list({ unread: true })
  expect(
    unread.sort((a, b) => a.ref.localeCompare(b.ref)).map((entry) => [entry.ref, entry.old, entry.new]),
  ).toEqual([
    ["refs/heads/a", null, base],
    ["refs/heads/a/b", tip, null],
    ["refs/heads/c", tip, base],
  ])
  expect(await alice.inbox.list({ unread: false })).toMatchObject([
    { from: bob.id, object: { id: issue.id } },
  ])
  expect(await alice.check()).toEqual([])
})

test("cleaning keeps one's own work and the delegates', or removes a repository that one has no part in", async () => {
  const { nodes, repos, agree, split } = await team(3)
  await repos[1].issues.open({ title: "From bob" })
  await agree()
  await split()
  expect(await repos[0].clean()).toEqual({ namespaces: [nodes[1].id], repository: false })
  expect(await repos[0].issues.list()).toEqual([])
  const { path } = await repos[2].info()
  expect(await repos[2].clean()).toMatchObject({ repository: true })
  expect([existsSync(path), await nodes[2].repos.list()]).toEqual([false, []])
  for (const node of nodes) expect(await node.check()).toEqual([])
})

test("an unknown repository, an unreachable peer and an aborted clone leave nothing behind", async () => {
  const {
    nodes: [alice],
    repos,
  } = await team(1)
  const bob = await listeningNode("bob")
  await connect(bob, alice)
  expect(await failureOf(bob.repos.clone("rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg"))).toMatchObject({
    _tag: "UnknownRepository",
  })
  const aborting = new AbortController()
  const onProgress = ({ phase }) => phase === "receiving" && aborting.abort()
  expect(
    await failureOf(bob.repos.clone(repos[0].id, { signal: aborting.signal, onProgress })),
  ).toMatchObject({ _tag: "Aborted" })
  await alice.close()
  await bob.disconnect(alice.id)
  expect(await failureOf(connect(bob, alice))).toMatchObject({ _tag: "PeerUnreachable" })
  expect([await bob.repos.list(), await bob.policies.repos()]).toEqual([[], []])
  await bob.close()
  expect(readdirSync(join(bob.home, "storage"))).toEqual([])
})

const restoredBackup = async () => {
  const {
    nodes: [seed, original],
    repos,
    path,
  } = await team(2)
  const { id } = await repos[1].issues.open({ title: "Before the backup" })
  await original.close()
  const backup = join(temporaryFolder(), "backup")
  cpSync(original.home, backup, { recursive: true })

  const later = await listeningNode("bob", { home: original.home })
  const repo = await later.repos.get(repos[0].id)
  await connect(later, seed)
  await repo.issues.comment(id, { body: "After the backup" })
  await (
    await repo.push({ path, refs: [{ name: "work", source: commitFiles(path, { a: "published" }) }] })
  ).confirmed()
  await later.close()
  const restored = await listeningNode("bob", { home: backup })
  const notice = async () => {
    await connect(restored, seed)
    await eventually(async () => expect((await (await restored.repos.get(repo.id)).info()).forked).toBe(true))
  }
  return { restored, repo: await restored.repos.get(repo.id), atSeed: repos[0], id, path, notice }
}

test("a restored home notices its own newer refs, refuses to fork, and catches up", async () => {
  const { restored, repo, atSeed, id, notice } = await restoredBackup()
  await notice()
  expect(await failureOf(repo.issues.comment(id, { body: "Too soon" }))).toMatchObject({
    _tag: "WriteRefused",
    reason: "forked",
  })
  expect(await repo.catchUp()).toEqual({ kept: [] })
  await (await repo.issues.comment(id, { body: "Back again" })).confirmed()
  expect((await atSeed.issues.get(id)).comments.map(({ body }) => body)).toEqual([
    "After the backup",
    "Back again",
  ])
  expect(await restored.check()).toEqual([])
})

test("catching up keeps the work that was done on the restored home", async () => {
  const { restored, repo, atSeed, id, path, notice } = await restoredBackup()
  const write = await repo.issues.comment(id, { body: "Offline" })
  const published = git(path, "rev-parse", "HEAD")
  git(path, "reset", "--quiet", "--hard", "HEAD~")
  const local = commitFiles(path, { a: "local" })
  await repo.push({ path, refs: [{ name: "work", source: local }] })
  await notice()
  expect((await restored.transactions.get(write.transaction)).state).toMatchObject({
    status: "failed",
    cause: "forked",
  })

  expect(await repo.catchUp()).toEqual({ kept: [`refs/heads/recovered/${local}`] })
  await write.confirmed()
  expect((await atSeed.issues.get(id)).comments.map(({ body }) => body).sort()).toEqual([
    "After the backup",
    "Offline",
  ])
  expect(await atSeed.issues.get(id)).toEqual(await repo.issues.get(id))
  expect(await atSeed.refs({ node: restored.id, prefix: "refs/heads/" })).toEqual({
    "refs/heads/work": published,
    [`refs/heads/recovered/${local}`]: local,
  })
  expect(await restored.check()).toEqual([])
})
