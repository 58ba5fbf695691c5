import * as base64 from "@exodus/bytes/base64.js"
import * as hex from "@exodus/bytes/hex.js"
import { utf8fromStringLoose, utf8toStringLoose } from "@exodus/bytes/utf8.js"
import * as Result from "effect/Result"

export const zeroBytes = (sizeBytes: number): Uint8Array => new Uint8Array(sizeBytes)

export const concatBytes = (parts: readonly Uint8Array[]): Uint8Array => {
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0))
  let offset = 0
  for (const part of parts) {
    bytes.set(part, offset)
    offset += part.length
  }
  return bytes
}

export const equalBytes = (left: Uint8Array, right: Uint8Array): boolean =>
  left.length === right.length && left.every((byte, index) => byte === right[index])

export const toHex = (bytes: Uint8Array): string => hex.toHex(bytes)

export const fromHex = (text: string): Uint8Array => hex.fromHex(text)

export const toBase64 = (bytes: Uint8Array): string => base64.toBase64(bytes)

export const fromBase64 = (text: string): Uint8Array | undefined =>
  Result.getOrUndefined(Result.try(() => base64.fromBase64(text, { padding: true })))

export const encodeUtf8 = (text: string): Uint8Array => utf8fromStringLoose(text)

export const utf8SizeBytes = (text: string): number => encodeUtf8(text).length

export const decodeUtf8Lossy = (bytes: Uint8Array, start = 0, end = bytes.length): string =>
  utf8toStringLoose(bytes.subarray(start, end))
