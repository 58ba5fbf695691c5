/** Connecting on a caller's behalf. */
import * as Effect from "effect/Effect"
import { InvalidInput, PeerUnreachable, type SapwoodError } from "../../core/errors.ts"
import type { Dialable } from "../../core/gossip/protocol.ts"
import type { Session } from "../../core/gossip/state.ts"
import { sessionWith } from "../../core/gossip/turn.ts"
import { isBlocked } from "../../core/gossip/visibility.ts"
import { type NodeId, parsePeer } from "../../core/ids.ts"
import type { Log } from "../log/log.ts"
import { knownNode, rememberAddress } from "./directory.ts"
import type { RunningNetwork } from "./running-network.ts"
import { notDialable } from "./switchboard.ts"

/** A node, and the addresses to try for it, secure ones first. */
export interface Destination {
  readonly node: NodeId
  readonly addresses: readonly Dialable[]
}

/** A peer that has no inventory to send is still a peer. */
const greetingWaitMs = 2000
const redialsMax = 3
const redialPauseMs = 150

/** Takes an address, or a node id to look up in the address book. */
export const destinationOf = Effect.fnUntraced(function* (
  { rows }: Log,
  { switchboard, settings }: RunningNetwork,
  given: string,
): Effect.fn.Return<Destination, SapwoodError> {
  const node = parsePeer(String(given).trim())
  if (node === undefined) {
    const dialable = switchboard.parse(String(given)) ?? (yield* notDialable(given))
    return { node: dialable.node, addresses: [dialable] }
  }
  const known = [...settings.connect, ...settings.preferredSeeds, ...(yield* knownNode(rows, node)).addresses]
  const addresses = [...new Set(known)]
    .flatMap((address) => switchboard.parse(address) ?? [])
    .filter((found) => found.node === node)
  return { node, addresses: addresses.sort((a, b) => Number(b.isSecure) - Number(a.isSecure)) }
})

/** Nothing if the peer hung up before it greeted us. */
const greeted = Effect.fnUntraced(function* ({ loop }: RunningNetwork, node: NodeId) {
  const isSettled = (session: Session | undefined) =>
    session === undefined || (session.inventory && session.filter) !== undefined
  yield* Effect.timeoutOption(
    loop.until((state) => isSettled(sessionWith(state, node)) || undefined),
    greetingWaitMs,
  )
  return sessionWith(loop.state(), node)
})

const dialAt = Effect.fnUntraced(function* (
  log: Log,
  running: RunningNetwork,
  { node, address }: Dialable,
  timeoutMs: number | undefined,
) {
  // A peer that has not yet noticed the end of our last connection refuses the next, and notices a moment later.
  for (let attempt = 0; attempt <= redialsMax; yield* Effect.sleep(redialPauseMs * attempt++)) {
    yield* running.switchboard.dial(address, timeoutMs)
    const session = yield* greeted(running, node)
    if (session !== undefined)
      return yield* Effect.as(Effect.ignore(rememberAddress(log, node, address)), session)
  }
  return yield* new PeerUnreachable({
    message: `${address} hung up. It may be another node than that id, or may not take this one.`,
  })
})

/** Gives the session once the peer has said what it holds. A connection that exists is used, unless a secure one can replace it. */
export const reach = Effect.fnUntraced(function* (
  log: Log,
  running: RunningNetwork,
  { node, addresses }: Destination,
  timeoutMs?: number,
): Effect.fn.Return<Session, SapwoodError> {
  const state = running.loop.state()
  if (node === state.settings.self) return yield* new InvalidInput({ message: "That is this node's own id." })
  if (isBlocked(state, node))
    return yield* new InvalidInput({ message: `${node} is blocked. Unblock it first.` })
  const present = yield* greeted(running, node)
  const better = addresses.filter(({ isSecure }) => present === undefined || (isSecure && !present.isSecure))
  if (present !== undefined && better.length === 0) return present
  if (better.length === 0)
    return yield* new PeerUnreachable({
      message: `No address is known for ${node}. Give <node id>@host:port.`,
    })
  return yield* Effect.firstSuccessOf(better.map((address) => dialAt(log, running, address, timeoutMs)))
})
