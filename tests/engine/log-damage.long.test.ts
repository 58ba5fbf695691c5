/** Whatever is damaged in the log, nothing wrong is signed, and the node comes right without a restart. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Level } from "level"
import { expect, test } from "vitest"
import { openNode } from "../../src/index.ts"
import { git, offlineNode, temporaryFolder } from "../support/nodes.ts"
import { collect } from "../support/project.ts"

const stranger = "z6MknSLrJoTcukLrE435hVNQT4JUhbvWLX4kUzqkEStBU8Vi"

const contentsOf = async (node, id) => {
  const repo = await node.repos.get(id)
  const issues = await repo.issues.list()
  return {
    issues: await Promise.all(issues.map((issue) => repo.issues.get(issue.id))),
    refs: await repo.refs(),
    changes: await collect(node.changes({ follow: false })),
    transactions: await node.transactions.list(),
    policies: [await node.policies.repos(), await node.policies.nodes()],
  }
}

const makeHome = async () => {
  const node = await offlineNode("alice")
  const repo = await node.repos.init({ name: "orchard" })
  for (const title of ["Roof", "Gutter", "Gate"])
    await repo.issues.comment((await repo.issues.open({ title })).id, { body: `The ${title} leaks` })
  await node.policies.block(stranger)
  const contents = await contentsOf(node, repo.id)
  await node.close()
  // An opening turns LevelDB's write-ahead file into a table.
  await (await openNode({ home: node.home })).close()
  const copy = () => {
    const home = temporaryFolder()
    cpSync(node.home, home, { recursive: true })
    return home
  }
  return { id: repo.id, contents, copy }
}

const withDatabase = async (home, use) => {
  const database = new Level(join(home, "sapwood/log"))
  return Promise.resolve(use(database)).finally(() => database.close())
}

const flipped = (text) =>
  text.slice(0, -3) + String.fromCharCode(text.charCodeAt(text.length - 3) ^ 1) + text.slice(-2)

/** A write comes first, when the node has had no chance to notice. */
const expectRecovery = async (home, { id, contents }, what) => {
  const node = await offlineNode("alice", { home })
  const repo = await node.repos.get(id)
  const added = await repo.issues.open({ title: "Unrelated" }).catch(({ reason }) => ({ reason }))
  expect(added.id ?? added.reason, what).toMatch(/^[0-9a-f]{40}$|^damaged$/)
  await node.rebuildViews()
  const signed = git((await repo.info()).path, "show", `refs/namespaces/${node.id}/refs/rad/sigrefs:refs`)
  const lines = Object.entries(contents.refs)
    .filter(([name]) => !name.endsWith("sigrefs"))
    .map(([name, oid]) => [oid, name].join(" "))
  expect(signed.split("\n"), what).toEqual(expect.arrayContaining(lines))
  expect(await node.check(), what).toEqual([])
  const after = await contentsOf(node, id)
  await node.close()
  return { ...after, notices: node.notices, issues: after.issues.filter((issue) => issue.id !== added.id) }
}

const expectNothingLost = (after, { contents }, what) => {
  expect(after.issues, what).toEqual(contents.issues)
  expect(after.policies, what).toEqual(contents.policies)
  expect(after.changes.slice(0, contents.changes.length), what).toEqual(contents.changes)
  expect(after.transactions, what).toEqual(expect.arrayContaining(contents.transactions))
}

test.each([
  ["has a flipped bit", (database, key, value) => database.put(key, flipped(value))],
  ["is gone", (database, key) => database.del(key)],
])("nothing is lost when a row or an event of any kind %s", async (_, damage) => {
  const made = await makeHome()
  const entries = await withDatabase(made.copy(), (database) =>
    database.iterator({ gte: "e", lt: "s" }).all(),
  )
  const kindOf = ([key, value]) =>
    key.startsWith("e")
      ? /"_tag":"(\w+)"/.exec(value)[1]
      : key.replace(/^r\d+\/\d* ?(\S+( [a-z-]+\b)?).*/, "$1")
  const samples = new Map(entries.map((entry) => [kindOf(entry), entry]))
  expect([...samples.keys()]).toEqual(
    expect.arrayContaining(["ObjectUpdated", "NodePolicySet", "ref", "r~head"]),
  )
  for (const [kind, [key, value]] of samples) {
    const home = made.copy()
    await withDatabase(home, (database) => damage(database, key, value))
    expectNothingLost(await expectRecovery(home, made, kind), made, kind)
  }
})

test("a read that meets damage gives the right answer, unasked", async () => {
  const made = await makeHome()
  const home = made.copy()
  await withDatabase(home, async (database) => {
    for (const [key, value] of await database.iterator({ gte: "r" }).all())
      if (value.includes("Gutter leaks")) await database.put(key, value.replace("leaks", "leeks"))
  })
  const log = []
  const node = await offlineNode("alice", { home, onLog: ({ message }) => log.push(message) })
  expect(await contentsOf(node, made.id)).toEqual(made.contents)
  expect(log).toEqual([expect.stringContaining("is repaired. Wrong rows: 2")])
})

test("a repair that Git cannot help with leaves the views as they are", async () => {
  const made = await makeHome()
  const home = made.copy()
  await withDatabase(home, async (database) => {
    for (const [key, value] of await database.iterator({ lt: "r" }).all())
      if (value.includes("Gutter leaks")) await database.del(key)
  })
  const node = await offlineNode("alice", { home })
  const { path } = await (await node.repos.get(made.id)).info()
  const tip = Object.values(made.contents.refs).find(
    (oid) => git(path, "log", "-1", "--format=%s", oid) === "Comment",
  )
  writeFileSync(join(path, "objects", tip.slice(0, 2), tip.slice(2)), "")
  await expect(node.rebuildViews()).rejects.toMatchObject({ reason: "damaged" })
  expect(await contentsOf(node, made.id)).toEqual(made.contents)
})

test("a bit that flips in a file of LevelDB is never signed, and nothing is lost", async () => {
  const made = await makeHome()
  const count = 12
  for (let round = 0; round < count; round++) {
    const home = made.copy()
    const folder = join(home, "sapwood/log")
    const path = join(
      folder,
      readdirSync(folder)
        .filter((name) => name.endsWith(".ldb"))
        .sort()[0],
    )
    const bytes = readFileSync(path)
    const places = [...bytes.toString("latin1").matchAll(/[0-9a-f]{36}/g)].map(({ index }) => index + 18)
    const place = places[Math.floor((round / count) * places.length)]
    bytes[place] ^= 1
    writeFileSync(path, bytes)
    const what = `byte ${place} of ${bytes.length}`
    expectNothingLost(await expectRecovery(home, made, what), made, what)
  }
})
