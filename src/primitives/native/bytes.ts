/** Whatever is made here is a `Buffer`, so programs on Node may use the bytes that we give them as one. */

/** The same memory as a `Buffer`, for code that runs only on Node. */
export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)

export const zeroBytes = (sizeBytes: number): Uint8Array => Buffer.allocUnsafe(sizeBytes).fill(0)

export const concatBytes = (parts: readonly Uint8Array[]): Uint8Array => Buffer.concat(parts)

export const equalBytes = (left: Uint8Array, right: Uint8Array): boolean => Buffer.compare(left, right) === 0

export const toHex = (bytes: Uint8Array): string => asBuffer(bytes).toString("hex")

/** The text must be hex. */
export const fromHex = (hex: string): Uint8Array => Buffer.from(hex, "hex")

export const toBase64 = (bytes: Uint8Array): string => asBuffer(bytes).toString("base64")

/** Nothing unless the text is just what `toBase64` would write. */
export const fromBase64 = (text: string): Uint8Array | undefined => {
  const bytes = Buffer.from(text, "base64")
  // Node's reader skips what it does not know.
  return bytes.toString("base64") === text ? bytes : undefined
}

/** A lone surrogate becomes U+FFFD. */
export const encodeUtf8 = (text: string): Uint8Array => Buffer.from(text)

export const utf8SizeBytes = (text: string): number => Buffer.byteLength(text)

/** What is not UTF-8 becomes U+FFFD. A byte-order mark stays, as it does for Git and Heartwood. */
export const decodeUtf8Lossy = (bytes: Uint8Array, start = 0, end = bytes.length): string =>
  asBuffer(bytes).toString("utf8", start, end)
