import { mkdirSync, writeFileSync } from "node:fs"
import * as Effect from "effect/Effect"
import { expect, test, vi } from "vitest"
import { gitLines } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import type { RepoId } from "../../core/ids.ts"
import { listRefsFromOutside } from "./ref-files.ts"
import { objectsIn, sampleLine, sampleRepo } from "../../../property-tests/acceptance/git-samples.ts"
import { openDiskGitStore } from "./store.ts"

// A disk like a Mac's: it keeps a name's spelling, and finds the file by any other case or normalisation.
vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>()
  const key = (name: string) => name.normalize("NFD").toLowerCase()
  const onDisk = (path: unknown) =>
    typeof path !== "string" || !path.includes("sapwood é:")
      ? path
      : path.split("/").reduce((parent, part) => {
          if (fs.existsSync(`${parent}/${part}`)) return `${parent}/${part}`
          const names = fs.existsSync(`${parent}/.`) ? fs.readdirSync(parent) : []
          return `${parent}/${names.find((name) => key(name) === key(part)) ?? part}`
        })
  const calls = Object.entries(fs).flatMap(([name, call]) =>
    name.endsWith("Sync") && typeof call === "function"
      ? [
          [
            name,
            (first: unknown, second: unknown, ...rest: unknown[]) =>
              Reflect.apply(call, fs, [
                onDisk(first),
                name === "renameSync" ? onDisk(second) : second,
                ...rest,
              ]),
          ],
        ]
      : [],
  )
  return { ...fs, ...Object.fromEntries(calls) }
})

const line = sampleLine(8)
const created = Effect.fnUntraced(function* (storage: string) {
  const store = yield* openDiskGitStore({ storage, user: { name: "a", email: "a" } })
  const repository = store.repository(sampleRepo("one"))
  yield* repository.create
  yield* repository.write(objectsIn(line))
  return { store, repository }
})

test.each([
  ["refs/heads/Fix", "refs/heads/fix"],
  ["refs/heads/Fix", "refs/heads/fix/typo"],
  ["refs/heads/Team/a", "refs/heads/team/b"],
  ["refs/tags/caf\u00e9", "refs/tags/cafe\u0301"],
  ["refs/rad/sigrefs", "refs/RAD/sigrefs"],
])("%s and %s stay apart", (...pair) =>
  inDirectory(function* (storage) {
    const { repository } = yield* created(storage)
    const expected = new Map()
    for (const [index, name] of [...pair, ...pair, ...pair.toReversed(), ...pair.toReversed()].entries()) {
      const target = index === 4 || index === 5 ? null : line[index]!.oid
      yield* repository.setRefs([[name, target]])
      if (target) expected.set(name, target)
      else expected.delete(name)
      expect(yield* repository.refs("refs/")).toEqual(expected)
      expect(listRefsFromOutside(repository.path, "refs/")).toEqual(expected)
      expect(yield* Effect.forEach(pair, repository.ref)).toEqual(pair.map((each) => expected.get(each)))
    }
    expect(gitLines(repository.path, ["show-ref"]).sort()).toEqual(
      [...expected].map(([name, oid]) => `${oid} ${name}`).sort(),
    )
  })(),
)

test(
  "another program's loose ref is not read, moved or removed under another spelling",
  inDirectory(function* (storage) {
    const { repository } = yield* created(storage)
    const [theirs, ours] = [line[0]!.oid, line[1]!.oid]
    mkdirSync(`${repository.path}/refs/heads/Team`)
    writeFileSync(`${repository.path}/refs/heads/Team/a`, `${theirs}\n`)
    expect([
      yield* repository.ref("refs/heads/team/a"),
      (yield* repository.refs("refs/heads/team/")).size,
    ]).toEqual([undefined, 0])
    yield* repository.setRefs([["refs/heads/team/a", ours]])
    yield* repository.setRefs([["refs/heads/team/a", null]])
    yield* Effect.flip(repository.setRefs([["refs/heads/team", { symbolic: "refs/heads/main" }]]))
    expect(yield* repository.refs("refs/")).toEqual(new Map([["refs/heads/Team/a", theirs]]))
  }),
)

test(
  "a repository is not found under an id that differs by case",
  inDirectory(function* (storage) {
    const { store, repository } = yield* created(storage)
    const other = store.repository(sampleRepo("one").toLowerCase() as RepoId)
    expect([yield* repository.exists, yield* other.exists]).toEqual([true, false])
  }),
)
