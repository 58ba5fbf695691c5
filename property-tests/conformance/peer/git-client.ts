/** Reads a repository from the node as any fetcher would, in Git's protocol 2. */
import { concatBytes, decodeUtf8Lossy } from "../../../src/core/bytes.ts"
import type { RepoId } from "../../../src/core/ids.ts"
import { joined } from "../../../src/core/wire/byte-queue.ts"
import {
  dataBand,
  encodeCommand,
  encodePackets,
  errorBand,
  lineOf,
  takePacket,
  uploadPackRequest,
} from "../../../src/core/wire/pkt-line.ts"
import { demand } from "../bench.ts"
import { understood } from "./connection.ts"
import type { GitStream, Peer } from "./peer.ts"

/** The packets up to the next flush, or nothing if the node closes the stream first. */
const exchange = async (
  peer: Peer,
  stream: GitStream,
  bytes: Uint8Array,
): Promise<Uint8Array[] | undefined> => {
  peer.sendFrame({ kind: "git", stream: stream.id, parts: [bytes] })
  const packets: Uint8Array[] = []
  const ending = await peer.until("answer on a Git stream", () => {
    for (let packet; (packet = understood("Git packet", takePacket(stream.received)));) {
      if (packet === "flush") return "flush"
      if (packet !== "delimiter") packets.push(joined(packet))
    }
    return stream.isClosed && "close"
  })
  demand(
    ending === "flush" || packets.length === 0,
    "The node closed a Git stream in the middle of an answer.",
  )
  return ending === "flush" ? packets : undefined
}

/** One command on a stream of its own. Nothing if the node refuses the repository. */
const command = async (peer: Peer, request: string, name: string, parameters: readonly string[]) => {
  const stream = peer.openStream()
  const capabilities = (await exchange(peer, stream, encodePackets([request])))?.map(lineOf)
  if (capabilities === undefined) return undefined
  const isOffered = capabilities.some((line) => line.split("=")[0] === name)
  demand(capabilities[0] === "version 2" && isOffered, `The node does not offer ${name} in Git's protocol 2.`)
  const answer = await exchange(peer, stream, encodeCommand(name, parameters))
  demand(answer, `The node closed the Git stream instead of answering ${name}.`)
  peer.sendFrame({ kind: "control", command: "eof", stream: stream.id })
  await peer.until("close a Git stream after its eof", () => stream.isClosed)
  return answer
}

export const listRefs = async (
  peer: Peer,
  repo: RepoId,
  { prefixes = [], request = uploadPackRequest(repo) }: { prefixes?: string[]; request?: string } = {},
): Promise<Record<string, string> | undefined> => {
  peer.connection.bench.note(`${peer.who.id} → a request for the refs of ${repo}`)
  const parameters = prefixes.map((prefix) => `ref-prefix ${prefix}`)
  const lines = await command(peer, request, "ls-refs", parameters)
  return (
    lines && Object.fromEntries(lines.map((line) => lineOf(line).split(" ", 2).reverse() as [string, string]))
  )
}

export const fetchPack = async (peer: Peer, repo: RepoId, wants: readonly string[]): Promise<Uint8Array> => {
  peer.connection.bench.note(`${peer.who.id} → a request for a pack of ${repo}`)
  const parameters = ["ofs-delta", ...[...new Set(wants)].map((oid) => `want ${oid}`), "done"]
  const [section, ...packets] = (await command(peer, uploadPackRequest(repo), "fetch", parameters)) ?? []
  demand(section && lineOf(section) === "packfile", "The node sent no pack.")
  const error = packets.find(([band]) => band === errorBand)
  demand(!error, `The node broke off its pack: ${error && decodeUtf8Lossy(error, 1)}`)
  return concatBytes(packets.filter(([band]) => band === dataBand).map((packet) => packet.subarray(1)))
}
