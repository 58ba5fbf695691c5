import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { openDiskGitStore } from "../../../src/node/git/store.ts"
import { openLevelEventLog } from "../../../src/node/level/event-log.ts"
import { bareRepoId, type Oid } from "../../../src/core/ids.ts"
import { sampleRepo } from "../../../property-tests/acceptance/git-samples.ts"
import { gitLines } from "../../support/real-git.ts"
import { inDirectory } from "../../support/scoped.ts"

const repo = sampleRepo("written")
const openStore = (home: string) =>
  openDiskGitStore({ storage: join(home, "storage"), user: { name: "a", email: "a" } })

const startWriter = Effect.fnUntraced(function* (home: string) {
  const child = spawn(process.execPath, ["--import", "tsx", join(import.meta.dirname, "writer.ts"), home])
  const closed = once(child, "close")
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]()
  const answer = Effect.promise(async () => (await answers.next()).value as string | undefined)
  const kill = Effect.promise(() => (child.kill("SIGKILL"), closed))
  child.stdin.on("error", () => {})
  yield* Effect.addFinalizer(() => kill)
  const ask = (lines: string) => Effect.suspend(() => (child.stdin.write(`${lines}\n`), answer))
  return { pid: child.pid, answer, ask, kill }
})

/** Gives the number of events. */
function* expectSound(home: string) {
  const log = yield* openLevelEventLog(join(home, "sapwood"))
  const repository = (yield* openStore(home)).repository(repo)
  const events = yield* log.events(0, Infinity)
  expect([log.setAside, Number(yield* log.row("last"))]).toEqual([undefined, events.length])
  expect(yield* (yield* repository.quarantine(0)).isComplete(events.map(([, oid]) => oid as Oid))).toBe(true)
  expect(gitLines(repository.path, ["fsck", "--strict", "--no-dangling"])).toEqual([])
  return events.length
}

test(
  "a home has one owner, and a refused opening in the owner's process does not free it",
  inDirectory(function* (home) {
    const open = openLevelEventLog(join(home, "sapwood"))
    yield* Effect.scoped(
      Effect.gen(function* () {
        yield* open
        yield* Effect.flip(open)
        expect(yield* (yield* startWriter(home)).ask("1 1")).toContain("HomeLocked")
      }),
    )
    expect(yield* (yield* startWriter(home)).ask("1 1")).toBe("1")
    expect((yield* Effect.flip(open))._tag).toBe("HomeLocked")
  }),
)

test(
  "a kill in the midst of writes loses none that was acknowledged, and leaves nothing behind",
  inDirectory(function* (home) {
    for (const writes of [1, 4, 9, 27, 64, 110]) {
      const writer = yield* startWriter(home)
      let acknowledged = yield* writer.ask("100 100\n".repeat(2000).trim())
      for (let count = 1; count < writes; count++) acknowledged = yield* writer.answer
      yield* writer.kill
      expect(yield* Effect.scoped(Effect.gen(() => expectSound(home)))).toBeGreaterThanOrEqual(
        Number(acknowledged),
      )
      expect(readdirSync(join(home, "storage"))).toEqual([bareRepoId(repo)])
    }
  }),
)

test(
  "when files cannot grow, writes fail as full, and go on once they can",
  inDirectory(function* (home) {
    const writer = yield* startWriter(home)
    const limitFiles = (bytes: string) =>
      execFileSync("prlimit", ["--pid", String(writer.pid), `--fsize=${bytes}:`])
    let written = 0
    for (const tooLarge of ["200000 1", "1 200000", "1 200000", "200000 1"]) {
      for (let count = 0; count < 6; count++) expect(yield* writer.ask("1 1")).toBe(String(++written))
      limitFiles("100000")
      expect([yield* writer.ask(tooLarge), yield* writer.ask(tooLarge)]).toEqual(["full", "full"])
      expect((yield* Effect.flip(openLevelEventLog(join(home, "sapwood"))))._tag).toBe("HomeLocked")
      limitFiles("unlimited")
      expect(yield* writer.ask(tooLarge)).toBe(String(++written))
    }
    yield* writer.kill
    expect(yield* Effect.scoped(Effect.gen(() => expectSound(home)))).toBe(written)
  }),
)
