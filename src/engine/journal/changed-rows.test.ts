import { expect, test } from "vitest"
import { ChangedRows } from "./changed-rows.ts"

test("many rows read back as from a Map, however long ago they were changed", () => {
  const [rows, model] = [new ChangedRows(), new Map()]
  const wrongSteps = []
  for (let step = 0; step < 60_000; step++) {
    const key = `row ${step % 7 === 0 ? step % 100 : (step * 7919) % 9001}`
    if (rows.has(key) !== model.has(key) || rows.get(key)?.step !== model.get(key)?.step)
      wrongSteps.push(step)
    if (step % 5 === 4) {
      rows.forget(key)
      model.delete(key)
    } else {
      const value = step % 3 === 0 ? undefined : { step }
      if (rows.set(key, value) === model.has(key)) wrongSteps.push(step)
      model.set(key, value)
    }
  }
  expect(wrongSteps).toEqual([])
  expect(model.size).toBeGreaterThan(6000)
  const texts = [...model].map(([key, value]) => [key, JSON.stringify(value)])
  expect([...rows].map(String).sort()).toEqual(texts.map(String).sort())
})
