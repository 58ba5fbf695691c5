import { readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { openNode } from "../../src/index.ts"
import { git, heartwoodHome, offlineNode } from "../support/nodes.ts"

const expected = JSON.parse(
  readFileSync(join(import.meta.dirname, "../fixtures/heartwood-home/expected.json"), "utf8"),
)
const repositories: [string, Record<string, never>][] = Object.entries(expected.repositories)
const orchard = "rad:z2XwP4Vstb5mBxsrmsC6M54E8dVCd"
const refsOf = (home: string, repo: string) =>
  git(join(home, "storage", repo.slice(4)), "for-each-ref", "--format=%(objectname) %(refname) %(symref)")

test("the node is the person whose home it is", async () => {
  const node = await openNode({ home: heartwoodHome() })
  expect([node.alias, node.did]).toEqual(["alice", expected.people.alice.did])
  expect((await node.repos.list()).map(({ id }) => id)).toEqual(Object.keys(expected.repositories))
  await node.close()
})

test("each person's seed gives their DID", async () => {
  for (const [alias, { did, keySeed }] of Object.entries<{ did: string; keySeed: string }>(expected.people)) {
    expect((await offlineNode(alias, { keySeed: Buffer.from(keySeed, "hex") })).did).toBe(did)
  }
})

test.each(repositories)("our reducers give what Heartwood reports of %s", async (id, reported) => {
  const repo = await (await offlineNode("alice", { home: heartwoodHome() })).repos.get(id)
  const { doc, revision } = await repo.info()
  expect(doc).toEqual({
    version: 1,
    visibility: { type: "public" },
    ...(reported.identity as object),
    ...(doc.visibility.type === "private" && {
      visibility: { ...(reported.identity as { visibility: object }).visibility, allow: [] },
    }),
  })

  const canonical = await repo.canonicalRefs()
  expect(canonical.map(({ lost }) => lost)).toEqual(canonical.map(() => null))
  expect([...canonical.map(({ name, target }) => `${target} ${name}`), `${revision} refs/rad/id`]).toEqual(
    reported.canonical,
  )

  for (const kind of ["id", "issue", "patch"]) {
    const type = `xyz.radicle.${kind}`
    const shown = await Promise.all(
      (await repo.cobs.list(type)).map(async (object) => [object, await repo.cobs.show(type, object)]),
    )
    expect(Object.fromEntries(shown)).toEqual(reported[kind])
  }
})

test("reading the home moves none of its refs, and finds nothing wrong", async () => {
  const home = heartwoodHome()
  const before = repositories.map(([id]) => refsOf(home, id))
  const node = await offlineNode("alice", { home })
  expect(await node.check()).toEqual([])
  await node.close()
  expect(repositories.map(([id]) => refsOf(home, id))).toEqual(before)
})

test("the views show the same objects in the API's own shape", async () => {
  const repo = await (await offlineNode("alice", { home: heartwoodHome() })).repos.get(orchard)
  expect(await repo.issues.counts()).toEqual({ open: 1, closed: 1 })
  expect(await repo.patches.counts()).toEqual({ open: 1, draft: 0, archived: 1, merged: 1 })
  const issue = await repo.issues.get("44ab")
  expect(issue).toMatchObject({
    title: "Äpfel fallen früh 🍎 (alice)",
    author: expected.people.carol.did,
    commentCount: 3,
  })
  expect(issue.comments.map(({ body }) => body.at(-1))).toEqual(["2", "1", "0"])
  const patch = await repo.patches.get("2339")
  expect(patch.latest.verdicts.map(({ verdict }) => verdict)).toEqual(["accept", "reject"])
  expect(patch.merges).toHaveLength(2)
  const { revisions, heads } = await repo.identity.get()
  expect(revisions.map(({ state }) => state.status)).toEqual([
    "accepted",
    "accepted",
    "accepted",
    "rejected",
    "active",
  ])
  expect(Object.values(heads).map((id) => id.slice(0, 4))).toEqual(["448d", "64c6", "0288"])
})

test("its policies and inbox are taken in once", async () => {
  const home = heartwoodHome()
  const first = await offlineNode("alice", { home })
  expect(JSON.stringify(await first.policies.repos())).toContain(orchard)
  expect((await first.inbox.list()).length).toBeGreaterThan(0)
  await first.inbox.clear()
  await first.close()
  expect(await (await offlineNode("alice", { home })).inbox.list()).toEqual([])
})

test("a write continues Heartwood's history, and a vote can settle its open revision", async () => {
  const node = await offlineNode("alice", { home: heartwoodHome() })
  const repo = await node.repos.get(orchard)
  await repo.issues.comment("44ab", { body: "Still falling" })
  await repo.identity.accept("0288")
  expect((await repo.info()).project?.description).toBe("Äpfel fallen früh 🍎")
  expect(await node.check()).toEqual([])
  expect(git((await repo.info()).path, "fsck", "--strict", "--no-dangling")).toBe("")
})
