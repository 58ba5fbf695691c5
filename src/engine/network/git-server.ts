/** The answering side of Git's protocol, version 2. Every refusal is a bare close. */
import * as Effect from "effect/Effect"
import * as Pull from "effect/Pull"
import * as Stream from "effect/Stream"
import type { SapwoodError } from "../../core/errors.ts"
import { type Oid, parseOid, type RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { ByteQueue, joined } from "../../core/wire/byte-queue.ts"
import {
  dataPacketStart,
  encodePackets,
  errorBand,
  packetDataMaxBytes,
  parseUploadPackRequest,
} from "../../core/wire/pkt-line.ts"
import { brokeProtocol, type Packets } from "./packets.ts"
import type { Replicas } from "./replicas.ts"

const capabilities = encodePackets([
  "version 2\n",
  "agent=sapwood\n",
  "ls-refs\n",
  "fetch\n",
  "object-format=sha1\n",
  "flush",
])
const requestBounds = { linesMax: limits.gitRequestLinesMax, sizeMaxBytes: limits.gitRequestSizeMaxBytes }
const refsPerWrite = 400
const keepAliveIntervalMs = 5000

const valuesOf = (lines: readonly string[], key: string): string[] =>
  lines.filter((line) => line.startsWith(key)).map((line) => line.slice(key.length))

const oidsOf = (lines: readonly string[], key: string): Oid[] => [
  ...new Set(
    valuesOf(lines, key)
      .map(parseOid)
      .filter((oid) => oid !== undefined),
  ),
]

/** Whole packets, so that a large pack needs few frames. With its length and band, each fits one. */
const packDataMaxBytes = packetDataMaxBytes - 1
const packSection = encodePackets(["packfile\n"])
const flush = encodePackets(["flush"])
const packFailure = encodePackets([
  `${String.fromCharCode(errorBand)}the objects that were asked for cannot be read`,
])

const takeDataPacket = (pending: ByteQueue): Uint8Array[] =>
  pending.sizeBytes === 0
    ? []
    : [dataPacketStart(Math.min(pending.sizeBytes, packDataMaxBytes)), ...pending.takeParts(packDataMaxBytes)]

const sendRefs = Effect.fnUntraced(function* (
  packets: Packets,
  replicas: Replicas,
  repo: RepoId,
  lines: readonly string[],
) {
  const prefixes = valuesOf(lines, "ref-prefix ")
  // Prefixes only save work, and past a point they cost more than listing everything.
  const refs = yield* replicas.listRefs(repo, prefixes.length > limits.refPrefixesMax ? [] : prefixes)
  const listing = [...[...refs].map(([name, oid]) => `${oid} ${name}\n`), "flush"]
  for (let start = 0; start < listing.length; start += refsPerWrite)
    yield* packets.write(encodePackets(listing.slice(start, start + refsPerWrite)))
})

const sendPack = Effect.fnUntraced(function* (
  packets: Packets,
  replicas: Replicas,
  repo: RepoId,
  lines: readonly string[],
) {
  if (!lines.includes("done"))
    return yield* packets.write(encodePackets(["acknowledgments\n", "NAK\n", "flush"]))
  const haves = lines.includes("thin-pack") ? oidsOf(lines, "have ") : []
  // The section's name goes out with whatever is said first.
  const opening = [packSection]
  const write = (...parts: Uint8Array[]) => packets.write(...opening.splice(0), ...parts)
  // Git may think for long before the first byte of a large pack, and the peer must not take that for a stall.
  const keepAlive = Effect.forever(
    Effect.delay(
      Effect.suspend(() => write(dataPacketStart(0))),
      keepAliveIntervalMs,
    ),
  )
  const pending = new ByteQueue()
  const sendWholePackets = Effect.whileLoop({
    while: () => pending.sizeBytes >= packDataMaxBytes,
    body: () => write(...takeDataPacket(pending)),
    step: () => {},
  })
  const pull = yield* Stream.toPull(replicas.pack(repo, { wants: oidsOf(lines, "want "), haves }))
  yield* Effect.raceFirst(pull, keepAlive).pipe(
    Effect.flatMap((chunks) => {
      for (const chunk of chunks) pending.push(chunk)
      return sendWholePackets
    }),
    Effect.forever,
    Pull.catchDone(() => write(...takeDataPacket(pending), flush)),
    // The cause names paths of this machine, so it stays here.
    Effect.tapErrorTag("StorageFailed", () => write(packFailure)),
  )
}, Effect.scoped)

/** Serves until the stream ends. `mayServe` is asked before each command, since a repository can turn private. */
export const serveUploadPack = Effect.fnUntraced(function* (
  packets: Packets,
  replicas: Replicas,
  mayServe: (repo: RepoId) => boolean,
  onPack: () => void,
): Effect.fn.Return<void, SapwoodError> {
  const request = yield* packets.next
  const repo = typeof request === "string" ? undefined : parseUploadPackRequest(joined(request))
  if (
    repo === undefined ||
    !mayServe(repo) ||
    (yield* replicas.status(repo)) === undefined ||
    !mayServe(repo)
  )
    return
  yield* packets.write(capabilities)
  for (let commands = 0; commands < limits.gitCommandsMax && (yield* packets.hasMore); commands++) {
    const lines: string[] = []
    yield* packets.eachLine(requestBounds, (line) => lines.push(line))
    if (lines.length === 0 || !mayServe(repo)) return
    if (lines.includes("command=ls-refs")) yield* sendRefs(packets, replicas, repo, lines)
    else if (lines.includes("command=fetch"))
      yield* Effect.map(sendPack(packets, replicas, repo, lines), onPack)
    else return yield* brokeProtocol("its command is unknown")
  }
})
