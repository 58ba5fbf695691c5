/** What the acceptance suites take from `node:assert`, `node:crypto` and `node:zlib`, for a browser. */
import { dequal } from "dequal"

export { deflate as deflateSync } from "pako"

const shown = (value) =>
  JSON.stringify(value, (_, item) => (item instanceof Map ? [...item] : item))?.slice(0, 300)

export const ok = (value, message = "It is not true.") => {
  if (!value) throw new Error(message)
}

const comparing = (isEqual) => (actual, expected) =>
  isEqual(actual, expected) || ok(false, `${shown(actual)} is not ${shown(expected)}`)

export const strictEqual = comparing(Object.is)
export const deepStrictEqual = comparing(dequal)

/** It serves only to make bytes that do not compress, and the same ones each time. */
export const createHash = (_name, { outputLength }) => ({
  digest: () => {
    let state = 1
    return new Uint8Array(outputLength).map(
      () => (state = Math.imul(state, 1_664_525) + 1_013_904_223) >>> 24,
    )
  },
})
