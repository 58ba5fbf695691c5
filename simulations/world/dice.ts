import { createHash } from "node:crypto"

/** Random numbers from integer arithmetic alone, so that they are the same on every machine. */
export interface Dice {
  /** From 0 up to, but not including, 1. */
  fraction(this: void): number
  /** A whole number from `least` to `most`. */
  between(this: void, least: number, most: number): number
  chance(this: void, probability: number): boolean
  /** Nothing if there are no items. */
  pick<A>(this: void, items: readonly A[]): A | undefined
}

export const bytesFrom = (...labels: readonly (string | number)[]): Buffer =>
  createHash("sha256").update(labels.join("/")).digest()

/** Each use has dice of its own, so that removing one part of a scenario leaves the luck of the others alone. */
export const makeDice = (...labels: readonly (string | number)[]): Dice => {
  const bytes = bytesFrom(...labels)
  let [a, b, c, counter] = [bytes.readInt32BE(0), bytes.readInt32BE(4), bytes.readInt32BE(8), 1]
  // The generator known as sfc32.
  const fraction = () => {
    const result = (a + b + counter++) | 0
    a = b ^ (b >>> 9)
    b = (c + (c << 3)) | 0
    c = (((c << 21) | (c >>> 11)) + result) | 0
    return (result >>> 0) / 2 ** 32
  }
  const between = (least: number, most: number) => least + Math.floor(fraction() * (most - least + 1))
  return {
    fraction,
    between,
    chance: (probability) => probability > 0 && fraction() < probability,
    pick: (items) => items[between(0, items.length - 1)],
  }
}

/** Text of that length that hardly compresses. */
export const noiseFrom = (sizeBytes: number, ...labels: readonly (string | number)[]): string =>
  createHash("shake256", { outputLength: sizeBytes })
    .update(labels.join("/"))
    .digest("base64")
    .slice(0, sizeBytes)
