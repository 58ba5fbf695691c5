import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test, vi } from "vitest"
import { bitmapIn, bitmapsOf, largeLine } from "../../../tests/support/bitmaps.ts"
import { bytesUnder } from "../../../tests/support/disk-use.ts"
import { gitLines } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { readPackHeader } from "../../core/git/pack.ts"
import {
  noise,
  objectsIn,
  sampleCommit,
  type SampleCommit,
  sampleLine,
  samplePack,
  sampleRepo,
} from "../../../property-tests/acceptance/git-samples.ts"
import type { GitRepository } from "../../ports/git-store.ts"
import { openDiskGitStore } from "./store.ts"

function* created(storage: string, git?: string) {
  const store = yield* openDiskGitStore({ storage, git, user: { name: "a", email: "a@z6Mk" } })
  const repository = store.repository(sampleRepo("one"))
  yield* repository.create
  return repository
}

function* push(repository: GitRepository, commits: SampleCommit[]) {
  yield* repository.write(objectsIn(commits))
  yield* repository.setRefs([["refs/heads/main", commits.at(-1)!.oid]])
}

/** How many objects a clone of `tip` is sent. */
const served = (repository: GitRepository, tip: SampleCommit) =>
  Effect.map(Stream.runCollect(repository.pack({ wants: [tip.oid], haves: [] })), (chunks) =>
    readPackHeader(Buffer.concat(chunks)),
  )

test(
  "a large repository gets a bitmap once it is cloned, and still sends only what is asked for",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const looseRoot = sampleCommit("root")
    const line = [looseRoot, ...largeLine(looseRoot)]
    const abandoned = sampleCommit("pushed by mistake", [looseRoot])
    yield* push(repository, [looseRoot])
    yield* push(repository, [abandoned, ...line.slice(1)])
    yield* repository.maintain
    expect(bitmapsOf(repository.path)).toEqual([])

    expect(yield* served(repository, line.at(-1)!)).toBe(objectsIn(line).length)
    yield* bitmapIn(repository.path)
    gitLines(repository.path, ["rev-list", "--test-bitmap", "main"])
    expect(yield* served(repository, line.at(-1)!)).toBe(objectsIn(line).length)
    expect(yield* served(repository, line[9]!)).toBe(objectsIn(line.slice(0, 10)).length)
    expect(yield* repository.info([abandoned.oid])).toMatchObject([{ type: "commit" }])
  }),
)

test(
  "a bitmap outlasts small changes, is renewed after large ones, and lets a repack lose nothing",
  inDirectory(function* (storage) {
    const repository = yield* created(storage)
    const line = largeLine()
    function* grow(commits: SampleCommit[]) {
      yield* push(repository, commits)
      line.push(...commits)
      expect(yield* served(repository, line.at(-1)!)).toBe(objectsIn(line).length)
    }
    yield* grow(line.splice(0))
    const first = yield* bitmapIn(repository.path)
    yield* grow(sampleLine(20, line.at(-1)))
    yield* grow(sampleLine(1, line.at(-1)))
    expect(bitmapsOf(repository.path)).toEqual([first])
    yield* grow(largeLine(line.at(-1)))
    yield* bitmapIn(repository.path, first)

    for (let count = 0; count < 30; count++) {
      line.push(...sampleLine(10, line.at(-1)))
      yield* push(repository, line.slice(-10))
    }
    yield* repository.maintain
    yield* grow(sampleLine(1, line.at(-1)))
    expect(gitLines(repository.path, ["fsck", "--strict", "--no-dangling"])).toEqual([])
  }),
)

test.each(["written", "received"])(
  "large objects that are %s one by one are repacked as they pile up",
  (way) =>
    inDirectory(function* (storage) {
      const repository = yield* created(storage)
      const line: SampleCommit[] = []
      for (let version = 0; version < 9; version++) {
        line.push(sampleCommit(Buffer.concat([noise(60_000), Buffer.of(version)]), line.slice(-1)))
        const objects = objectsIn(line.slice(-1))
        if (way === "written") yield* repository.write(objects)
        else {
          const quarantine = yield* repository.quarantine(Infinity)
          yield* Effect.andThen(quarantine.receive(Stream.succeed(samplePack(objects))), quarantine.accept)
        }
      }
      const isSmall = () => expect(bytesUnder(`${repository.path}/objects`)).toBeLessThan(2 * 60_000)
      yield* Effect.promise(() => vi.waitFor(isSmall, { timeout: 30_000 }))
      expect(yield* served(repository, line.at(-1)!)).toBe(objectsIn(line).length)
    })(),
)

test(
  "closing the store ends a bitmap in the making, and no clone waits for one",
  inDirectory(function* (directory) {
    const [git, log] = [join(directory, "git"), join(directory, "repacks")]
    const script = `#!/bin/sh\ncase "$*" in *" repack "*) echo $$ >> '${log}'; exec sleep 600;; esac\nexec git "$@"\n`
    writeFileSync(git, script, { mode: 0o755 })
    const line = largeLine()
    const repacks = () => readFileSync(log, "utf8").trim().split("\n").map(Number)
    yield* Effect.scoped(
      Effect.gen(function* () {
        const repository = yield* created(join(directory, "storage"), git)
        yield* push(repository, line)
        for (let clones = 0; clones < 3; clones++) yield* served(repository, line.at(-1)!)
        yield* Effect.promise(() => vi.waitFor(repacks, { timeout: 30_000 }))
        yield* repository.maintain
      }),
    )
    expect(repacks()).toHaveLength(1)
    expect(() => process.kill(repacks()[0]!, 0)).toThrow("ESRCH")
  }),
)
