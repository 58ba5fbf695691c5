/** Bytes as JSON text: keys and signatures may be written in any multibase. */
import { bases } from "multiformats/basics"

// Base conversion is quadratic. A signature in base 2 is the longest text that can be valid.
const textLengthMax = 1024

// Heartwood cannot read back what it would write in emoji.
const { identity, base256emoji: _, ...alphabets } = bases

/** Decodes any multibase text. Padding is required where the base has it, and refused elsewhere. */
export const decodeMultibase = (text: string): Uint8Array | undefined => {
  if (text.length > textLengthMax) return undefined
  if (text.startsWith(identity.prefix)) return Buffer.from(text.slice(1))
  const base = Object.values(alphabets).find(({ prefix }) => text.startsWith(prefix))
  if (base === undefined) return undefined
  // Padded texts may follow one another.
  const runs = text.slice(1).split(/(?<==)(?!=)/)
  try {
    const decoded = runs.map((run) => base.decoder.baseDecode(run))
    const isExact = decoded.every((bytes, at) => base.encoder.baseEncode(bytes).length === runs[at]?.length)
    return isExact ? Buffer.concat(decoded) : undefined
  } catch {
    return undefined
  }
}
