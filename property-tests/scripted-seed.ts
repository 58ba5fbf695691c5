/** A seed with no engine behind it, which lists whatever it is told to and sends whatever is asked for. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Stream from "effect/Stream"
import { makeMemoryGitStore } from "../src/adapters/memory-git/store.ts"
import type { GitObject } from "../src/core/git/object.ts"
import type { Oid } from "../src/core/ids.ts"
import { ByteQueue } from "../src/core/wire/byte-queue.ts"
import { encodeFrame, takeFrame } from "../src/core/wire/frame.ts"
import { dataPacketStart, encodePackets } from "../src/core/wire/pkt-line.ts"
import type { Connection, Transport } from "../src/ports/transport.ts"
import {
  encodeMessage,
  makeFilter,
  type Message,
  signAnnouncement,
  signerFromSeed,
} from "../src/protocol/index.ts"
import { memoryNetwork } from "../transports/memory/index.ts"
import { person } from "./histories/forge.ts"
import { repoId } from "./histories/project.ts"

export interface ScriptedSeed {
  /** For the node that is to reach it. */
  readonly transport: Transport
  readonly address: string
  /** By full name. */
  listed: Readonly<Record<string, string>>
}

const owner = person(97)
const greeting: Message[] = [
  signAnnouncement({ type: "inventory", repos: [], timestamp: 1 }, signerFromSeed(owner.seed)),
  { type: "subscribe", filter: makeFilter([]), since: 0, until: 1 },
]
const packetSizeBytes = 60_000

export const scriptedSeed = (objects: readonly GitObject[]): ScriptedSeed => {
  const git = makeMemoryGitStore({ user: { name: "seed", email: "seed@example.com" } }).repository(repoId)
  Effect.runSync(Effect.andThen(git.create, git.write(objects)))

  const answerTo = Effect.fnUntraced(function* (request: string) {
    const valuesOf = (key: string) =>
      [...request.matchAll(new RegExp(`${key} (.*)\n`, "g"))].map((it) => it[1] as Oid)
    if (request.includes("git-upload-pack"))
      return [encodePackets(["version 2\n", "ls-refs\n", "fetch\n", "flush"])]
    if (request.includes("command=ls-refs")) {
      const refs = Object.entries(seed.listed).filter(([name]) =>
        valuesOf("ref-prefix").some((it) => name.startsWith(it)),
      )
      return [encodePackets([...refs.map(([name, target]) => `${target} ${name}\n`), "flush"])]
    }
    const pack = Buffer.concat(yield* Stream.runCollect(git.pack({ wants: valuesOf("want"), haves: [] })))
    const packets = Array.from({ length: Math.ceil(pack.length / packetSizeBytes) }, (_, index) => {
      const data = pack.subarray(index * packetSizeBytes, (index + 1) * packetSizeBytes)
      return Buffer.concat([dataPacketStart(data.length), data])
    })
    return [encodePackets(["packfile\n"]), ...packets, encodePackets(["flush"])]
  })

  const serve = Effect.fnUntraced(function* ({ read, write }: Connection) {
    // A node waits a while for a peer's greeting before it fetches.
    for (const message of greeting)
      yield* write(encodeFrame("inbound", { kind: "gossip", data: encodeMessage(message) }))
    const [queue, requests] = [new ByteQueue(), new Map<number, string>()]
    for (let bytes; (bytes = yield* read);) {
      queue.push(bytes)
      for (let frame; (frame = Result.getOrThrow(takeFrame(queue)));) {
        if (frame.kind !== "git") continue
        const { stream } = frame
        const request = (requests.get(stream) ?? "") + Buffer.concat(frame.parts).toString()
        // The request for a repository may have the first command right behind it.
        const [rest = "", ...whole] = request.split(/(?<=version=2\0|\n0000)/).reverse()
        const isWhole = /(version=2\0|\n0000)$/.test(rest)
        requests.set(stream, isWhole ? "" : rest)
        for (const one of [...whole.reverse(), ...(isWhole ? [rest] : [])])
          for (const part of yield* answerTo(one))
            yield* write(encodeFrame("inbound", { kind: "git", stream, parts: [part] }))
      }
    }
  })

  const [network, { id }] = [memoryNetwork(), owner]
  const [own, other] = [network.transport({ listen: "seed.invalid:1" }), network.transport()]
  const local = { id, seed: Effect.never, accept: (link: Connection) => void Effect.runFork(serve(link)) }
  const seed: ScriptedSeed = {
    address: `${id}@seed.invalid:1`,
    listed: {},
    transport: { ...other, start: (node) => Effect.andThen(own.start(local), other.start(node)) },
  }
  return seed
}
