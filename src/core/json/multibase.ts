/** Bytes as JSON text: keys and signatures may be written in any multibase. */
import { base58btc } from "multiformats/bases/base58"
import { identity } from "multiformats/bases/identity"
import { bases } from "multiformats/basics"
import { concatBytes, encodeUtf8 } from "../bytes.ts"
import { memoize } from "../memo.ts"

// Base conversion is quadratic. A signature in base 2 is the longest text that can be valid.
const textLengthMax = 1024

// Heartwood cannot read back what it would write in emoji.
const alphabets = Object.values(bases).filter(({ name }) => name !== identity.name && name !== "base256emoji")

// An identity's signatures are read each time that it is evaluated.
const decodeShort = memoize(256, (text: string): Uint8Array | undefined => {
  if (text.startsWith(identity.prefix)) return encodeUtf8(text.slice(1))
  // Ids are in this one, so a short command sets up no other.
  const base = text.startsWith(base58btc.prefix)
    ? base58btc
    : alphabets.find(({ prefix }) => text.startsWith(prefix))
  if (base === undefined) return undefined
  // Padded texts may follow one another.
  const runs = text.slice(1).split(/(?<==)(?!=)/)
  try {
    const decoded = runs.map((run) => base.decoder.baseDecode(run))
    const isExact = decoded.every((bytes, at) => base.encoder.baseEncode(bytes).length === runs[at]?.length)
    return isExact ? concatBytes(decoded) : undefined
  } catch {
    return undefined
  }
})

/**
 * Decodes any multibase text. Padding is required where the base has it, and refused elsewhere.
 * The bytes are shared: do not change them.
 */
export const decodeMultibase = (text: string): Uint8Array | undefined =>
  text.length > textLengthMax ? undefined : decodeShort(text)
