/** Git's packets: four hex digits of length that count themselves, then the data. */
import type * as Result from "effect/Result"
import { concatBytes, decodeUtf8Lossy, encodeUtf8 } from "../bytes.ts"
import { bareRepoId, parseRepoId, type RepoId } from "../ids.ts"
import type { ByteQueue } from "./byte-queue.ts"
import { decoding, malformed } from "./fields.ts"

/** Its data, in the pieces that it came in, or a mark. */
export type Packet = Uint8Array[] | "flush" | "delimiter"

export const packetDataMaxBytes = 65_516

/** The first byte of each packet of a pack says what the rest is. */
export const [dataBand, errorBand] = [1, 3]

const lengthSizeBytes = 4
const marks = new Map<unknown, number>([
  ["flush", 0],
  ["delimiter", 1],
])

const lengthText = (length: number): string => length.toString(16).padStart(lengthSizeBytes, "0")

/** What precedes that many bytes of a pack in their packet. */
export const dataPacketStart = (sizeBytes: number): Uint8Array =>
  encodeUtf8(lengthText(lengthSizeBytes + 1 + sizeBytes) + String.fromCharCode(dataBand))

const encodePacket = (packet: string | Uint8Array): Uint8Array[] => {
  const mark = marks.get(packet)
  if (mark !== undefined) return [encodeUtf8(lengthText(mark))]
  const data = typeof packet === "string" ? encodeUtf8(packet) : packet
  return [encodeUtf8(lengthText(lengthSizeBytes + data.length)), data]
}

export const encodePackets = (packets: readonly (string | Uint8Array)[]): Uint8Array =>
  concatBytes(packets.flatMap(encodePacket))

const hexDigits = new Map(
  Array.from("0123456789abcdefABCDEF", (digit) => [digit.charCodeAt(0), parseInt(digit, 16)]),
)

const lengthIn = (digits: Uint8Array): number =>
  digits.reduce(
    (length, code) => 16 * length + (hexDigits.get(code) ?? malformed("a packet has no valid length")),
    0,
  )

/** Takes the next packet out of the queue, or nothing if it has not all arrived. */
export const takePacket = (queue: ByteQueue): Result.Result<Packet | undefined, string> =>
  decoding(() => {
    if (queue.sizeBytes < lengthSizeBytes) return undefined
    const length = lengthIn(queue.peek(lengthSizeBytes))
    if (length < 2) return queue.take(lengthSizeBytes) && (length === 0 ? "flush" : "delimiter")
    if (length < lengthSizeBytes || length > packetDataMaxBytes + lengthSizeBytes)
      malformed(`a packet has the length ${length}`)
    return queue.takeBody(lengthSizeBytes, length - lengthSizeBytes)
  })

export const lineOf = (data: Uint8Array): string =>
  decodeUtf8Lossy(data, 0, data.at(-1) === 0x0a ? data.length - 1 : data.length)

/** The first packet of a Git stream. */
export const uploadPackRequest = (repo: RepoId): string =>
  `git-upload-pack /${bareRepoId(repo)}\0\0version=2\0`

export const parseUploadPackRequest = (packet: Uint8Array): RepoId | undefined =>
  parseRepoId(
    /^git-upload-pack \/([^\0]+)\0(?:host=[^\0]*\0)?\0version=2\0$/.exec(decodeUtf8Lossy(packet))?.[1] ?? "",
  )

/** One command of Git's protocol version 2. */
export const encodeCommand = (command: string, parameters: readonly string[]): Uint8Array =>
  encodePackets([`command=${command}\n`, "delimiter", ...parameters.map((line) => `${line}\n`), "flush"])
