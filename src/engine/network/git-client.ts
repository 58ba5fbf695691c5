/** The asking side of Git's protocol, version 2. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { concatBytes } from "../../core/bytes.ts"
import { FetchFailed } from "../../core/errors.ts"
import { identityRef, radicleRefsPrefix, signedRefsRef } from "../../core/git/ref-name.ts"
import { type NodeId, type Oid, parseOid, type RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { joined } from "../../core/wire/byte-queue.ts"
import {
  dataBand,
  encodeCommand,
  encodePackets,
  errorBand,
  lineOf,
  uploadPackRequest,
} from "../../core/wire/pkt-line.ts"
import type { PackRequest } from "../../ports/git-store.ts"
import { brokeProtocol, type Packets } from "./packets.ts"
import type { Remote } from "./replicas.ts"

const capabilityBounds = { linesMax: 100, sizeMaxBytes: limits.messageSizeMaxBytes }
const listingBounds = { linesMax: limits.gitListingLinesMax, sizeMaxBytes: limits.gitListingSizeMaxBytes }

/** A peer's words go into errors and logs, where they must stay text. */
const quoted = (parts: readonly Uint8Array[]): string =>
  JSON.stringify(lineOf(joined(parts).subarray(0, 200)).replaceAll(/\p{C}/gu, "?"))

/** One exchange with a peer, about one repository. */
interface Talk {
  readonly packets: Packets
  /** Puts a new stream under `packets`. */
  readonly reopen: Effect.Effect<void>
  readonly repo: RepoId
  isOpen: boolean
}

/** The first command follows the request without waiting for the capabilities, which saves a round trip. */
const ask = Effect.fnUntraced(function* (talk: Talk, command: string, parameters: readonly string[]) {
  const { packets, repo } = talk
  const request = encodeCommand(command, parameters)
  if (talk.isOpen) {
    yield* packets.write(request)
    if (yield* packets.hasMore) return
    // Older Heartwood closes a stream that is idle for 3 seconds, and verifying can take longer. Commands stand alone.
    yield* talk.reopen
  }
  yield* packets.write(concatBytes([encodePackets([uploadPackRequest(repo)]), request]))
  talk.isOpen = true
  const capabilities: string[] = []
  yield* packets.eachLine(capabilityBounds, (line) => capabilities.push(line))
  if (capabilities[0] !== "version 2") return yield* brokeProtocol("it does not speak version 2")
})

const listRefs = Effect.fnUntraced(function* (talk: Talk, prefixes: readonly string[]) {
  yield* ask(
    talk,
    "ls-refs",
    prefixes.map((prefix) => `ref-prefix ${prefix}`),
  )
  const refs = new Map<string, Oid>()
  yield* talk.packets.eachLine(listingBounds, (line) => {
    // All other refs are learned from the signed lists, so their names need not be kept.
    if (!line.includes(radicleRefsPrefix)) return
    const [hex = "", name = ""] = line.split(" ")
    const oid = parseOid(hex)
    if (oid !== undefined && (name.endsWith(identityRef) || name.endsWith(signedRefsRef))) refs.set(name, oid)
  })
  return refs
})

const nextData = Effect.fnUntraced(function* (packets: Packets) {
  // Progress and keep-alive packets bring no data, and could go on for ever.
  for (let idle = 0; idle < limits.idlePacketsMax; idle++) {
    const packet = yield* packets.next
    if (packet === "flush") return [[], Option.none()] as const
    if (packet === "delimiter") return yield* brokeProtocol("a pack holds a delimiter")
    const band = packet[0]?.[0]
    const data = packet.map((part, index) => (index ? part : part.subarray(1))).filter(({ length }) => length)
    if (band === dataBand && data.length > 0) return [data, Option.some(packets)] as const
    if (band === errorBand)
      return yield* new FetchFailed({
        reason: "incomplete",
        message: `The peer could not send a pack: ${quoted(data)}`,
      })
  }
  return yield* new FetchFailed({
    reason: "stalled",
    message: "The peer keeps the stream alive, but sends no data.",
  })
})

const fetchPack = Effect.fnUntraced(function* (talk: Talk, { wants, haves }: PackRequest) {
  const lines = [...wants.map((oid) => `want ${oid}`), ...haves.map((oid) => `have ${oid}`)]
  yield* ask(talk, "fetch", ["thin-pack", "ofs-delta", "no-progress", ...lines, "done"])
  const section = yield* talk.packets.next
  if (typeof section === "string") return yield* brokeProtocol("it sent no pack")
  if (lineOf(joined(section)) === "packfile") return Stream.paginate(talk.packets, nextData)
  return yield* new FetchFailed({
    reason: "incomplete",
    message: `The peer sent no pack: ${quoted(section)}`,
  })
}, Stream.unwrap)

export const remoteOn = (packets: Packets, reopen: Talk["reopen"], peer: NodeId, repo: RepoId): Remote => {
  const talk: Talk = { packets, reopen, repo, isOpen: false }
  return {
    peer,
    listRefs: (prefixes) => listRefs(talk, prefixes),
    pack: (request) => fetchPack(talk, request),
  }
}
