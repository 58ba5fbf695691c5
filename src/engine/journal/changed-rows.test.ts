import { expect, test } from "vitest"
import { ChangedRows, unchanged } from "./changed-rows.ts"

test("many rows read back as from a Map, however long ago they were changed", () => {
  const [rows, model] = [new ChangedRows(), new Map()]
  const wrongSteps = []
  for (let step = 0; step < 60_000; step++) {
    const key = `row ${step % 7 === 0 ? step % 100 : (step * 7919) % 9001}`
    const isModelled = (value) =>
      model.has(key) ? value !== unchanged && value?.step === model.get(key)?.step : value === unchanged
    if (step % 2 === 0 && !isModelled(rows.get(key))) wrongSteps.push(step)
    const value = step % 5 === 4 ? unchanged : step % 3 === 0 ? undefined : { step }
    if (!isModelled(rows.set(key, value))) wrongSteps.push(step)
    if (value === unchanged) model.delete(key)
    else model.set(key, value)
  }
  expect(wrongSteps).toEqual([])
  expect(model.size).toBeGreaterThan(6000)
  const texts = [...model].map(([key, value]) => [key, JSON.stringify(value)])
  expect([...rows].map(String).sort()).toEqual(texts.map(String).sort())
})
