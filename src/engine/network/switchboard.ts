/** The transports and their connections: makes them, feeds what they bring to the loop, and serves their Git streams. */
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as RcMap from "effect/RcMap"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import { InvalidInput, PeerUnreachable, type SapwoodError } from "../../core/errors.ts"
import type { Dialable } from "../../core/gossip/protocol.ts"
import type { Link } from "../../core/gossip/state.ts"
import { sessionOn } from "../../core/gossip/turn.ts"
import { offered } from "../../core/gossip/visibility.ts"
import type { RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { isLocalHost, isOverlayHost, parsePeerAddress } from "../../core/wire/address.ts"
import type { Direction } from "../../core/wire/frame.ts"
import type { Signer } from "../../ports/signer.ts"
import type { Connection, Endpoint, Transport } from "../../ports/transport.ts"
import { withUploadEvents } from "../tools/network-events.ts"
import { type Channel, type GitStream, makeChannel } from "./channel.ts"
import { serveUploadPack } from "./git-server.ts"
import { localNodeOf } from "./local-node.ts"
import type { Loop } from "./loop.ts"
import { withPackets } from "./packets.ts"
import type { Replicas } from "./replicas.ts"
import type { Settings } from "../../api/network-settings.ts"
import type { Telemetry } from "./telemetry.ts"

export interface Parts {
  readonly loop: Loop
  readonly replicas: Replicas
  readonly settings: Settings
  readonly telemetry: Telemetry
}

export interface Switchboard {
  readonly addresses: readonly string[]
  readonly channelOf: (link: Link) => Channel | undefined
  /** Nothing if no transport dials such an address. */
  readonly parse: (address: string) => Dialable | undefined
  /** Gives the link once the reducer has admitted or refused it. Joins a dial of that address that is under way. */
  readonly dial: (address: string, timeoutMs?: number) => Effect.Effect<Link, PeerUnreachable | InvalidInput>
}

const dialTimeoutMs = 10_000
const activityIntervalMs = 10_000
/** Data that comes after a longer pause belongs to another transfer. */
const activityGapMaxMs = 45_000

export const notDialable = (address: string): InvalidInput =>
  new InvalidInput({
    message: isOverlayHost(parsePeerAddress(String(address))?.host ?? "")
      ? `"${address}" is on Tor or I2P, and needs a proxy. Set \`onion\` or \`i2p\`, in \`tcp\`'s options or under \`node\` in config.json.`
      : `"${address}" is no address for this node's transports. Give <node id>@host:port for tcp, or a multiaddr for libp2p.`,
  })

/** `since` is the time from which a new peer is asked for announcements. */
export const makeSwitchboard = Effect.fnUntraced(function* (
  { loop, replicas, settings, telemetry }: Parts,
  signer: Signer["Service"],
  transports: readonly Transport[],
  since: number,
): Effect.fn.Return<Switchboard, SapwoodError, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  const channels = new Map<number, Channel>()
  // A refusal would look like a repository that we lack, so a stream past these limits waits its turn.
  const serving = yield* Semaphore.make(limits.servedStreamsMax)
  const shares = yield* RcMap.make({
    lookup: (_host: string | number) => Semaphore.make(limits.servedStreamsPerHostMax),
  })
  let linkCount = 0

  const carry = Effect.fnUntraced(
    function* (channel: Channel) {
      const { link } = channel
      const share = yield* RcMap.get(shares, link.publicHost ?? link.id)
      let [streamCount, activeAt, activeSince] = [0, 0, 0]
      const serve = (stream: GitStream) => {
        const hasRoom = streamCount++ < limits.servedStreamsPerPeerMax
        const mayServe = (repo: RepoId) =>
          sessionOn(loop.state(), link) !== undefined && offered(loop.state(), link, repo) !== undefined
        const pack: Replicas["pack"] = (repo, request) =>
          withUploadEvents(telemetry.toolFeed, repo, link.peer, replicas.pack(repo, request))
        const served = withPackets(stream, settings.fetchTimeoutMs, (packets) =>
          serveUploadPack(packets, { ...replicas, pack }, mayServe, () => telemetry.count("fetchesServed")),
        )
        const leave = Effect.map(stream.close, () => streamCount--)
        // What was stored a moment ago may not have reached the reducer yet.
        const inTurn = share.withPermit(serving.withPermit(Effect.andThen(loop.caughtUp, served)))
        fork(Effect.ensuring(hasRoom ? Effect.ignore(inTurn) : Effect.void, leave))
      }
      const onData = Effect.map(loop.time, ({ now }) => {
        if (now - activeAt < activityIntervalMs) return
        if (now - activeAt > activityGapMaxMs) activeSince = now
        activeAt = now
        loop.offer({ type: "active", link, since: activeSince })
      })
      const violation = yield* channel.run({
        onMessage: (message) => loop.deliver(link, message),
        onData,
        onStream: serve,
      })
      yield* loop.handle(
        violation
          ? { type: "violation", link, ...violation }
          : { type: "disconnected", link, reason: "the connection was closed" },
      )
    },
    Effect.scoped,
    (work, channel) =>
      Effect.ensuring(
        work,
        Effect.map(channel.close, () => channels.delete(channel.link.id)),
      ),
  )

  const attach = Effect.fnUntraced(function* (
    { name, isSecure }: Transport,
    direction: Direction,
    connection: Connection,
  ): Effect.fn.Return<Link> {
    const { peer, address, host } = connection
    const publicHost = host === undefined || isLocalHost(host) ? undefined : host
    const link = { id: ++linkCount, peer, direction, transport: name, isSecure, address, host, publicHost }
    const channel = yield* makeChannel(link, connection, telemetry)
    channels.set(link.id, channel)
    loop.offer({ type: "connected", link, since })
    fork(carry(channel))
    return link
  }, Effect.uninterruptible)

  const endpoints: (readonly [Transport, Endpoint])[] = []
  const wake = () => loop.offer({ type: "woke" })
  for (const transport of transports) {
    const accept = (connection: Connection) => void fork(attach(transport, "inbound", connection))
    endpoints.push([transport, yield* transport.start(localNodeOf(signer, accept, wake))])
  }
  const endpointFor = (address: string) =>
    endpoints.find(([transport]) => transport.nodeAt(address) !== undefined)
  const dials: RcMap.RcMap<string, Link, PeerUnreachable | InvalidInput> = yield* RcMap.make({
    lookup: Effect.fnUntraced(function* (address: string) {
      const [transport, endpoint] = endpointFor(address) ?? (yield* notDialable(address))
      const connection = yield* endpoint.dial(address)
      // The link may end at once, and whoever joined after that would never hear of it.
      return yield* Effect.uninterruptible(
        Effect.andThen(RcMap.invalidate(dials, address), attach(transport, "outbound", connection)),
      )
    }),
  })

  return {
    addresses: endpoints.flatMap(([, endpoint]) => endpoint.addresses),
    channelOf: (link) => channels.get(link.id),
    parse: (given) => {
      const address = given.trim()
      const [transport] = endpointFor(address) ?? []
      const node = transport?.nodeAt(address)
      return transport && node && { node, address, isSecure: transport.isSecure }
    },
    dial: Effect.fnUntraced(function* (address, allowedMs) {
      const [transport] = endpointFor(address) ?? (yield* notDialable(address))
      const timeoutMs = allowedMs ?? transport.dialTimeoutMs?.(address) ?? dialTimeoutMs
      const link = yield* Effect.timeoutOrElse(RcMap.get(dials, address), {
        duration: timeoutMs,
        orElse: () => new PeerUnreachable({ message: `${address} did not answer within ${timeoutMs} ms.` }),
      }).pipe(
        Effect.tapError(({ message: reason }) => {
          const nid = transport.nodeAt(address)
          return telemetry.toolFeed.publish(nid ? [{ type: "peerDisconnected", nid, reason }] : [])
        }),
      )
      return yield* Effect.as(loop.caughtUp, link)
    }, Effect.scoped),
  }
})
