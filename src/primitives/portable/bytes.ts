import * as Result from "effect/Result"
import { base16 } from "multiformats/bases/base16"
import { base64pad } from "multiformats/bases/base64"

const encoder = new TextEncoder()
const decoder = new TextDecoder("utf-8", { ignoreBOM: true })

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

export const toHex = (bytes: Uint8Array): string => base16.baseEncode(bytes)

export const fromHex = (text: string): Uint8Array => base16.baseDecode(text.toLowerCase())

export const toBase64 = (bytes: Uint8Array): string => base64pad.baseEncode(bytes)

export const fromBase64 = (text: string): Uint8Array | undefined => {
  const bytes = Result.getOrUndefined(Result.try(() => base64pad.baseDecode(text)))
  return bytes && toBase64(bytes) === text ? bytes : undefined
}

export const encodeUtf8 = (text: string): Uint8Array => encoder.encode(text)

export const utf8SizeBytes = (text: string): number => encodeUtf8(text).length

export const decodeUtf8Lossy = (bytes: Uint8Array, start = 0, end = bytes.length): string =>
  decoder.decode(bytes.subarray(start, end))
