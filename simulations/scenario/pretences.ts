/** What a dishonest peer says on the wire, behind its engine's back. */
import * as Effect from "effect/Effect"
import {
  bareRepoId,
  type NodeId,
  type Oid,
  oidFromBytes,
  type RepoId,
  repoIdOid,
} from "../../src/core/ids.ts"
import { matchEverything } from "../../src/core/wire/filter.ts"
import { encodeFrame, gitStreamId } from "../../src/core/wire/frame.ts"
import {
  encodeMessage,
  encodeStatement,
  makeAnnouncement,
  type Message,
  type Statement,
} from "../../src/core/wire/message.ts"
import { encodePackets, uploadPackRequest } from "../../src/core/wire/pkt-line.ts"
import { decodeFrames, decodeMessage, filterMatches, type Frame } from "../../src/protocol/index.ts"
import { bytesFrom } from "../world/dice.ts"
import { forbiddenText, keyOf, type Lie, nowMs, tooEarly, victimOf } from "./forging.ts"
import type { WriteCue } from "./stage.ts"

const floodMessageCount = 100
const listeningMs = 2000

const frameOf = (message: Message): Uint8Array =>
  encodeFrame("outbound", { kind: "gossip", data: encodeMessage(message) })

/** It signs with its own key, whoever the author is said to be. */
const announce = ({ world, machine }: WriteCue, author: NodeId, statement: Statement): void => {
  const body = encodeStatement(statement)
  const announcement = makeAnnouncement(author, statement, body, keyOf(machine).sign(body))
  if (author !== machine.id) world.watch.forgeries.push(Buffer.from(announcement.bytes))
  world.wires.inject(machine, frameOf(announcement))
}

const madeUp = ({ text }: WriteCue, count: number): Oid =>
  oidFromBytes(bytesFrom(text, count).subarray(0, 20))

/** Each node's latest signed refs, which a peer that holds them all would announce. */
const latestRefs = ({ world, repo }: WriteCue) =>
  world.machines.flatMap((machine) => {
    const tip = world.watch.copiesOf(machine).get(repo.id)?.namespaces.get(machine.id)
    return tip ? [[machine.id, tip] as const] : []
  })

const stream = gitStreamId("outbound", 1)

/** By an answer to the request for it, a filter that holds it, or its id in an announcement or a fetch. */
const givesAway = (bytes: Buffer, repo: RepoId): boolean => {
  const isTelling = (frame: Frame) => {
    const { message } = frame.kind === "gossip" ? decodeMessage(frame.data) : {}
    return message?.type === "subscribe"
      ? filterMatches(message.filter, repo)
      : frame.kind === "git" && frame.stream === stream
  }
  return (
    decodeFrames(bytes).frames.some(isTelling) ||
    bytes.includes(repoIdOid(repo), "hex") ||
    bytes.includes(bareRepoId(repo))
  )
}

/** Calls an insider of the private repository under the id of another, over a link that proves nothing. */
const claimId = Effect.fnUntraced(function* (cue: WriteCue) {
  const { world, stage, dice } = cue
  const secret = stage.repos.private ?? (yield* Effect.fail({ message: "there is no secret" }))
  const insiders = world.machines.filter(({ did }, index) => index === 0 || stage.insiders.includes(did))
  const target = dice.pick(insiders)
  const claimed = dice.pick(insiders.filter((other) => other !== target))
  if (!target || !claimed) return yield* tooEarly
  const { dial } = yield* world.insecureNetwork
    .transport()
    .start({ id: claimed.id, seed: Effect.never, accept: () => {} })
  const { read, write } = yield* dial(target.address)
  yield* write(frameOf({ type: "subscribe", filter: matchEverything(), since: 0, until: Infinity }))
  yield* write(encodeFrame("outbound", { kind: "control", command: "open", stream }))
  yield* write(
    encodeFrame("outbound", { kind: "git", stream, parts: [encodePackets([uploadPackRequest(secret)])] }),
  )
  const heard: Uint8Array[] = []
  const listen = Effect.repeat(
    Effect.tap(read, (bytes) => Effect.sync(() => bytes && heard.push(bytes))),
    { while: Boolean },
  )
  yield* Effect.timeoutOption(listen, listeningMs)
  yield* write(Buffer.from(forbiddenText))
  if (heard.length === 0 || !world.watch.isSecret(secret)) return
  world.record.reached.greetedImpostor++
  if (givesAway(Buffer.concat(heard), secret))
    world.record.violate(
      "privacy",
      [target.name],
      `${target.name} told of ${secret} to one who only claimed to be ${claimed.name}`,
    )
}, Effect.scoped)

const said = (weight: number, fault: Lie["fault"], say: (cue: WriteCue) => void): Lie => ({
  weight,
  fault,
  run: (cue) => Effect.sync(() => say(cue)),
})

export const pretences: Readonly<Record<string, Lie>> = {
  "lie.flood": said(1, "flood", (cue) => {
    for (let count = 0; count < floodMessageCount; count++) {
      const refs = [[victimOf(cue), madeUp(cue, count)]] as const
      announce(cue, cue.machine.id, { type: "refs", repo: cue.repo.id, refs, timestamp: nowMs(cue) + count })
    }
  }),
  "lie.announce-for": said(2, "forgedAnnouncement", (cue) => {
    const [repo, timestamp] = [cue.repo.id, nowMs(cue) + 20 * 60_000]
    const node = {
      type: "node",
      version: 1,
      features: 1n,
      nonce: 0n,
      agent: "/x/",
      alias: forbiddenText,
      addresses: [],
    } as const
    const refs = { type: "refs", repo, refs: latestRefs(cue) } as const
    const statement = cue.dice.pick([node, { type: "inventory", repos: [repo] } as const, refs, refs]) ?? refs
    announce(cue, victimOf(cue), { ...statement, timestamp })
  }),
  "lie.confirm": said(2, "falseConfirmation", (cue) => {
    const [repo, latest] = [cue.repo.id, latestRefs(cue)]
    for (const [, at] of latest) cue.world.wires.inject(cue.machine, frameOf({ type: "info", repo, at }))
    const refs = latest.map(
      ([node], index) => [node, cue.dice.chance(0.5) ? cue.stage.root : madeUp(cue, index)] as const,
    )
    announce(cue, cue.machine.id, { type: "refs", repo, refs, timestamp: nowMs(cue) + 1 })
  }),
  "lie.claim-id": { weight: 8, fault: "claimedId", run: claimId },
}
