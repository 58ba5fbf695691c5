/** A network inside one process, for tests and the simulator. It uses no timer and no randomness of its own. */
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import { NetworkUnavailable, PeerUnreachable } from "../../src/core/errors.ts"
import type { NodeId } from "../../src/core/ids.ts"
import { parsePeerAddress } from "../../src/core/wire/address.ts"
import type { Connection, LocalNode, Transport } from "../../src/ports/transport.ts"

/** One direction of a connection. The engine writes one whole frame at a time. */
export interface Wire {
  readonly from: NodeId
  readonly to: NodeId
  /** Hands bytes to the reader. Waits while it is behind. */
  readonly deliver: (bytes: Uint8Array) => Effect.Effect<void>
  /** Ends the connection on both sides. */
  readonly cut: Effect.Effect<void>
}

export interface MemoryNetworkOptions {
  /** Whether its transports count as secure. The default is true. */
  readonly secure?: boolean
  /** Runs before a connection is made. False makes the dial fail. */
  readonly mayConnect?: (from: NodeId, to: NodeId) => Effect.Effect<boolean>
  /** Gives what a write on a new wire does, in place of `deliver`: delay, drop or repeat the bytes, or cut. */
  readonly intercept?: (wire: Wire) => Wire["deliver"]
}

export interface MemoryOptions {
  /** The `host:port` to listen on. By default one is made up. */
  readonly listen?: string
  /** The IP address that peers see, which rate limits apply to. */
  readonly host?: string
}

export interface MemoryNetwork {
  /** A transport for one node. Those of one network can reach each other. */
  readonly transport: (options?: MemoryOptions) => Transport
}

interface Station {
  readonly local: LocalNode
  readonly place: string
  readonly host: string | undefined
  readonly cuts: Set<Effect.Effect<void>>
}

const writesBufferedMax = 64

const join = Effect.fnUntraced(function* (
  dialer: Station,
  listener: Station,
  intercept: MemoryNetworkOptions["intercept"],
) {
  const pipes = [
    yield* Queue.bounded<Uint8Array>(writesBufferedMax),
    yield* Queue.bounded<Uint8Array>(writesBufferedMax),
  ] as const
  let isCut = false
  const cut: Effect.Effect<void> = Effect.suspend(() => {
    isCut = true
    for (const { cuts } of [dialer, listener]) cuts.delete(cut)
    return Effect.forEach(pipes, Queue.shutdown, { discard: true })
  })
  const endAt = (
    own: Station,
    other: Station,
    incoming: Queue.Queue<Uint8Array>,
    outgoing: Queue.Queue<Uint8Array>,
  ): Connection => {
    own.cuts.add(cut)
    const wire: Wire = {
      from: own.local.id,
      to: other.local.id,
      deliver: (bytes) => Effect.asVoid(Queue.offer(outgoing, bytes)),
      cut,
    }
    const write = intercept?.(wire) ?? wire.deliver
    return {
      peer: other.local.id,
      address: other.place,
      host: other.host,
      read: Effect.catchCause(Queue.take(incoming), (cause) =>
        isCut ? Effect.succeed(undefined) : Effect.failCause(cause),
      ),
      write: (bytes) => Effect.suspend(() => (isCut ? Effect.void : write(bytes))),
      close: cut,
    }
  }
  listener.local.accept(endAt(listener, dialer, pipes[0], pipes[1]))
  return endAt(dialer, listener, pipes[1], pipes[0])
})

export const memoryNetwork = ({
  secure = true,
  mayConnect,
  intercept,
}: MemoryNetworkOptions = {}): MemoryNetwork => {
  const stations = new Map<string, Station>()
  let madeCount = 0

  const start = Effect.fnUntraced(function* (local: LocalNode, place: string, host: string | undefined) {
    if (stations.has(place))
      return yield* new NetworkUnavailable({ message: `Could not listen on ${place}: it is in use.` })
    const station: Station = { local, place, host, cuts: new Set() }
    const stop = Effect.suspend(
      () => (stations.delete(place), Effect.all([...station.cuts], { discard: true })),
    )
    yield* Effect.acquireRelease(
      Effect.sync(() => stations.set(place, station)),
      () => stop,
    )
    const dial = Effect.fnUntraced(function* (address: string) {
      const node = parsePeerAddress(address)?.node
      const isOpen = node !== undefined && (mayConnect === undefined || (yield* mayConnect(local.id, node)))
      const other = stations.get(address.slice(address.indexOf("@") + 1))
      if (isOpen && other?.local.id === node) return yield* join(station, other, intercept)
      return yield* new PeerUnreachable({ message: `Could not connect to ${address}: nobody answers there.` })
    })
    return { addresses: [`${local.id}@${place}`], dial }
  })

  return {
    transport: ({ listen = `node-${++madeCount}.invalid:8776`, host } = {}) => ({
      name: "memory",
      isSecure: secure,
      nodeAt: (address) => parsePeerAddress(address)?.node,
      start: (local) => start(local, listen, host),
    }),
  }
}
