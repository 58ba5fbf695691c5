import { decodeUtf8Lossy, encodeUtf8, equalBytes } from "#primitives/bytes"

export {
  concatBytes,
  decodeUtf8Lossy,
  encodeUtf8,
  equalBytes,
  fromBase64,
  fromHex,
  toBase64,
  toHex,
  utf8SizeBytes,
  zeroBytes,
} from "#primitives/bytes"

/** The same memory, to read and write numbers in. */
export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)

/** The text of these bytes, or nothing if they are not UTF-8. A byte-order mark stays, as it does for Heartwood. */
export const decodeUtf8 = (bytes: Uint8Array): string | undefined => {
  const text = decodeUtf8Lossy(bytes)
  // Whatever is not UTF-8 has been replaced by this character.
  return text.includes("\ufffd") && !equalBytes(encodeUtf8(text), bytes) ? undefined : text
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
