/** The frames that share a connection: control, gossip, and the bytes of Git streams. */
import type * as Result from "effect/Result"
import { encodeUtf8 } from "../bytes.ts"
import { zeroBytes } from "../bytes.ts"
import { limits } from "../limits.ts"
import { type ByteQueue, joined } from "./byte-queue.ts"
import { decoding, malformed } from "./fields.ts"

export type Direction = "inbound" | "outbound"

const commands = ["open", "close", "eof"] as const

export type Frame =
  | { readonly kind: "control"; readonly command: (typeof commands)[number]; readonly stream: number }
  | { readonly kind: "gossip"; readonly data: Uint8Array }
  /** Its data stays in the pieces that it came in, so that a large transfer is not copied at every layer. */
  | { readonly kind: "git"; readonly stream: number; readonly parts: readonly Uint8Array[] }

const magic = [...encodeUtf8("rad\x01")]
const [control, gossip, git] = [0, 1, 2]
const headerSizeMaxBytes = magic.length + 8 + 1 + 8

const sideOf = (direction: Direction): number => (direction === "outbound" ? 0 : 1)

/** The id of the `count`th Git stream that one side opens, from 1. */
export const gitStreamId = (direction: Direction, count: number): number =>
  8 * count + 2 * git + sideOf(direction)

/** Whether an id is one that the other side may open a Git stream under. */
export const isRemoteGitStream = (direction: Direction, stream: number): boolean =>
  stream % 8 === 2 * git + 1 - sideOf(direction)

/** The numbers of a header are QUIC's: the top two bits give the length, as a power of two. */
const exponentOf = (value: number): number =>
  value < 2 ** 6 ? 0 : value < 2 ** 14 ? 1 : value < 2 ** 30 ? 2 : 3

const sizeOf = (parts: readonly Uint8Array[]): number => parts.reduce((sum, { length }) => sum + length, 0)

const framed = (numbers: readonly number[], data: readonly Uint8Array[] = []): Uint8Array => {
  const headerSizeBytes = numbers.reduce((sum, value) => sum + (1 << exponentOf(value)), magic.length)
  const bytes = zeroBytes(headerSizeBytes + sizeOf(data))
  let offset = 0
  for (const byte of magic) bytes[offset++] = byte
  for (const value of numbers) {
    const [start, exponent] = [offset, exponentOf(value)]
    let rest = value
    for (let at = (offset += 1 << exponent) - 1; at > start; at--, rest = Math.floor(rest / 256))
      bytes[at] = rest % 256
    bytes[start] = rest | (exponent << 6)
  }
  for (const part of data) {
    bytes.set(part, offset)
    offset += part.length
  }
  return bytes
}

/** `direction` is that of the connection, as the sender sees it. */
export const encodeFrame = (direction: Direction, frame: Frame): Uint8Array => {
  const side = sideOf(direction)
  if (frame.kind === "control")
    return framed([2 * control + side, commands.indexOf(frame.command), frame.stream])
  if (frame.kind === "git") return framed([frame.stream, sizeOf(frame.parts)], frame.parts)
  return framed([2 * gossip + side, frame.data.length], [frame.data])
}

const readFrame = (queue: ByteQueue): Frame | undefined => {
  if (queue.sizeBytes === 0) return undefined
  const header = queue.peek(headerSizeMaxBytes)
  if (magic.some((byte, index) => (header[index] ?? byte) !== byte))
    malformed("it is not a frame of Radicle 1")
  let offset = magic.length
  const readVarint = (): number | undefined => {
    const [first, start] = [header[offset], offset]
    if (first === undefined || (offset += 2 ** (first >> 6)) > header.length) return undefined
    let value = first & 0x3f
    for (let index = start + 1; index < offset; index++) value = value * 256 + (header[index] ?? 0)
    return value
  }

  const id = readVarint()
  if (id === undefined) return undefined
  const kind = Math.floor(id / 2) % 4
  if (kind > git || id > Number.MAX_SAFE_INTEGER) malformed(`the stream id ${id} is not valid`)
  if (kind === control) {
    const code = header[offset++]
    const command =
      code === undefined ? undefined : (commands[code] ?? malformed(`the control command ${code} is unknown`))
    const stream = command && readVarint()
    return command && stream !== undefined && queue.take(offset)
      ? { kind: "control", command, stream }
      : undefined
  }
  const sizeBytes = readVarint()
  if (sizeBytes === undefined) return undefined
  const sizeMaxBytes = kind === gossip ? limits.messageSizeMaxBytes : limits.frameSizeMaxBytes
  if (sizeBytes > sizeMaxBytes)
    malformed(`a frame of ${sizeBytes} bytes is larger than the ${sizeMaxBytes} allowed`)
  const parts = queue.takeBody(offset, sizeBytes)
  if (parts === undefined) return undefined
  return kind === gossip ? { kind: "gossip", data: joined(parts) } : { kind: "git", stream: id, parts }
}

/** Takes the next frame out of the queue, or nothing if it has not all arrived. A length is checked before any wait. */
export const takeFrame = (queue: ByteQueue): Result.Result<Frame | undefined, string> =>
  decoding(() => readFrame(queue))
