import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { inflateSync } from "node:zlib"
import fc from "fast-check"
import { afterAll, expect, test } from "vitest"
import { fuzzRuns, mutationsOf } from "../../../tests/support/mutate.ts"
import { gitBytes, gitLines, growingHistory } from "../../../tests/support/real-git.ts"
import { oidBytes } from "../ids.ts"
import { BadGitData } from "./bad-data.ts"
import { applyDelta, deltaResultSize } from "./delta.ts"
import { makeObject } from "./object.ts"
import { encodePackIndex, entriesOfPackIndex, findInPackIndex } from "./pack-index.ts"
import { checksumOf, encodeEntry, encodePack } from "./pack.ts"
import { runToEnd } from "./steps.ts"
import { unpack } from "./unpack.ts"
import { crc32, deflateStored } from "./zlib.ts"

const repository = mkdtempSync(join(tmpdir(), "sapwood-"))
growingHistory(repository, 6)
afterAll(() => rmSync(repository, { recursive: true }))

const packByGit = (...options: string[]) =>
  gitBytes(repository, ["pack-objects", "--revs", "--stdout", "--no-reuse-object", ...options], "v1\n")
const objectsIn = (pack: Buffer) => runToEnd(unpack(pack, () => undefined, 2 ** 24))
const objects = objectsIn(packByGit())!

/** Whether it was read. Any error but the typed one escapes. */
const isRead = (read: () => unknown) => {
  try {
    return read() !== undefined
  } catch (error) {
    if (error instanceof BadGitData) return false
    throw error
  }
}

test.each([[[]], [["--delta-base-offset"]], [["--compression=0"]]])(
  "Git's pack with %j gives Git's objects",
  (options) => {
    const expected = gitLines(repository, ["rev-list", "--objects", "--no-object-names", "v1"]).sort()
    expect(
      objectsIn(packByGit(...options))
        ?.map(({ oid }) => oid)
        .sort(),
    ).toEqual(expected)
  },
)

test("our index of our pack is byte for byte the one that Git makes", () => {
  const entries = new Map(
    objects.map((object) => [object.oid, encodeEntry(object, deflateStored(object.data))]),
  )
  const pack = encodePack([...entries.values()])
  writeFileSync(join(repository, "ours.pack"), pack)
  gitBytes(repository, ["index-pack", "--strict", "ours.pack"])
  let end = 12
  const placed = [...entries].map(([oid, bytes]) => ({
    oid,
    crc: crc32(bytes),
    offset: (end += bytes.length) - bytes.length,
  }))
  const index = runToEnd(encodePackIndex(pack.subarray(-20), placed))
  expect(index).toEqual(readFileSync(join(repository, "ours.idx")))
  expect([...entriesOfPackIndex(index)]).toEqual(placed.toSorted((a, b) => (a.oid < b.oid ? -1 : 1)))
})

test("Git reads the offsets past 2 GiB in our index", () => {
  const offsets = [12, 2 ** 31 - 1, 2 ** 31, 2 ** 32 + 5, 2 ** 40]
  const placed = offsets.map((offset, rank) => ({ oid: String(rank).repeat(40), crc: rank, offset }))
  const index = runToEnd(encodePackIndex(new Uint8Array(20), placed))
  expect(gitLines(repository, ["show-index"], index).map((line) => parseInt(line))).toEqual(offsets)
  expect([...entriesOfPackIndex(index)]).toEqual(placed)
})

test("an index gives the offsets that Git lists, also from its table of large ones", () => {
  writeFileSync(join(repository, "large.pack"), packByGit())
  gitBytes(repository, ["index-pack", "--index-version=2,300", "large.pack"])
  const index = readFileSync(join(repository, "large.idx"))
  const find = (hex: string) =>
    findInPackIndex((offset) => index.readUInt32BE(offset), Buffer.from(hex, "hex"))
  const listed = gitLines(repository, ["show-index"], index).map((line) => line.split(" "))
  expect(listed.map(([, oid]) => find(oid!))).toEqual(listed.map(([offset]) => Number(offset)))
  expect([find("0".repeat(40)), find("f".repeat(40))]).toEqual([undefined, undefined])
})

test.each([0, 1, 0xffff, 0x10000, 200_000])("zlib reads %i stored bytes", (length) => {
  const data = Buffer.alloc(length, 0xff)
  expect(inflateSync(deflateStored(data)).equals(data)).toBe(true)
})

test("a chain of 20,000 deltas resolves", () => {
  const text = (number: number) => String(number).padStart(5)
  const entries = Array.from({ length: 20_000 }, (_, number) =>
    Buffer.concat([
      Buffer.from([0x78]),
      oidBytes(makeObject("blob", text(number)).oid),
      deflateStored(Buffer.from(`\x05\x05\x05${text(number + 1)}`)),
    ]),
  )
  const base = makeObject("blob", text(0))
  const pack = encodePack([...entries.reverse(), encodeEntry(base, deflateStored(base.data))])
  expect(objectsIn(pack)?.at(-1)?.oid).toBe(makeObject("blob", text(20_000)).oid)
})

test("a mutated pack is read or refused, even with its checksum made right", () => {
  const bodies = [packByGit("--delta-base-offset"), packByGit("--compression=0")].map((pack) =>
    pack.subarray(0, -20),
  )
  const verdicts = new Set<boolean>()
  fc.assert(
    fc.property(fc.oneof(...bodies.map(mutationsOf)), (body) => {
      verdicts.add(isRead(() => objectsIn(Buffer.concat([body, checksumOf([body])]))))
    }),
    fuzzRuns(2000),
  )
  expect(verdicts.size).toBe(2)
})

test("a mutated commit, tree or tag in a sound pack is read or refused", () => {
  const samples = (["commit", "tree", "tag"] as const).map((type) =>
    mutationsOf(objects.find((object) => object.type === type)!.data).map((data) => makeObject(type, data)),
  )
  const verdicts = new Set<boolean>()
  fc.assert(
    fc.property(fc.oneof(...samples), (object) => {
      verdicts.add(isRead(() => objectsIn(encodePack([encodeEntry(object, deflateStored(object.data))]))))
    }),
    fuzzRuns(3000),
  )
  expect(verdicts.size).toBe(2)
})

test("a mutated delta is refused, or makes its stated size out of nothing but the base and itself", () => {
  const base = Buffer.alloc(0x10100, "b")
  const delta = Buffer.from([0x80, 0x82, 0x04, 0x87, 0x80, 0x04, 0x81, 0x10, 2, 98, 98, 0x93, 1, 1, 5])
  expect(applyDelta(base, delta).toString()).toBe("b".repeat(0x10007))
  fc.assert(
    fc.property(mutationsOf(delta), (mutated) => {
      if (!isRead(() => applyDelta(base, mutated))) return
      const result = applyDelta(base, mutated)
      expect(result).toHaveLength(deltaResultSize(mutated))
      expect([98, ...mutated]).toEqual(expect.arrayContaining([...new Set(result)]))
    }),
    fuzzRuns(5000),
  )
})
