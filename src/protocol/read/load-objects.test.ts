import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { makeChangeCommit } from "../../core/cob/change-commit.ts"
import { makeChangeTree } from "../../core/cob/change-tree.ts"
import { cobRef } from "../../core/git/ref-name.ts"
import { keyPairFromSeed } from "../../core/signature.ts"
import { feedObjects } from "./load-objects.ts"
import { nothingPrior } from "./prior.ts"

const { id: author } = keyPairFromSeed(Buffer.alloc(32, 1))
const isGenuine = (signature: Uint8Array) => signature[0] % 3 !== 0

const portionsOf = async (histories: [type: string, length: number][]) => {
  const [stored, refs, expected] = [new Map(), {}, [] as object[]]
  for (const [index, [type, length]] of histories.entries()) {
    const { tree, objects } = makeChangeTree(type, [`[${index}]`], new Map())
    const entries: { id: string; signed: boolean }[] = []
    while (entries.length < length) {
      const signature = Buffer.alloc(64, index + entries.length)
      const parents = entries.slice(-1).map(({ id }) => id)
      const header = { tree, parents, related: [], resource: null, author, signature }
      objects.push(makeChangeCommit(header, "a <a> 1 +0000", "Add"))
      entries.push({ id: objects.at(-1).oid, signed: isGenuine(signature) })
    }
    for (const object of objects) stored.set(object.oid, object)
    refs[cobRef(type, entries[0].id)] = entries.at(-1).id
    expected.push({ id: entries[0].id, entries })
  }
  const source = {
    reader: { read: (oids) => Effect.succeed(oids.map((oid) => stored.get(oid))) },
    verify: (_, __, signature) => isGenuine(signature),
    verifyBatch: (batch) =>
      Effect.delay(Effect.succeed(batch.map(({ signature }) => isGenuine(signature))), 2),
  }
  // Copies, to show what each held at the moment when it was handed over.
  const portions = Effect.gen(function* () {
    const { objects, more } = yield* feedObjects(source, nothingPrior, [{ namespace: author, refs }])
    const all = [structuredClone(objects)]
    while (all.at(-1).length > 0) all.push(structuredClone(yield* more))
    return all
  })
  return { expected, portions: await Effect.runPromise(Effect.scoped(portions)) }
}

const issues = (count: number) =>
  Array.from({ length: count }, (_, index): [string, number] => ["xyz.radicle.issue", 1 + ((index * 7) % 12)])

test("objects come in the order of their refs, a portion at a time, each whole and with its signatures checked", async () => {
  const { portions, expected } = await portionsOf(issues(1200))
  expect(portions.flat()).toMatchObject(expected)
  expect(Math.max(...portions.map(({ length }) => length))).toBeLessThan(300)
})

test("the first portion holds every object of the identity's type, however long each is", async () => {
  const { portions, expected } = await portionsOf([
    ...issues(600),
    ["xyz.radicle.id", 1],
    ["xyz.radicle.id", 40],
  ])
  expect(portions[0].slice(0, 2)).toMatchObject(expected.slice(-2))
})
