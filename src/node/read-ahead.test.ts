import { PassThrough } from "node:stream"
import { setImmediate as nextTurn } from "node:timers/promises"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { readAhead } from "./read-ahead.ts"

const takeTexts = async (take, countMax = Infinity) => (await Effect.runPromise(take(countMax))).map(String)

test("chunks come as they were written, also those that wait when the stream ends", async () => {
  const stream = new PassThrough()
  const take = readAhead(stream, 100)
  const first = takeTexts(take, 1)
  for (const text of ["a", "bc", "def"]) stream.write(text)
  stream.end()
  expect(await first).toEqual(["a"])
  await expect.poll(() => stream.destroyed).toBe(true)
  expect([await takeTexts(take), await takeTexts(take)]).toEqual([["bc", "def"], []])
})

test("a reader that waits is told when the stream is destroyed", async () => {
  const stream = new PassThrough()
  const taken = takeTexts(readAhead(stream, 100))
  stream.destroy()
  expect(await taken).toEqual([])
})

test.each([
  { chunk: "x".repeat(400), aheadCount: 3 },
  { chunk: "x", aheadCount: 256 },
])(
  "the source is held back after $aheadCount chunks, until they are taken",
  async ({ chunk, aheadCount }) => {
    const stream = new PassThrough()
    const take = readAhead(stream, 1000)
    for (let count = 0; count <= aheadCount; count++) stream.write(chunk)
    await nextTurn()
    expect(await takeTexts(take)).toHaveLength(aheadCount)
    expect(await takeTexts(take)).toEqual([chunk])
  },
)
