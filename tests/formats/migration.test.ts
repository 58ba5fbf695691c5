/** A home of format 1 becomes one of today's, wherever that is cut short. */
import { execFileSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { Level } from "level"
import { expect, onTestFinished, test, vi } from "vitest"
import { openLevelEventLog } from "../../src/node/level/event-log.ts"
import { StorageFailed } from "../../src/core/errors.ts"
import { makeLog } from "../../src/engine/log/log.ts"
import { EventLog } from "../../src/ports/event-log.ts"
import { offlineNode, temporaryFolder } from "../support/nodes.ts"
import { contentsOf } from "./contents.ts"

const stem = join(import.meta.dirname, "../fixtures/formats/1")
const expected = JSON.parse(readFileSync(`${stem}.json`, "utf8"))

const oldHome = () => {
  const home = temporaryFolder()
  execFileSync("tar", ["-xzf", `${stem}.tar.gz`, "--no-same-owner", "-C", home])
  return home
}

const edit = async (home, change) => {
  const database = new Level(join(home, "sapwood/log"))
  await change(database)
  await database.close()
}

const expectWhole = async (home, wanted = expected) => {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date("2040-01-01"), shouldAdvanceTime: true })
  onTestFinished(() => void vi.useRealTimers())
  const node = await offlineNode("alice", { home })
  expect([node.notices, await contentsOf(node), await node.check()]).toMatchObject([[], wanted, []])
  await node.close()
}

test("the migration loses nothing, whichever write is its last", async () => {
  let allowed = 0
  for (let isDone = false; !isDone; allowed++) {
    const home = oldHome()
    let left = allowed
    const cutShort = Effect.flatMap(openLevelEventLog(join(home, "sapwood")), (log) => {
      const killed = new StorageFailed({ reason: "other", message: "Killed." })
      const write = (batch) => Effect.suspend(() => (left-- > 0 ? log.write(batch) : killed))
      return Effect.isSuccess(Effect.provideService(makeLog, EventLog, { ...log, write }))
    })
    isDone = await Effect.runPromise(Effect.scoped(cutShort))
    await expectWhole(home)
  }
  expect(allowed).toBeGreaterThan(3)
})

test("a large batch that the old release left unfinished is taken back first", async () => {
  const home = oldHome()
  await edit(home, async (database) => {
    const [[key, value]] = await database.iterator({ gt: "e", limit: 1 }).all()
    const added = "e9000000000000000"
    const removal = JSON.stringify({
      version: 1,
      time: 0,
      event: { _tag: "RepositoryRemoved", repo: expected.repos[0].info.id },
    })
    const notes = {
      t: "id",
      "uid+0": JSON.stringify([added]),
      [`uid=${key}`]: value,
      [added]: removal,
      [key]: removal,
    }
    for (const [name, text] of Object.entries(notes)) await database.put(name, text)
  })
  await expectWhole(home)
})

test("what an unreadable old event said of a repository comes back from Git", async () => {
  const home = oldHome()
  await edit(home, async (database) => {
    const events = await database.iterator({ gt: "e", lt: "r" }).all()
    const [key, value] = events.find(
      ([, text]) => text.includes('"ObjectUpdated"') && text.includes("xyz.radicle.issue"),
    )
    await database.put(key, value.replace("ObjectUpdated", "ObjectUpdatee"))
  })
  const titles = ({ issues }) => ({ issues: issues.map(({ id, title, state }) => ({ id, title, state })) })
  await expectWhole(home, { repos: expected.repos.map(titles) })
})
