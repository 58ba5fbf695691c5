import { expect, test } from "vitest"
import { TextStore } from "./text-store.ts"

test("texts of any script and length come back as they were, on the heap or off it", () => {
  const store = new TextStore()
  const samples = ["", "pear", "poire é", "梨", "🍐", JSON.stringify("\ud800")]
  const texts = Array.from({ length: 3000 }, (_, index) =>
    samples[index % samples.length].repeat(index % 499 === 0 ? 90_000 : index % 700),
  )
  const kept = new Map(texts.map((text, index) => [index, store.keep(text)]))
  expect(new Set([...kept.values()].map((one) => typeof one))).toEqual(new Set(["string", "number"]))
  const entries = store.entriesOf(kept)
  expect([...entries, ...entries].map(([index, text]) => text === texts[index])).toEqual(
    Array(6000).fill(true),
  )
})
