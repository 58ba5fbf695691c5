import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { gitLines } from "../../../tests/support/real-git.ts"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { type GitObject, makeObject } from "../../core/git/object.ts"
import { findGit } from "./git-program.ts"
import { comparable } from "../../../property-tests/acceptance/git-objects.ts"
import {
  absentOid,
  noise,
  objectsIn,
  sampleLine,
  sampleRepo,
} from "../../../property-tests/acceptance/git-samples.ts"
import { bulkRead } from "./bulk-read.ts"
import { openDiskGitStore } from "./store.ts"

const small = [...objectsIn(sampleLine(100)), makeObject("blob", ""), makeObject("blob", "\n")]
const [medium, large] = [200_000, 1_100_000].map((sizeBytes) => makeObject("blob", noise(sizeBytes)))
const idsOf = (objects) => objects.map(({ oid }) => oid)
const hasBatchCommand = Number(/2\.(\d+)/.exec(gitLines("/", ["version"])[0])?.[1] ?? 99) >= 36

/** Gives a function that reads in bulk, checks the answers, and gives the ids that were left to this process. */
function* reading(directory: string, script?: string) {
  const store = yield* openDiskGitStore({ storage: directory, user: { name: "a", email: "a" } })
  const repository = store.repository(sampleRepo("one"))
  yield* Effect.andThen(repository.create, repository.write([...small, medium, large]))
  const program = join(directory, "git")
  const body = `case "$*" in *cat-file*) ${script};; *) exec git "$@";; esac`
  writeFileSync(program, `#!/bin/sh\n${body}\n`, { mode: 0o755 })
  const left: string[] = []
  const read = yield* bulkRead(
    yield* findGit(script && program),
    () => ({ repository: repository.path }),
    (oids, sizeMaxBytes) => (left.push(...oids), repository.read(oids, sizeMaxBytes)),
  )
  return Effect.fnUntraced(function* (oids, sizeMaxBytes = Infinity) {
    const expected = yield* repository.read(oids, sizeMaxBytes)
    expect((yield* read(oids, sizeMaxBytes)).map(comparable)).toEqual(expected.map(comparable))
    return left.splice(0)
  })
}

test(
  "Git reads what it can, again and again, and the rest is read here",
  inDirectory(function* (directory) {
    const read = yield* reading(directory)
    const ids = [medium.oid, ...idsOf(small), absentOid, medium.oid]
    expect(yield* read(ids.slice(0, 20))).toEqual(ids.slice(0, 20))
    expect(yield* read(ids)).toEqual(hasBatchCommand ? [absentOid] : ids)
    expect(yield* read(ids, 199_999)).toEqual(hasBatchCommand ? [medium.oid, absentOid, medium.oid] : ids)
  }),
)

test.for<[string, GitObject[]]>([
  ["one large object", [large]],
  ["many that add up", Array.from({ length: 9 }, () => medium)],
])("Git's part ends when it sends %s unwanted", ([, unwanted]) =>
  inDirectory(function* (directory) {
    const marker = join(directory, "pid")
    const read = yield* reading(directory, `echo $$ > '${marker}'; exec git "$@"`)
    const ids = idsOf([...small, ...unwanted, small[0]])
    const left = yield* read(ids, 1000)
    expect(left).toEqual(hasBatchCommand ? ids.slice(small.length) : ids)
    expect(() => process.kill(Number(readFileSync(marker, "utf8")), 0)).toThrow("ESRCH")
    expect(yield* read(ids)).toEqual(ids)
  })(),
)

test.for([
  ["is too old", "exit 129"],
  ["ends in the middle of an object", `printf '${small[0].oid} ${small[0].type} 900\\nshort'`],
  ["answers about another object", `printf '${absentOid} blob 1\\nx\\n'; sleep 60`],
  ["talks nonsense", "yes"],
])("all is read here if Git %s", ([, script]) =>
  inDirectory(function* (directory) {
    const read = yield* reading(directory, script)
    for (let round = 0; round < 2; round++) expect(yield* read(idsOf(small))).toEqual(idsOf(small))
  })(),
)

test(
  "calls that overlap get their own answers",
  inDirectory(function* (directory) {
    const store = yield* openDiskGitStore({ storage: directory, user: { name: "a", email: "a" } })
    const repository = store.repository(sampleRepo("one"))
    yield* Effect.andThen(repository.create, repository.write(small))
    const read = yield* repository.bulkRead!
    const lists = [small, small.toReversed(), small.slice(7)]
    for (let round = 0; round < 2; round++) {
      const answers = yield* Effect.forEach(lists, (list) => read(idsOf(list), Infinity), { concurrency: 3 })
      expect(answers.map((list) => list.map(comparable))).toEqual(lists.map((list) => list.map(comparable)))
    }
  }),
)
