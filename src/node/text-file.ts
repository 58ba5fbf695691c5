/** Text as people save it: UTF-8, or what its byte-order mark says, with any line endings. */
import { closeSync, openSync, readSync } from "node:fs"
import { getBOMEncoding } from "@exodus/bytes/encoding-lite.js"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { InvalidInput } from "../core/errors.ts"
import { describeError, errorCode } from "./files.ts"

const chunkSizeBytes = 64 * 1024

/** Lines end in LF in the result. `source` names the file or stream in an error. */
export const decodeText = (bytes: Uint8Array, source: string): Result.Result<string, InvalidInput> => {
  const encoding = getBOMEncoding(bytes) ?? "utf-8"
  const refuse = (before: string, cause: string) => {
    const lines = before.split("\n")
    const place = `line ${lines.length}, column ${(lines.at(-1) ?? "").length + 1}`
    return Result.fail(
      new InvalidInput({ message: `${source}: ${cause} at ${place}. Save it as UTF-8 text.` }),
    )
  }
  const text = Result.getOrUndefined(
    Result.try(() => new TextDecoder(encoding, { fatal: true }).decode(bytes)),
  )
  if (text === undefined) {
    const [before = ""] = new TextDecoder(encoding).decode(bytes).split("\ufffd", 1)
    return refuse(before, `bytes that are not ${encoding.toUpperCase()}`)
  }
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
