/** Text as people save it: UTF-8 or UTF-16, with or without a byte order mark, with any line endings. */
import { closeSync, openSync, readSync } from "node:fs"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { InvalidInput } from "../core/errors.ts"
import { describeError, errorCode } from "./files.ts"

const chunkSizeBytes = 64 * 1024

const encodingOf = (bytes: Uint8Array): string => {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le"
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be"
  if (bytes.length % 2 !== 0) return "utf-8"
  // Text in UTF-8 has no zero byte. In UTF-16 each ASCII character has one, always on the same side.
  let lean = 0
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) lean += at % 2 === 1 ? 1 : -1
  const isClear = Math.abs(lean) * 16 > bytes.length
  return !isClear ? "utf-8" : lean > 0 ? "utf-16le" : "utf-16be"
}

const decode = (bytes: Uint8Array, encoding: string, stream: boolean): string | undefined => {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream })
  } catch {
    return undefined
  }
}

const longestValidStart = (bytes: Uint8Array, encoding: string): string => {
  let valid = 0
  for (let invalid = bytes.length + 1; valid + 1 < invalid;) {
    const middle = Math.floor((valid + invalid) / 2)
    if (decode(bytes.subarray(0, middle), encoding, true) === undefined) invalid = middle
    else valid = middle
  }
  return decode(bytes.subarray(0, valid), encoding, true) ?? ""
}

/** Lines end in LF in the result. `source` names the file or stream in an error. */
export const decodeText = (bytes: Uint8Array, source: string): Result.Result<string, InvalidInput> => {
  const encoding = encodingOf(bytes)
  const refuse = (before: string, cause: string) => {
    const lines = before.split("\n")
    const place = `line ${lines.length}, column ${(lines.at(-1) ?? "").length + 1}`
    return Result.fail(
      new InvalidInput({ message: `${source}: ${cause} at ${place}. Save it as UTF-8 text.` }),
    )
  }
  const text = decode(bytes, encoding, false)
  if (text === undefined)
    return refuse(longestValidStart(bytes, encoding), `bytes that are not ${encoding.toUpperCase()}`)
  if (text.includes("\0")) return refuse(text.slice(0, text.indexOf("\0")), "a zero byte")
  return Result.succeed(text.replace(/\r\n?/g, "\n"))
}

/** Reads in pieces, because a pipe or a device does not know its size. */
const readUpTo = (path: string, sizeMaxBytes: number): Buffer => {
  const descriptor = openSync(path, "r")
  try {
    const chunks: Buffer[] = []
    for (let sizeBytes = 0; sizeBytes <= sizeMaxBytes;) {
      const chunk = Buffer.allocUnsafe(chunkSizeBytes)
      const count = readSync(descriptor, chunk)
      if (count === 0) return Buffer.concat(chunks)
      chunks.push(chunk.subarray(0, count))
      sizeBytes += count
    }
    throw new Error(`it is larger than the limit of ${sizeMaxBytes} bytes`)
  } finally {
    closeSync(descriptor)
  }
}

/** Gives nothing if there is no such file. */
export const readTextFileIfPresent = (
  path: string,
  sizeMaxBytes: number,
): Effect.Effect<string | undefined, InvalidInput> =>
  Effect.suspend((): Effect.Effect<string | undefined, InvalidInput> => {
    try {
      return Effect.fromResult(decodeText(readUpTo(path, sizeMaxBytes), path))
    } catch (error) {
      if (errorCode(error) === "ENOENT") return Effect.succeed(undefined)
      return Effect.fail(new InvalidInput({ message: `Could not read ${path}: ${describeError(error)}.` }))
    }
  })

export const readTextFile = (path: string, sizeMaxBytes: number): Effect.Effect<string, InvalidInput> =>
  Effect.flatMap(readTextFileIfPresent(path, sizeMaxBytes), (text) =>
    text === undefined ? new InvalidInput({ message: `There is no file ${path}.` }) : Effect.succeed(text),
  )
