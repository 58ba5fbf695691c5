import assert from "node:assert"
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test } from "vitest"
import {
  absentOid,
  noise,
  objectsIn,
  sampleCommit,
  sampleLine,
  samplePack,
  sampleRepo,
} from "../../../../property-tests/acceptance/git-samples.ts"
import { bytesUnder } from "../../../../tests/support/disk-use.ts"
import { gitBytes, gitLines, growingHistory } from "../../../../tests/support/real-git.ts"
import { inDirectory, withEmptyPath } from "../../../../tests/support/scoped.ts"
import { makeObject } from "../../../core/git/object.ts"
import { encodePackHeader } from "../../../core/git/pack.ts"
import { fileMode, makeTree } from "../../../core/git/tree.ts"
import { openDiskGitStore } from "../store.ts"

const paddingBytes = 2_200_000
const padding = makeObject("blob", noise(paddingBytes))

function* repositories(directory) {
  yield* withEmptyPath
  const store = yield* openDiskGitStore({
    storage: join(directory, "storage"),
    user: { name: "a", email: "a" },
  })
  return ["one", "two"].map((name) => store.repository(sampleRepo(name)))
}

const inChunks = (pack, sizeBytes = 30_011) =>
  Stream.fromIterable(
    Array.from({ length: Math.ceil(pack.length / sizeBytes) }, (_, index) =>
      pack.subarray(index * sizeBytes, (index + 1) * sizeBytes),
    ),
    { chunkSize: 1 },
  )

const take = Effect.fnUntraced(function* (repository, stream, tip) {
  const quarantine = yield* repository.quarantine(2 ** 30)
  yield* quarantine.receive(stream)
  assert.ok(yield* quarantine.isComplete([tip], { isThorough: true }))
  yield* quarantine.accept
  yield* repository.setRefs([["refs/heads/main", tip]])
}, Effect.scoped)

const refusalOf = (repository, pack) =>
  Effect.scoped(
    Effect.flatMap(repository.quarantine(2 ** 30), ({ receive }) => Effect.flip(receive(inChunks(pack)))),
  )

const filesOf = ({ path }, suffix) =>
  readdirSync(join(path, "objects/pack"))
    .filter((name) => name.endsWith(suffix))
    .map((name) => join(path, "objects/pack", name))

const allObjects = (path) => gitLines(path, ["cat-file", "--batch-all-objects", "--batch-check"])

const expectSound = (repository) => {
  gitBytes(repository.path, ["fsck", "--strict", "--no-dangling"])
  for (const index of filesOf(repository, ".idx")) {
    const again = join(repository.path, "again.idx")
    gitBytes(repository.path, ["index-pack", "-o", again, index.replace(/idx$/, "pack")])
    expect(readFileSync(index).equals(readFileSync(again))).toBe(true)
  }
}

const packOf = (repository, request) =>
  Effect.map(Stream.runCollect(repository.pack(request)), (chunks) => Buffer.concat(chunks))

test.each([
  ["offset", ["--delta-base-offset"]],
  ["id", []],
])(
  "Git's packs with bases named by %s are indexed as Git does it, whole or thin, and sent on with their deltas",
  (_, options) =>
    inDirectory(function* (directory) {
      const [work, [ours, other]] = [join(directory, "work"), yield* repositories(directory)]
      growingHistory(work, 80)
      const [middle, tip] = gitLines(work, ["rev-parse", "main~4", "main"])
      // A smaller pack would be handled in memory.
      const [one, two] = [0, 1].map(
        (extra) =>
          gitLines(
            work,
            ["hash-object", "-w", "--stdin"],
            noise(2 * paddingBytes).subarray(extra * paddingBytes, (extra + 1) * paddingBytes),
          )[0],
      )
      const byGit = (revisions) =>
        gitBytes(
          work,
          ["pack-objects", "--revs", "--stdout", "--thin", "--no-reuse-delta", ...options],
          revisions,
        )
      const [first, second] = [byGit(`${middle}\n${one}\n`), byGit(`${tip}\n^${middle}\n${two}\n`)]
      yield* take(ours, inChunks(first), middle)
      yield* take(ours, inChunks(second), tip)
      expectSound(ours)
      expect(allObjects(ours.path)).toEqual(allObjects(work).filter((line) => !line.includes(" tag ")))
      const counts = filesOf(ours, ".pack").map((path) => readFileSync(path).readUInt32BE(8))
      expect(counts[0] + counts[1]).toBeGreaterThan(first.readUInt32BE(8) + second.readUInt32BE(8))

      const [start, rest] = [
        yield* packOf(ours, { wants: [middle, one], haves: [] }),
        yield* packOf(ours, { wants: [tip, two], haves: [middle] }),
      ]
      expect(start.length - paddingBytes).toBeLessThan(1.1 * (first.length - paddingBytes))
      expect(rest.length - paddingBytes).toBeLessThan(1.5 * (second.length - paddingBytes))
      yield* other.create
      for (const pack of [start, rest])
        gitBytes(other.path, ["index-pack", "--stdin", "--fix-thin", "--strict"], pack)
      expect(allObjects(other.path)).toEqual(allObjects(ours.path))
    })(),
)

