/** A home of each released format opens whole. Later releases may tell more of it, and never less. */
import { execFileSync } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { offlineNode, temporaryFolder } from "../support/nodes.ts"
import { contentsOf } from "./contents.ts"

const folder = join(import.meta.dirname, "../fixtures/formats")
const versions = readdirSync(folder).flatMap((name) => /^(\d+)\.tar\.gz$/.exec(name)?.[1] ?? [])

test("the format that is written today has a sample home", async () => {
  const { home } = await offlineNode("alice")
  expect(versions).toContain(readFileSync(join(home, "sapwood/format"), "utf8").trim())
})

describe.each(versions)("a home of format %s", (version) => {
  const expected = JSON.parse(readFileSync(join(folder, `${version}.json`), "utf8"))
  const open = () => {
    vi.useFakeTimers({ toFake: ["Date"], now: new Date("2040-01-01"), shouldAdvanceTime: true })
    onTestFinished(() => void vi.useRealTimers())
    const home = temporaryFolder()
    execFileSync("tar", ["-xzf", join(folder, `${version}.tar.gz`), "--no-same-owner", "-C", home])
    return offlineNode("alice", { home })
  }

  test("tells what it told then, and its views follow from its log", async () => {
    const node = await open()
    expect(node.notices).toEqual([])
    expect(await contentsOf(node)).toMatchObject(expected)
    expect(await node.check()).toEqual([])
  })

  test("finds each issue and patch by its words", async () => {
    const node = await open()
    for (const { info, issues, patches } of expected.repos) {
      const repo = await node.repos.get(info.id)
      for (const { id, title, comments } of issues)
        expect(await repo.issues.list({ text: `${title} ${comments[0]?.body ?? ""}` })).toMatchObject([
          { id },
        ])
      for (const { id, title } of patches)
        expect(await repo.patches.list({ text: title })).toMatchObject([{ id }])
    }
  })

  test("takes a write, and its feed goes on from the last cursor", async () => {
    const node = await open()
    const { info, issues } = expected.repos.find(({ issues }) => issues.length > 0)
    const repo = await node.repos.get(info.id)
    await repo.issues.comment(issues[0].id, { body: "Years later" })
    const types = []
    for await (const { type } of node.changes({ after: expected.changes.at(-1).cursor, follow: false }))
      types.push(type)
    expect(types).toEqual(["issue.updated", "transaction.submitted"])
    expect(await node.check()).toEqual([])
  })
})
