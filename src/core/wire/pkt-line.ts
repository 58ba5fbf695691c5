/** Git's packets: four hex digits of length that count themselves, then the data. */
import type * as Result from "effect/Result"
import { bareRepoId, parseRepoId, type RepoId } from "../ids.ts"
import type { ByteQueue } from "./byte-queue.ts"
import { decoding, malformed } from "./fields.ts"

export type Packet = Buffer | "flush" | "delimiter"

export const packetDataMaxBytes = 65_516

/** The first byte of each packet of a pack says what the rest is. */
export const [dataBand, errorBand] = [1, 3]

export const encodePackets = (packets: readonly (string | Uint8Array)[]): Buffer =>
  Buffer.concat(
    packets.flatMap((packet) => {
      if (packet === "flush" || packet === "delimiter")
        return [Buffer.from(packet === "flush" ? "0000" : "0001")]
      const data = typeof packet === "string" ? Buffer.from(packet) : packet
      return [Buffer.from((data.length + 4).toString(16).padStart(4, "0")), data]
    }),
  )

/** Takes the next packet out of the queue, or nothing if it has not all arrived. */
export const takePacket = (queue: ByteQueue): Result.Result<Packet | undefined, string> =>
  decoding(() => {
    const digits = queue.peek(4).toString("latin1")
    if (digits.length < 4) return undefined
    const length = /^[0-9a-f]{4}$/i.test(digits)
      ? parseInt(digits, 16)
      : malformed("a packet has no valid length")
    if (length < 2) return queue.take(4) && (length === 0 ? "flush" : "delimiter")
    if (length < 4 || length > packetDataMaxBytes + 4) malformed(`a packet has the length ${length}`)
    return queue.take(length)?.subarray(4)
  })

export const lineOf = (packet: Buffer): string => packet.toString().replace(/\n$/, "")

/** The first packet of a Git stream. */
export const uploadPackRequest = (repo: RepoId): string =>
  `git-upload-pack /${bareRepoId(repo)}\0\0version=2\0`

export const parseUploadPackRequest = (packet: Buffer): RepoId | undefined =>
  parseRepoId(
    /^git-upload-pack \/([^\0]+)\0(?:host=[^\0]*\0)?\0version=2\0$/.exec(packet.toString())?.[1] ?? "",
  )

/** One command of Git's protocol version 2. */
export const encodeCommand = (command: string, parameters: readonly string[]): Buffer =>
  encodePackets([`command=${command}\n`, "delimiter", ...parameters.map((line) => `${line}\n`), "flush"])
