import fc from "fast-check"
import { expect, test } from "vitest"
import { noise } from "../../../property-tests/acceptance/git-samples.ts"
import { applyDelta } from "./delta.ts"
import { makeDelta } from "./make-delta.ts"
import { runToEnd } from "./steps.ts"

const deltaOf = (base: Uint8Array, target: Uint8Array) => runToEnd(makeDelta(base, target))

const bytes = Buffer.from(noise(400_000))
const base = bytes.subarray(0, 200_000)

test("a delta makes its target, whatever was moved, repeated, cut or added", () => {
  const piece = fc
    .tuple(fc.nat(bytes.length), fc.oneof(fc.nat(300), fc.nat(140_000), fc.constant(0x10000)))
    .map(([start, length]) => bytes.subarray(start, start + length))
  let deltaCount = 0
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      const target = Buffer.concat(pieces)
      const delta = deltaOf(base, target)
      if (delta === undefined) return true
      deltaCount++
      return delta.length <= target.length / 2 && target.equals(applyDelta(base, delta))
    }),
    { seed: 1, numRuns: 100 },
  )
  expect(deltaCount).toBeGreaterThan(20)
})

test("lines that change in a long list cost little more than themselves", () => {
  const line = (index: number) =>
    `${bytes.toString("hex", index * 20, index * 20 + 20)} refs/cobs/xyz.radicle.issue/${bytes.toString("hex", index * 20 + 7, index * 20 + 27)}\n`
  const lines = Array.from({ length: 10_000 }, (_, index) => line(index))
  const changed = lines.with(0, line(10_001)).toSpliced(5000, 0, line(10_002)).toSpliced(9000, 1)
  const [before, after] = [Buffer.from(lines.join("")), Buffer.from(changed.join(""))]
  const delta = deltaOf(before, after)!
  expect(after.equals(applyDelta(before, delta))).toBe(true)
  expect(delta.length).toBeLessThan(500)
})

test.each([
  ["unrelated bytes", base, bytes.subarray(base.length)],
  ["an empty base", new Uint8Array(), base],
  ["an empty target", base, new Uint8Array()],
])("there is no delta for %s", (_, from, to) => {
  expect(deltaOf(from, to)).toBeUndefined()
})
