import { isUtf8 } from "node:buffer"

/** The same memory as a `Buffer`, for its readers and encoders. */
export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)

export const toHex = (bytes: Uint8Array): string => asBuffer(bytes).toString("hex")

export const fromHex = (hex: string): Buffer => Buffer.from(hex, "hex")

/** The text of these bytes, or nothing if they are not UTF-8. */
export const decodeUtf8 = (bytes: Uint8Array): string | undefined => {
  const text = asBuffer(bytes).toString()
  // Whatever is not UTF-8 has been replaced by this character.
  return text.includes("\ufffd") && !isUtf8(bytes) ? undefined : text
}

// UTF-16 puts surrogates below U+E000, where UTF-8 puts what they encode above U+FFFF.
const utf8Rank = (unit: number): number =>
  unit < 0xd800 ? unit : unit < 0xe000 ? unit + 0x2000 : unit - 0x800

/** Orders strings by their UTF-8 bytes, as Git and Radicle do. */
export const byteOrder = (left: string, right: string): number => {
  const shared = Math.min(left.length, right.length)
  for (let index = 0; index < shared; index++) {
    const a = left.charCodeAt(index)
    const b = right.charCodeAt(index)
    if (a !== b) return utf8Rank(a) - utf8Rank(b)
  }
  return left.length - right.length
}

/** `items` by their names: the same list if it is in order already, since even a short sort is costly. */
export const inByteOrder = <A>(items: readonly A[], nameOf: (item: A) => string): readonly A[] => {
  const compare = (a: A, b: A) => byteOrder(nameOf(a), nameOf(b))
  const isSorted = items.every((item, index) => index === 0 || compare(items[index - 1] as A, item) <= 0)
  return isSorted ? items : items.toSorted(compare)
}

/** A set in its written form: unique and in byte order. */
export const sortedSet = <A extends string>(items: Iterable<A>): A[] => {
  const list = [...items]
  return list.length < 2 ? list : [...new Set(list)].sort(byteOrder)
}
