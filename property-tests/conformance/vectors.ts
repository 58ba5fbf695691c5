/** The kit's cases as JSON, for the unit tests of an implementation in any language. */
import { toHex } from "../../src/core/bytes.ts"
import { publicKeyOf } from "../../src/core/ids.ts"
import { makeFilter } from "../../src/core/wire/filter.ts"
import { encodeFrame } from "../../src/core/wire/frame.ts"
import { encodeMessage, type Message } from "../../src/core/wire/message.ts"
import { initiate, respond } from "../../transports/tcp/handshake.ts"
import { sampleRepo } from "../acceptance/git-samples.ts"
import { alice, bob, epochSeconds, person } from "../histories/forge.ts"
import { code } from "../histories/project.ts"
import { vectorOf, type VectorBody } from "./check.ts"
import { oddFrames } from "./checks/frames.ts"
import { understood } from "./peer/connection.ts"
import { aboutNode, announce, inventory, ping, subscription } from "./peer/messages.ts"
import type { ConformanceCaseOptions, ConformanceVector } from "./report.ts"
import { checksFor, samplingOf } from "./selection.ts"

const handshakeOf = (number: number) => {
  const [initiator, responder] = [0, 1].map((side) => {
    const { id, seed } = person(4 * number + side)
    return { id, seed, ephemeralSeed: person(4 * number + side + 2).seed }
  }) as [Side, Side]
  const { first, finish } = understood("key", initiate(initiator, responder.id))
  const { second } = understood("key", respond(responder, first))
  const { third } = understood("key", finish(second))
  const shown = ({ id, seed, ephemeralSeed }: Side) => ({
    id,
    publicKey: toHex(publicKeyOf(id)),
    seed: toHex(seed),
    ephemeralSeed: toHex(ephemeralSeed),
  })
  return {
    initiator: shown(initiator),
    responder: shown(responder),
    messages: [first, second, third].map((it) => toHex(it)),
  }
}

type Side = Pick<ReturnType<typeof person>, "id" | "seed"> & { readonly ephemeralSeed: Uint8Array }

const frameOf = (message: Message, more: object = {}) => {
  const fields = message.type === "announcement" ? { ...message.statement, author: message.author } : message
  const plain = (_: string, value: unknown) => (typeof value === "bigint" ? Number(value) : value)
  return {
    about: `a ${fields.type} message`,
    hex: toHex(encodeFrame("outbound", { kind: "gossip", data: encodeMessage(message) })),
    message: JSON.parse(JSON.stringify({ ...fields, ...more }, plain)) as unknown,
  }
}

const frames = (): VectorBody => {
  const [now, repos] = [epochSeconds * 1000, [sampleRepo("one"), sampleRepo("another")] as const]
  const filter = makeFilter(repos)
  const usual = [
    announce(alice, aboutNode(now, "alice")),
    announce(alice, inventory(repos, now)),
    announce(alice, { type: "refs", timestamp: now, repo: repos[0], refs: [[bob.id, code.base]] }),
    ping(9, 3),
    { type: "pong", sizeBytes: 9 } as const,
  ].map((message) => frameOf(message))
  const subscribing = frameOf(subscription(filter, now, now + 1000), {
    filter: toHex(filter),
    filterOf: repos,
  })
  return { kind: "frames", frames: [...usual, subscribing, ...oddFrames] }
}

/** The same options give the same vectors. Each is made when it is asked for. */
export function* conformanceVectors(
  options: ConformanceCaseOptions = {},
): Generator<ConformanceVector, void> {
  const [sampling, checks] = [samplingOf(options), checksFor(options)]
  const has = (area: string) => checks.some(({ name }) => name.startsWith(area))
  if (has("handshake"))
    yield vectorOf("handshake: the three messages", {
      kind: "handshake",
      handshakes: [0, 1, 2, 3].map(handshakeOf),
    })
  if (has("frames")) yield vectorOf("frames: each message, and odd frames", frames())
  for (const { name, vectors } of checks)
    for (const body of vectors?.(sampling) ?? []) yield vectorOf(name, body)
}
