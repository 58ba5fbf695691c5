import fc from "fast-check"
import { expect, test } from "vitest"
import { SortedMap } from "./sorted-map.ts"

test("a sorted map agrees with sorting, through splits and emptied runs", () => {
  const map = new SortedMap<string>()
  const keys = fc.sample(fc.noBias(fc.nat(9999)), { seed: 1, numRuns: 6000 }).map(String)
  for (const key of keys) map.set(key, key)
  for (const key of keys) if (/^[3-6]|7$/.test(key)) map.set(key, undefined)
  const kept = [...new Set(keys)].filter((key) => !/^[3-6]|7$/.test(key)).sort()
  const listed = (...range: Parameters<typeof map.entries>) =>
    Array.from(map.entries(...range), ([key]) => key)
  for (const prefix of ["", "0", "1", "29", "4", "9", "a"]) {
    for (const after of ["", "15", "5", kept[256]!, "a"]) {
      const under = kept.filter((key) => key.startsWith(prefix))
      expect(listed(prefix, after)).toEqual(under.filter((key) => key > after))
      expect(listed(prefix, after, true)).toEqual(under.filter((key) => key < after).reverse())
    }
  }
})
