import fc from "fast-check"

const edgeBytes = [0, 1, 0x0a, 0x20, 0x7f, 0x80, 0xff]

const edit = fc.record({
  kind: fc.constantFrom("set", "set", "flip", "flip", "insert", "remove", "repeat", "cut"),
  place: fc.noBias(fc.nat()),
  byte: fc.oneof(fc.constantFrom(...edgeBytes), fc.noBias(fc.nat(255))),
})

/** A valid input with one to three small edits. */
export const mutationsOf = (valid: Uint8Array) =>
  fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const bytes = [...valid]
    for (const { kind, place, byte } of edits) {
      const at = place % Math.max(bytes.length, 1)
      if (kind === "set") bytes[at] = byte
      if (kind === "flip") bytes[at] = (bytes[at] ?? 0) ^ (1 << (byte % 8))
      if (kind === "insert") bytes.splice(at, 0, byte)
      if (kind === "remove") bytes.splice(at, 1)
      if (kind === "repeat") bytes.splice(at, 0, ...bytes.slice(at, at + byte))
      if (kind === "cut") bytes.length = at
    }
    return Buffer.from(bytes)
  })

/** `FUZZ_SCALE=20` makes every fuzz test try twenty times as many inputs. */
export const fuzzRuns = (runs: number) => ({ seed: 1, numRuns: runs * Number(process.env.FUZZ_SCALE ?? 1) })

/** Counts the outcomes that `judge` names, to show that the inputs reach both sides of the decoder. */
export const outcomesOf = (inputs, runs: number, judge: (input) => string) => {
  const counts = {}
  const tally = (input) => {
    const outcome = judge(input)
    counts[outcome] = (counts[outcome] ?? 0) + 1
  }
  fc.assert(fc.property(inputs, tally), fuzzRuns(runs))
  if (process.env.FUZZ_SCALE) console.info(counts)
  return Object.keys(counts).sort()
}
