import fc from "fast-check"
import { expect, test } from "vitest"
import type { Oid } from "../ids.ts"
import { makeCommit } from "./commit.ts"
import { commitsOf, isAncestor, mergeBase } from "./history.ts"
import { type GitObject, makeObject } from "./object.ts"
import { objectsOf } from "./reachable.ts"
import { runToEnd } from "./steps.ts"
import { fileMode, makeTree, treeMode } from "./tree.ts"

const shape = fc.record({
  parents: fc.array(fc.nat(), { maxLength: 3 }),
  seconds: fc.nat(5),
  files: fc.tuple(fc.nat(2), fc.nat(2)),
})
const shapes = fc.array(shape, { minLength: 1, maxLength: 25, size: "max" })
const picks = fc.array(fc.nat(), { maxLength: 3 })
const settings = { seed: 1, numRuns: 400 }

/** A history in which files come back and move about, with all that each commit leads to worked out naively. */
const build = (
  commits: { parents: number[]; seconds: number; files: number[] }[],
  hasHonestClocks = false,
) => {
  const objects = new Map<Oid, GitObject>()
  const behind = new Map<Oid, Set<Oid>>()
  const keep = (object: GitObject, links: Oid[] = []) => {
    objects.set(object.oid, object)
    behind.set(object.oid, new Set([object.oid, ...links.flatMap((link) => [...behind.get(link)!])]))
    return object.oid
  }
  const oids: Oid[] = []
  for (const [number, commit] of commits.entries()) {
    const entries = commit.files.map((content, name) => {
      const blob = keep(makeObject("blob", String(content)))
      const oid = keep(makeTree([{ mode: fileMode, name: "file", oid: blob }]), [blob])
      return { mode: treeMode, name: String(name), oid }
    })
    const tree = keep(
      makeTree(entries),
      entries.map(({ oid }) => oid),
    )
    const parents = number === 0 ? [] : commit.parents.map((pick) => oids[pick % number]!)
    const person = `a <a> ${hasHonestClocks ? Math.floor(number / 8) : commit.seconds} +0000`
    oids.push(keep(makeCommit({ tree, parents, person, message: String(number) }), [tree, ...parents]))
  }
  const source = {
    read: (oid: Oid) => objects.get(oid),
    info: (oid: Oid) => objects.get(oid) && { type: objects.get(oid)!.type, sizeBytes: 0 },
  }
  const reach = (tips: Oid[]) => new Set(tips.flatMap((tip) => [...behind.get(tip)!]))
  return {
    objects,
    oids,
    source,
    reach,
    pick: (numbers: number[]) => numbers.map((number) => oids[number % oids.length]!),
  }
}

test("ancestry is exact and a merge base is a best one, whatever the clocks say", () => {
  fc.assert(
    fc.property(shapes, fc.nat(), fc.nat(), (commits, first, second) => {
      const { oids, source, reach, pick } = build(commits)
      const [one, other] = pick([first, second]) as [Oid, Oid]
      expect(runToEnd(isAncestor(source, one, other))).toBe(reach([other]).has(one))
      const common = oids.filter((oid) => reach([one]).has(oid) && reach([other]).has(oid))
      const best = common.filter((oid) => !reach(common.filter((rival) => rival !== oid)).has(oid))
      const base = runToEnd(mergeBase(source, one, other))
      expect(best.length > 0 ? best : [undefined]).toContain(base)
      expect(runToEnd(mergeBase(source, other, one))).toBe(base)
    }),
    settings,
  )
})

test("a range is exact, children first, while no commit is dated before its parent", () => {
  fc.assert(
    fc.property(shapes, picks, picks, (commits, wanted, had) => {
      const { oids, source, reach, pick } = build(commits, true)
      const [wants, haves] = [pick(wanted), pick(had)]
      const listed = runToEnd(commitsOf(source, { wants, haves })).map(({ oid }) => oid)
      expect(new Set(listed)).toEqual(
        new Set(oids.filter((oid) => reach(wants).has(oid) && !reach(haves).has(oid))),
      )
      for (const [index, oid] of listed.entries()) expect(reach(listed.slice(index + 1))).not.toContain(oid)
    }),
    settings,
  )
})

test("the objects of a range complete the haves, and the loss of any needed one is noticed", () => {
  fc.assert(
    fc.property(shapes, picks, picks, fc.boolean(), fc.nat(), (commits, wanted, had, asEdge, lost) => {
      const { objects, source, reach, pick } = build(commits)
      const [wants, haves] = [pick(wanted), pick(had)]
      const range = asEdge ? { wants, haves: [], edge: new Set(haves) } : { wants, haves }
      const needed = [...reach(wants)].filter((oid) => !reach(haves).has(oid))
      const found = runToEnd(objectsOf(source, range))
      expect(found).toEqual(expect.arrayContaining(needed))
      expect([...reach(wants)]).toEqual(expect.arrayContaining(found!))
      objects.delete(needed[lost % needed.length]!)
      expect(runToEnd(objectsOf(source, range)) === undefined).toBe(needed.length > 0)
    }),
    settings,
  )
})

test("one new commit costs a few reads on a long history", () => {
  const line = Array.from({ length: 300 }, (_, number) => ({
    parents: [number - 1],
    seconds: number,
    files: [0, 1],
  }))
  const { oids, source } = build(line)
  const [former, tip] = oids.slice(-2) as [Oid, Oid]
  let reads = 0
  const counted = { ...source, read: (oid: Oid) => (reads++, source.read(oid)) }
  expect(runToEnd(objectsOf(counted, { wants: [tip], haves: [former] }))).toEqual([tip])
  expect(runToEnd(isAncestor(counted, tip, former))).toBe(false)
  expect(runToEnd(mergeBase(counted, tip, former))).toBe(former)
  expect(reads).toBeLessThan(25)
})
