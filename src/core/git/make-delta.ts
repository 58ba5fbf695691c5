/** Says an object as copies from another and the bytes between them. The time is linear in their sizes. */
import { concatBytes, viewOf } from "../bytes.ts"
import type { Steps } from "./steps.ts"

const blockSizeBytes = 16
const insertSizeMaxBytes = 0x7f
// More would fit the command, but not a pack of version 2.
const copySizeMaxBytes = 0x10000
const bytesPerStep = 256 * 1024

/** A number below `2 ** bits` for the block at an offset. */
const hashAt = (words: DataView, offset: number, bits: number): number => {
  let hash = 0
  for (let at = offset; at < offset + blockSizeBytes; at += 4)
    hash = Math.imul((hash >>> 15) ^ hash ^ words.getInt32(at), 0x9e3779b1)
  return hash >>> (32 - bits)
}

/** Where a block of each hash lies. A collision costs little: the next block is found, and its match grows backwards. */
function* indexBlocks(base: Uint8Array, bits: number): Steps<Uint32Array> {
  const [offsets, words] = [new Uint32Array(2 ** bits), viewOf(base)]
  for (let offset = 0; offset + blockSizeBytes <= base.length; offset += blockSizeBytes) {
    offsets[hashAt(words, offset, bits)] = offset
    if (offset % bytesPerStep === 0) yield
  }
  return offsets
}

const matchLength = (base: Uint8Array, from: number, target: Uint8Array, at: number): number => {
  const lengthMax = Math.min(base.length - from, target.length - at)
  let length = 0
  while (length < lengthMax && base[from + length] === target[at + length]) length++
  return length
}

const encodeSize = (size: number): Uint8Array => {
  const bytes: number[] = []
  for (; size >= 0x80; size >>>= 7) bytes.push(0x80 | (size & 0x7f))
  return Uint8Array.of(...bytes, size)
}

/** The command has a bit for each byte of the offset and the length, and those that are zero are left out. */
const encodeCopy = (from: number, length: number): Uint8Array => {
  const bytes = [from, from >>> 8, from >>> 16, from >>> 24, length, length >>> 8].map((byte) => byte & 0xff)
  const command = bytes.reduce((bits, byte, index) => (byte === 0 ? bits : bits | (1 << index)), 0x80)
  return Uint8Array.of(command, ...bytes.filter((byte) => byte !== 0))
}

/** A delta that makes `target` of `base`. Nothing if it would not save half. */
export function* makeDelta(base: Uint8Array, target: Uint8Array): Steps<Uint8Array | undefined> {
  const bits = Math.ceil(Math.log2(base.length / blockSizeBytes + 2))
  const [offsets, words] = [yield* indexBlocks(base, bits), viewOf(target)]
  const parts: Uint8Array[] = []
  let roomBytes = target.length / 2
  let done = 0
  const add = (part: Uint8Array) => {
    parts.push(part)
    roomBytes -= part.length
  }
  const insertUpTo = (end: number) => {
    for (let length; (length = Math.min(end - done, insertSizeMaxBytes)) > 0; done += length) {
      add(Uint8Array.of(length))
      add(target.subarray(done, done + length))
    }
  }

  add(encodeSize(base.length))
  add(encodeSize(target.length))
  for (let at = 0, pauseAt = bytesPerStep; at + blockSizeBytes <= target.length;) {
    if (at - done > roomBytes) return undefined
    if (at > pauseAt) yield void (pauseAt = at + bytesPerStep)
    let from = offsets[hashAt(words, at, bits)] ?? 0
    const end = at + matchLength(base, from, target, at)
    if (end - at < blockSizeBytes) {
      // Strides lengthen through what is new. An odd one still meets the start of a block.
      at += 1 + 2 * ((at - done) >>> 10)
      continue
    }
    for (; at > done && from > 0 && base[from - 1] === target[at - 1]; at--) from--
    insertUpTo(at)
    for (; at < end; at += copySizeMaxBytes, from += copySizeMaxBytes)
      add(encodeCopy(from, Math.min(end - at, copySizeMaxBytes)))
    at = done = end
  }
  insertUpTo(target.length)
  return roomBytes >= 0 ? concatBytes(parts) : undefined
}
