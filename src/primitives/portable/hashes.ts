import crc from "crc-32"
import { createSHA1, createSHA3 } from "hash-wasm"
import { encodeUtf8 } from "./bytes.ts"

const [sha1, sha3] = await Promise.all([createSHA1(), createSHA3(256)])

const bytesOf = (data: Uint8Array | string): Uint8Array =>
  typeof data === "string" ? encodeUtf8(data) : data

export const sha1Hex = (parts: readonly (Uint8Array | string)[]): string =>
  parts.reduce((hash, part) => hash.update(bytesOf(part)), sha1.init()).digest("hex")

export const sha3Of256Bits = (bytes: Uint8Array): Uint8Array => sha3.init().update(bytes).digest("binary")

export const crc32 = (data: Uint8Array | string, previous = 0): number =>
  crc.buf(bytesOf(data), previous) >>> 0

export const startSha1 = (): { update: (bytes: Uint8Array) => unknown; digest: () => Uint8Array } => {
  // There is one instance, which others use in between.
  let state = sha1.init().save()
  return {
    update: (bytes) => (state = sha1.load(state).update(bytes).save()),
    digest: () => sha1.load(state).digest("binary"),
  }
}
