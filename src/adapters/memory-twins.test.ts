import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test } from "vitest"
import { gitBytes, gitLines } from "../../tests/support/real-git.ts"
import { inDirectory } from "../../tests/support/scoped.ts"
import { sampleRepo } from "../../property-tests/acceptance/git-samples.ts"
import { makeMemoryEventLog } from "./memory-event-log.ts"
import { makeMemoryGitStore } from "./memory-git/store.ts"

const user = { name: "alice", email: "alice@example.com" }

test("a crash takes the log back to its last synced batch", () => {
  const log = makeMemoryEventLog()
  const write = (sequence: number, sync: boolean) =>
    Effect.runSync(
      log.write({
        events: new Map([
          [sequence - 1, undefined],
          [sequence, "event"],
        ]),
        rows: new Map([["last", String(sequence)]]),
        sync,
      }),
    )
  for (const [index, sync] of [false, true, false, false].entries()) write(index + 1, sync)
  log.crash()
  expect(Effect.runSync(Effect.all([log.events(0, 9), log.row("last")]))).toEqual([[[2, "event"]], "2"])
})

test("a fetch in memory never waits, and a crash loses only unsynced refs", () => {
  const store = makeMemoryGitStore({ user })
  const copy = store.workingCopyAt("work")
  const [first, second] = [copy.commit({ files: { a: "1" } }), copy.commit({ files: { a: "2" } })]
  const repository = store.repository(sampleRepo("one"))
  const story = Effect.gen(function* () {
    const quarantine = yield* repository.quarantine(2 ** 20)
    yield* quarantine.receive((yield* store.workingCopy("work")).pack({ wants: [second], haves: [] }))
    yield* quarantine.accept
    yield* repository.setRefs([["refs/heads/main", first]])
    yield* repository.syncRefs
    yield* repository.setRefs([
      ["refs/heads/main", second],
      ["refs/heads/new", second],
    ])
    store.crash()
    return [yield* repository.refs("refs/"), yield* repository.isAncestor(first, second)]
  })
  expect(Effect.runSync(Effect.scoped(story))).toEqual([new Map([["refs/heads/main", first]]), true])
})

test(
  "Git takes the pack of a working copy in memory, and resolves revisions as it does",
  inDirectory(function* (directory) {
    const copy = makeMemoryGitStore({ user }).workingCopyAt("work")
    const root = copy.commit({ files: { "src/a": "a", "src/b": "b", "old/c": "c" } })
    const side = copy.commit({ branch: "side", parents: [root], files: { d: "d" } })
    const main = copy.commit({ files: { "old/c": null } })
    const merge = copy.commit({ parents: [main, side], files: { d: "d" } })
    gitBytes(directory, ["init", "--bare", "--initial-branch=main"])
    const pack = Buffer.concat(yield* Stream.runCollect(copy.pack({ wants: [merge], haves: [] })))
    gitBytes(directory, ["index-pack", "--stdin", "--strict"], pack)
    gitBytes(directory, ["update-ref", "refs/heads/main", merge])
    expect(gitLines(directory, ["ls-tree", "-r", "--name-only", "main"])).toEqual(["d", "src/a", "src/b"])
    const revisions = ["HEAD", "main~2", "heads/main^2", "refs/heads/main^^{commit}", `${side}~`]
    expect(yield* Effect.forEach(revisions, copy.resolve)).toEqual(
      gitLines(directory, ["rev-parse", ...revisions]),
    )
    expect(yield* Effect.forEach(["absent", "main~3", "main^x"], copy.resolve)).toEqual([
      undefined,
      undefined,
      undefined,
    ])
  }),
)
