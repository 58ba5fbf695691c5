import { deepStrictEqual, ok, strictEqual } from "node:assert"
import { toHex } from "../../src/core/bytes.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import type { GitRepository } from "../../src/ports/git-store.ts"
import type { Laws } from "./acceptance-case.ts"
import { absentOid, noise, objectsIn, sampleCommit, sampleLine, sampleTag } from "./git-samples.ts"

export const comparable = (object: GitObject | undefined): unknown =>
  object && { ...object, data: toHex(object.data) }

export const objectLaws: Laws<GitRepository> = {
  *"objects read back as they were written, few or many, small or large"(repository) {
    const few = [makeObject("blob", ""), makeObject("blob", noise(300_000)), ...sampleCommit("few").objects]
    const many = [...objectsIn(sampleLine(40)), makeObject("blob", noise(70_000))]
    for (const objects of [few, many, few]) {
      yield* repository.write([...objects, ...objects.slice(0, 1)])
      const oids = objects.map(({ oid }) => oid)
      deepStrictEqual((yield* repository.read(oids, Infinity)).map(comparable), objects.map(comparable))
      deepStrictEqual(
        yield* repository.info(oids),
        objects.map(({ type, data }) => ({ type, sizeBytes: data.length })),
      )
    }
  },

  *"an absent object, and one past the size asked for, read as missing"(repository) {
    const blob = makeObject("blob", "12345")
    yield* repository.write([blob])
    deepStrictEqual(yield* repository.read([absentOid, blob.oid], 4), [undefined, undefined])
    strictEqual((yield* repository.read([blob.oid], 5))[0]?.oid, blob.oid)
    deepStrictEqual(yield* repository.info([absentOid]), [undefined])
  },

  *"ancestry and merge bases follow parents, whatever the clocks say"(repository) {
    const root = sampleCommit("root", [], 900)
    const fork = sampleCommit("fork", [root], 100)
    const left = sampleCommit("left", [fork], 50)
    const right = sampleCommit("right", [fork, root, root], 500)
    const merge = sampleCommit("merge", [left, right], 10)
    const stranger = sampleCommit("stranger")
    const blob = makeObject("blob", "not a commit")
    yield* repository.write([...objectsIn([root, fork, left, right, merge, stranger]), blob])
    for (const commit of [root, fork, left, right, merge])
      ok(yield* repository.isAncestor(commit.oid, merge.oid))
    ok(!(yield* repository.isAncestor(merge.oid, root.oid)))
    ok(!(yield* repository.isAncestor(left.oid, right.oid)))
    for (const oid of [absentOid, blob.oid]) ok(!(yield* repository.isAncestor(oid, oid)))
    strictEqual(yield* repository.mergeBase(left.oid, right.oid), fork.oid)
    strictEqual(yield* repository.mergeBase(merge.oid, left.oid), left.oid)
    strictEqual(yield* repository.mergeBase(merge.oid, stranger.oid), undefined)
    strictEqual(yield* repository.mergeBase(merge.oid, absentOid), undefined)
  },

  *"a range lists children before parents, through tags, and passes over unknown haves"(repository) {
    const line = sampleLine(3000)
    const oids = line.map(({ oid }) => oid)
    const objects = objectsIn(line)
    const tags = objects.filter(({ oid }) => oid === oids.at(-1)).map(sampleTag)
    yield* repository.write([...objects, ...tags])
    const wants = tags.map(({ oid }) => oid)
    deepStrictEqual(yield* repository.commits({ wants, haves: [] }), oids.toReversed())
    const haves = [absentOid, ...oids.slice(9, 10)]
    deepStrictEqual(
      yield* repository.commits({ wants: oids.slice(11, 13), haves }),
      oids.slice(10, 13).reverse(),
    )
    deepStrictEqual(yield* repository.commits({ wants: oids.slice(0, 1), haves: wants }), [])
  },

  *"pruning, in a store that can, drops what no ref leads to and nothing else"(repository) {
    const line = sampleLine(30)
    const [tag, alone] = [sampleTag(makeObject("blob", "tagged")), sampleCommit("alone")]
    const kept = [...objectsIn([...line, alone]), tag, makeObject("blob", "tagged")]
    const abandoned = [sampleCommit(noise(70_000), line.slice(-1)), sampleCommit("small", line.slice(-1))]
    const dropped = abandoned.flatMap(({ objects }) => objects.slice(0, 3))
    yield* repository.write([...kept, ...dropped.slice(0, 3)])
    yield* repository.write(dropped.slice(3))
    const tips = [...line.slice(-1), alone, tag].map(({ oid }, index) => [`refs/tags/${index}`, oid] as const)
    yield* repository.setRefs([...tips, ["refs/heads/abandoned", abandoned[0]?.oid ?? null]])
    yield* repository.setRefs([["refs/heads/abandoned", null]])
    yield* repository.syncRefs
    if (repository.prune === undefined) return
    yield* repository.prune
    yield* repository.syncRefs
    const read = (objects: GitObject[]) =>
      repository.read(
        objects.map(({ oid }) => oid),
        Infinity,
      )
    deepStrictEqual((yield* read(kept)).map(comparable), kept.map(comparable))
    deepStrictEqual((yield* read(dropped)).filter(Boolean), [])
    yield* repository.write(dropped)
    deepStrictEqual((yield* read(dropped)).map(comparable), dropped.map(comparable))
  },

  *"maintenance drops no object, even one that no ref leads to"(repository) {
    const blobs = Array.from({ length: 30 * 30 }, (_, number) => makeObject("blob", `unreachable ${number}`))
    for (let start = 0; start < blobs.length; start += 30)
      yield* repository.write(blobs.slice(start, start + 30))
    const loose = makeObject("blob", "alone")
    yield* repository.write([loose])
    const oids = [...blobs, loose].map(({ oid }) => oid)
    yield* repository.info([loose.oid, absentOid])
    yield* repository.maintain
    deepStrictEqual(
      (yield* repository.read(oids, Infinity)).map((object) => object?.oid),
      oids,
    )
  },
}