test(
  "a damaged pack is the sender's fault wherever the damage lies, and leaves nothing behind",
  inDirectory(function* (directory) {
    const [repository] = yield* repositories(directory)
    const pack = Buffer.from(samplePack([padding, ...objectsIn(sampleLine(3))]))
    const flipped = (offset) =>
      Buffer.from(pack).fill(
        pack.at(offset) ^ 0x10,
        (offset + pack.length) % pack.length,
        ((offset + pack.length) % pack.length) + 1,
      )
    for (const damaged of [
      ...[11, 13, 17, 1_000_000, -200, -30, -1].map(flipped),
      ...[2_150_000, -100, -20, -1].map((end) => pack.subarray(0, end)),
      Buffer.concat([pack, Buffer.of(0)]),
      samplePack([padding, padding]),
    ])
      expect(yield* refusalOf(repository, damaged)).toMatchObject({ _tag: "FetchFailed", reason: "protocol" })
    expect(readdirSync(join(directory, "storage"), { recursive: true })).toEqual([".sapwood-scratch"])
  }),
)

test(
  "a link must lead to an object of its type, and too many objects are refused with the remedy",
  inDirectory(function* (directory) {
    const [repository] = yield* repositories(directory)
    const treeTo = (oid) => makeTree([{ mode: fileMode, name: "file", oid }])
    expect(yield* refusalOf(repository, samplePack([padding, treeTo(absentOid)]))).toMatchObject({
      reason: "incomplete",
    })
    const folder = treeTo(padding.oid)
    expect(
      (yield* refusalOf(repository, samplePack([padding, folder, treeTo(folder.oid)]))).message,
    ).toContain("named as a blob")
    expect(yield* refusalOf(repository, encodePackHeader(4_000_001))).toMatchObject({
      reason: "too-large",
      message: expect.stringContaining("Install Git"),
    })
  }),
)

test(
  "a damaged entry is neither sent nor repacked",
  inDirectory(function* (directory) {
    const [repository] = yield* repositories(directory)
    const tip = sampleCommit(padding.data)
    yield* take(repository, inChunks(samplePack(tip.objects)), tip.oid)
    const [path] = filesOf(repository, ".pack")
    const bytes = readFileSync(path)
    bytes[1_000_000] ^= 1
    chmodSync(path, 0o644)
    writeFileSync(path, bytes)
    for (const attempt of [packOf(repository, { wants: [tip.oid], haves: [] }), repository.prune])
      expect((yield* Effect.flip(attempt)).message).toContain("is damaged")
    expect(filesOf(repository, ".pack")).toEqual([path])
  }),
)

test(
  "a repack joins small files, leaves large and kept packs alone, and drops nothing; pruning drops what no ref leads to",
  inDirectory(function* (directory) {
    const [repository] = yield* repositories(directory)
    const root = sampleCommit(padding.data)
    yield* take(repository, inChunks(samplePack(root.objects)), root.oid)
    const [large] = filesOf(repository, ".pack")
    const line = sampleLine(300, root)
    yield* repository.write(objectsIn(line.slice(0, 10)))
    const kept = filesOf(repository, ".pack").find((path) => path !== large)
    writeFileSync(kept.replace(/pack$/, "keep"), "")
    for (let start = 10; start < 300; start += 10)
      yield* repository.write(objectsIn(line.slice(start, start + 10)))
    const stray = makeObject("blob", "no ref leads here")
    yield* repository.write([stray])
    yield* repository.setRefs([["refs/heads/main", line.at(-1).oid]])
    gitBytes(repository.path, ["multi-pack-index", "write"])
    const before = allObjects(repository.path)

    yield* repository.maintain
    expect(filesOf(repository, ".pack")).toEqual(expect.arrayContaining([large, kept]))
    expect(gitLines(repository.path, ["count-objects", "-v"])).toEqual(
      expect.arrayContaining(["count: 0", "packs: 3"]),
    )
    expect(allObjects(repository.path)).toEqual(before)
    expectSound(repository)

    for (let round = 0; round < 2; round++) {
      yield* repository.prune
      expect(allObjects(repository.path)).toEqual(before.filter((line) => !line.startsWith(stray.oid)))
      expect(yield* repository.info([stray.oid, root.oid])).toMatchObject([undefined, { type: "commit" }])
    }
    expect(existsSync(kept)).toBe(true)
    expectSound(repository)
  }),
)

test(
  "versions of a long list take the room of a few",
  inDirectory(function* (directory) {
    const [repository] = yield* repositories(directory)
    yield* repository.create
    const list = noise(200_000)
    const versions = Array.from({ length: 70 }, (_, number) =>
      makeObject("blob", Buffer.from(list.fill(number, number * 1000, number * 1000 + 20))),
    )
    for (const version of versions) {
      yield* repository.write([version])
      yield* repository.maintain
    }
    expect(bytesUnder(join(repository.path, "objects"))).toBeLessThan(8 * list.length)
    expect(allObjects(repository.path)).toHaveLength(versions.length)
    expectSound(repository)
  }),
)
