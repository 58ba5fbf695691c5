/** Radicle 1's own transport. It is not secure: after the handshake all is clear text, and a peer's id is only a claim. */
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { type AddressInfo, createServer, isIPv4, isIPv6, type Socket } from "node:net"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import * as Result from "effect/Result"
import { KeyUnavailable, NetworkUnavailable, PeerUnreachable } from "../../src/core/errors.ts"
import type { NodeId } from "../../src/core/ids.ts"
import { limits } from "../../src/core/limits.ts"
import {
  formatHostPort,
  type HostPort,
  parseHostPort,
  parsePeerAddress,
} from "../../src/core/wire/address.ts"
import { describeError } from "../../src/node/files.ts"
import type { Connection, Endpoint, LocalNode, Transport } from "../../src/ports/transport.ts"
import * as handshake from "./handshake.ts"
import { withSocketTo } from "./open-socket.ts"
import { networkOf, type OverlayOptions, type ProxyOptions, type Routes, routesOf } from "./routes.ts"
import { pipeOf, readSocket, reset } from "./socket-connection.ts"
import { withSocketThrough } from "./socks.ts"

export type { OverlayOptions, ProxyOptions }

export interface TcpOptions extends ProxyOptions {
  /** Where to listen, as `host:port`. Port 0 takes a free one. Without this, the node only dials. */
  readonly listen?: string | readonly string[]
}

const messageFrom = (socket: Socket, sizeBytes: number): Effect.Effect<Buffer, string> =>
  Effect.flatMap(readSocket(socket, sizeBytes), (message) =>
    message?.length === sizeBytes
      ? Effect.succeed(message)
      : Effect.fail(socket.errored ? describeError(socket.errored) : "it hung up during the handshake"),
  )

const connectionOn = (socket: Socket, peer: NodeId, place: HostPort): Connection => ({
  peer,
  address: formatHostPort(place),
  host: place.host,
  ...pipeOf(socket),
})

// Heartwood throws away a handshake message that arrives in parts, so each is one write.
const initiate = Effect.fnUntraced(function* (socket: Socket, seed: Uint8Array, peer: NodeId) {
  const { first, finish } = yield* Effect.fromResult(
    handshake.initiate({ seed, ephemeralSeed: randomBytes(32) }, peer),
  )
  socket.write(first)
  socket.write(
    (yield* Effect.fromResult(finish(yield* messageFrom(socket, handshake.secondSizeBytes)))).third,
  )
})

const respond = Effect.fnUntraced(function* (socket: Socket, seed: Uint8Array) {
  const first = yield* messageFrom(socket, handshake.firstSizeBytes)
  const { second, finish } = yield* Effect.fromResult(
    handshake.respond({ seed, ephemeralSeed: randomBytes(32) }, first),
  )
  socket.write(second)
  return yield* Effect.fromResult(finish(yield* messageFrom(socket, handshake.thirdSizeBytes)))
})

/** `[::]` takes IPv4 too, unless that is listened for separately. */
const hasIpv4Beside = ({ port }: HostPort, listen: readonly string[]): boolean =>
  listen.map(parseHostPort).some((other) => other?.port === port && port !== 0 && isIPv4(other.host))

const listenAt = (address: string, all: readonly string[], onSocket: (socket: Socket) => void) =>
  Effect.acquireRelease(
    Effect.tryPromise({
      try: async () => {
        const place = parseHostPort(address)
        if (place === undefined) throw new Error("it is not host:port")
        const server = createServer({ noDelay: true }, onSocket)
        await once(
          server.listen({ ...place, ipv6Only: isIPv6(place.host) && hasIpv4Beside(place, all) }),
          "listening",
        )
        // A connection that cannot be accepted, for want of descriptors, must not end the node.
        return server.on("error", () => {})
      },
      catch: (error) =>
        new NetworkUnavailable({ message: `Could not listen on ${address}: ${describeError(error)}.` }),
    }),
    (server) => Effect.sync(() => server.close()),
  )

