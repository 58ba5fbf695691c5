import { spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, test } from "vitest"
import { offlineNode, temporaryFolder } from "../../support/nodes.ts"
import { seats } from "../../support/seats.ts"
import { bundled } from "./bundle.ts"

const greeter = bundled("greeter.ts")
const issueCount = 20

/** Gives the ids that the bot printed. It is killed a moment after some of them, in the middle of a later write. */
const runBot = async (home: string, cursorFile: string, kill?: { afterLines: number; afterMs: number }) => {
  const child = spawn(process.execPath, [greeter, home, cursorFile], { stdio: ["ignore", "pipe", "inherit"] })
  const closed = once(child, "close")
  const printed: string[] = []
  for await (const line of createInterface(child.stdout))
    if (printed.push(line) === kill?.afterLines) setTimeout(() => child.kill("SIGKILL"), kill.afterMs)
  const [status, signal] = await closed
  if (signal !== "SIGKILL") expect(status).toBe(0)
  return printed
}

test.each([
  ["with the node inside it", true],
  ["beside a running node", false],
])("a bot that is killed %s, and resumes from its cursor, repeats nothing", async (_, ownsHome) => {
  const first = await offlineNode("alice")
  const { id, issues } = await first.repos.init({ name: "orchard" })
  const opened = await Promise.all(
    Array.from({ length: issueCount }, (_, index) => issues.open({ title: `Issue ${index}` })),
  )
  if (ownsHome) await first.close()

  const cursorFile = join(temporaryFolder(), "cursor")
  const printed: string[] = []
  for (const [round, afterLines] of [3, 8, 9, 10].entries())
    printed.push(...(await runBot(first.home, cursorFile, { afterLines, afterMs: 2 * round })))
  printed.push(...(await runBot(first.home, cursorFile)))

  const node = ownsHome ? await offlineNode("alice", { home: first.home }) : first
  const repo = await node.repos.get(id)
  const halls = await repo.cobs.of(seats).list()
  expect(halls).toMatchObject([
    { state: ["stage", ...opened.map((issue) => issue.id)].map((seat) => ({ seat })) },
  ])
  expect((await repo.issues.list()).map(({ commentCount }) => commentCount)).toEqual(opened.map(() => 1))
  expect(new Set(printed).size).toBe(2 * issueCount)
  expect(printed.length).toBeGreaterThan(2 * issueCount)
  expect(await node.check()).toEqual([])
})
