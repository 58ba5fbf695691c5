import { expect, onTestFinished, test, vi } from "vitest"
import * as events from "../../src/engine/events.ts"
import type { RadicleNode, Repo } from "../../src/index.ts"
import { withLimits } from "../support/limits.ts"
import { connect, listeningNode } from "../support/nodes.ts"
import { collect, failureOf, team } from "../support/project.ts"

const KiB = 1024

const paste = async (repo: Repo, issue: string, name: string, count: number) => {
  for (let number = 0; number < count; number++)
    await repo.issues.comment(issue, { body: `${name} ${number} `.padEnd(10 * KiB, "x") })
}

const newcomerOf = async (node: RadicleNode) => {
  const newcomer = await listeningNode("erin")
  await connect(newcomer, node)
  return newcomer
}

test("an issue that is larger than a portion is cloned and fetched in parts, and comes out the same", async () => {
  const { nodes, repos, agree, split, heal } = await team(2)
  const { id } = await repos[0].issues.open({ title: "Logs" })
  await agree()
  const pasteApart = async (round: string) => {
    await split()
    await Promise.all(repos.map((repo, index) => paste(repo, id, `${round} ${index}`, 4)))
    await heal()
    await paste(repos[0], id, round, 1)
  }
  await pasteApart("first")

  withLimits({ intakePortionSizeMaxBytes: 25 * KiB, intakeSizeMaxBytes: 25 * KiB })
  const encoded = vi.spyOn(events, "encodeRecord")
  onTestFinished(() => encoded.mockRestore())
  const erin = await newcomerOf(nodes[0])
  const copy = await erin.repos.clone(repos[0].id)
  expect(await copy.issues.get(id)).toEqual(await repos[0].issues.get(id))

  await erin.disconnect(nodes[0].id)
  await pasteApart("second")
  await connect(erin, nodes[0])
  await copy.fetch()
  const issue = await copy.issues.get(id)
  expect([issue.comments.length, issue]).toEqual([18, await repos[0].issues.get(id)])
  expect(Math.max(...encoded.mock.results.map(({ value }) => value.length))).toBeLessThan(25 * KiB)
  const told = (await collect(erin.changes({ follow: false }))).filter(({ type }) =>
    type.startsWith("issue."),
  )
  expect(told.flatMap(({ operations }): string[] => operations).sort()).toEqual(
    [id, ...issue.comments.map((one) => one.id)].sort(),
  )
  expect(await erin.check()).toEqual([])
})

test("a stranger with too much text is left out until followed, and a delegate with as much is not", async () => {
  const { nodes, repos, agree } = await team(2)
  for (const [index, repo] of repos.entries())
    await paste(repo, (await repo.issues.open({ title: `By ${index}` })).id, "log", 4)
  await agree()

  withLimits({ strangersTextSizeMaxBytes: 30 * KiB })
  const titlesIn = async (repo: Repo) => (await repo.issues.list()).map(({ title }) => title).sort()
  await nodes[0].disconnect(nodes[1].id)
  const copy = await (await newcomerOf(nodes[0])).repos.clone(repos[0].id)
  expect(await titlesIn(copy)).toEqual(["By 0"])
  expect((await copy.fetch()).fetched[0].skipped).toMatchObject([
    { namespace: nodes[1].id, reason: "too-large" },
  ])

  const follower = await newcomerOf(nodes[0])
  await follower.policies.follow(nodes[1].id)
  expect(await titlesIn(await follower.repos.clone(repos[0].id, { scope: "followed" }))).toEqual([
    "By 0",
    "By 1",
  ])
})

test("a write is refused before an object grows past what a fetch takes, and the issue can still be closed", async () => {
  const { nodes, repos } = await team(1)
  const [repo] = repos
  withLimits({ objectTextWrittenMaxBytes: 35 * KiB, objectTextFetchedMaxBytes: 70 * KiB })
  const { id } = await repo.issues.open({ title: "Logs" })
  expect(await failureOf(paste(repo, id, "log", 4))).toMatchObject({
    _tag: "InvalidInput",
    message: expect.stringContaining("attach"),
  })
  await repo.issues.comment(id, { body: "x".repeat(4.5 * KiB) })
  for (let count = 0; count < 3; count++) await repo.issues.comment(id, { body: "x".repeat(KiB / 2) })
  await repo.issues.close(id)
  const copy = await (await newcomerOf(nodes[0])).repos.clone(repo.id)
  expect(await copy.issues.get(id)).toMatchObject({ state: { status: "closed" }, comments: { length: 7 } })

  withLimits({ objectTextFetchedMaxBytes: 30 * KiB })
  expect(await failureOf((await newcomerOf(nodes[0])).repos.clone(repo.id))).toMatchObject({
    reason: "too-large",
  })
})