const needsSecret = ({ message }: KeyUnavailable) =>
  new KeyUnavailable({
    message: `${message} The tcp transport needs the secret key itself, for Radicle's handshake. Give the node its key, or use the libp2p transport, which needs only signatures.`,
  })

const start = Effect.fnUntraced(function* (listen: readonly string[], routes: Routes, local: LocalNode) {
  const seed = yield* Effect.mapError(local.seed, needsSecret)
  const fork = yield* FiberSet.makeRuntime()
  const sockets = new Set<Socket>()
  const unfinished = new Set<Socket>()
  yield* Effect.addFinalizer(() => Effect.sync(() => sockets.forEach(reset)))
  const track = (socket: Socket): Socket => {
    sockets.add(socket)
    // An error is followed by `close`, which is what readers and writers wait for.
    return socket
      .setMaxListeners(0)
      .on("error", () => {})
      .on("close", () => sockets.delete(socket))
  }

  const onSocket = (socket: Socket): void => {
    const place = {
      host: (socket.remoteAddress ?? "").replace(/^::ffff:(?=\d+\.)/, ""),
      port: socket.remotePort ?? 0,
    }
    unfinished.add(track(socket))
    // The oldest makes way, so that those who never finish cannot keep others out.
    const [oldest] = unfinished
    if (oldest !== undefined && unfinished.size > limits.unfinishedHandshakesMax && unfinished.delete(oldest))
      reset(oldest)
    respond(socket, seed).pipe(
      Effect.timeout(limits.handshakeTimeoutMs),
      Effect.match({
        onSuccess: (peer) => local.accept(connectionOn(socket, peer, place)),
        onFailure: () => reset(socket),
      }),
      Effect.ensuring(Effect.sync(() => unfinished.delete(socket))),
      fork,
    )
  }

  const dial: Endpoint["dial"] = (address) =>
    Effect.suspend(() => {
      const unreachable = (cause: string) =>
        new PeerUnreachable({ message: `Could not connect to ${address}: ${cause}.` })
      const target = parsePeerAddress(address)
      if (target === undefined) return unreachable("it is not <node id>@host:port")
      const { node, ...place } = target
      const shakeHands = (socket: Socket) =>
        Effect.map(initiate(socket, seed, node), () => connectionOn(socket, node, place))
      const route = routes[networkOf(place.host)]
      if (route === "drop") return unreachable("no way is set to dial such an address")
      return Effect.mapError(
        route === "direct"
          ? withSocketTo(place, track, shakeHands)
          : withSocketThrough(route.proxy, place, track, shakeHands),
        unreachable,
      )
    })

  const servers = yield* Effect.forEach(listen, (address) => listenAt(address, listen, onSocket))
  const places = servers.map((server) => server.address() as AddressInfo)
  return {
    dial,
    addresses: places.map(({ address: host, port }) => `${local.id}@${formatHostPort({ host, port })}`),
  }
})

/** Talks to Heartwood 1.x and to Sapwood. */
export const tcp = (options: TcpOptions = {}): Transport => {
  const routes = routesOf(options)
  const routeTo = (address: string) => {
    const target = parsePeerAddress(address)
    return (target && Result.getOrUndefined(routes)?.[networkOf(target.host)]) ?? "drop"
  }
  return {
    name: "tcp",
    isSecure: false,
    nodeAt: (address) => (routeTo(address) === "drop" ? undefined : parsePeerAddress(address)?.node),
    dialTimeoutMs: (address) => (routeTo(address) === "direct" ? undefined : limits.proxiedDialTimeoutMs),
    start: (local) =>
      Result.isSuccess(routes)
        ? start([options.listen ?? []].flat(), routes.success, local)
        : Effect.fail(new NetworkUnavailable({ message: routes.failure })),
  }
}
