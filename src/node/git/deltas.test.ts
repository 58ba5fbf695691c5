import { readdirSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { describe, expect, test } from "vitest"
import {
  noise,
  objectsIn,
  sampleCommit,
  type SampleCommit,
  sampleRepo,
} from "../../../property-tests/acceptance/git-samples.ts"
import { gitBytes, gitLines } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { makeMemoryGitStore } from "../../adapters/memory-git/store.ts"
import { openDiskGitStore } from "./store.ts"
import type { GitRepository } from "../../ports/git-store.ts"

const user = { name: "a", email: "a@z6Mk" }

/** A commit for each ending of one large file. */
const versionsOf = (endings: readonly unknown[], sizeBytes = 20_000) => {
  const line: SampleCommit[] = []
  for (const ending of endings)
    line.push(sampleCommit(Buffer.concat([noise(sizeBytes), Buffer.from(String(ending))]), line.slice(-1)))
  return line
}

function* stored(directory: string, kind: string, line: readonly SampleCommit[]) {
  const store =
    kind === "disk" ? yield* openDiskGitStore({ storage: directory, user }) : makeMemoryGitStore({ user })
  const repository = store.repository(sampleRepo("one"))
  yield* repository.create
  yield* repository.write(objectsIn(line))
  return repository
}

const packOf = (repository: GitRepository, want: SampleCommit, ...haves: SampleCommit[]) =>
  Effect.map(
    Stream.runCollect(repository.pack({ wants: [want.oid], haves: haves.map(({ oid }) => oid) })),
    (chunks) => Buffer.concat(chunks),
  )

/** Has Git take in the packs in turn, and gives what it says of the last. */
const takenByGit = (directory: string, tip: SampleCommit, ...packs: Buffer[]) => {
  const path = `${directory}/copy`
  gitBytes("/", ["init", "--bare", path])
  const names = packs.map((pack) =>
    gitLines(path, ["index-pack", "--stdin", "--fix-thin", "--strict"], pack)[0]!.slice(5),
  )
  gitBytes(path, ["rev-list", "--objects", tip.oid])
  return gitLines(path, ["verify-pack", "--stat-only", `objects/pack/pack-${names.at(-1)}.idx`])
}

describe.each(["disk", "memory"])("a pack from a store in %s", (kind) => {
  test(
    "holds only what changed in a large file, and Git completes it",
    inDirectory(function* (directory) {
      const line = versionsOf([1, 2, 3])
      const repository = yield* stored(directory, kind, line)
      const thin = yield* packOf(repository, line[2]!, line[0]!)
      expect(thin.length).toBeLessThan(1000)
      expect(takenByGit(directory, line[2]!, yield* packOf(repository, line[0]!), thin)).toContain(
        "chain length = 2: 1 object",
      )
    }),
  )

  test(
    "has no circle of deltas when a file goes back to a version that the reader has",
    inDirectory(function* (directory) {
      const line = versionsOf([1, 2, 1])
      const repository = yield* stored(directory, kind, line)
      const packs = [yield* packOf(repository, line[0]!), yield* packOf(repository, line[2]!, line[0]!)]
      expect(takenByGit(directory, line[2]!, ...packs).at(-1)).toBe("chain length = 1: 1 object")
    }),
  )

  test(
    "stands alone without haves, in chains of at most 50",
    inDirectory(function* (directory) {
      const line = versionsOf(Array.from({ length: 60 }, (_, index) => index))
      const pack = yield* packOf(yield* stored(directory, kind, line), line.at(-1)!)
      expect(takenByGit(directory, line.at(-1)!, pack).at(-1)).toBe("chain length = 50: 1 object")
    }),
  )
})

test(
  "a pack that is left to Git is thin too",
  inDirectory(function* (directory) {
    const line = versionsOf([1, 2], 3 * 2 ** 20)
    expect((yield* packOf(yield* stored(directory, "disk", line), line[1]!, line[0]!)).length).toBeLessThan(
      2000,
    )
  }),
)

test(
  "versions that are written together are stored as deltas",
  inDirectory(function* (directory) {
    const { path } = yield* stored(
      directory,
      "disk",
      versionsOf(Array.from({ length: 20 }, (_, index) => index)),
    )
    const [index] = readdirSync(`${path}/objects/pack`).filter((name) => name.endsWith(".idx"))
    expect(gitLines(path, ["verify-pack", "--stat-only", `objects/pack/${index}`]).at(-1)).toBe(
      "chain length = 19: 1 object",
    )
  }),
)
