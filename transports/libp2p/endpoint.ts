/** Each connection of the engine is one stream of our protocol, which carries Radicle's own frames. */
import { platform } from "#libp2p-platform"
import type { Connection as Carrier, Libp2p, Stream } from "@libp2p/interface"
import { multiaddr } from "@multiformats/multiaddr"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { describeError } from "../../src/adapters/storage-failure.ts"
import { type KeyUnavailable, NetworkUnavailable, PeerUnreachable } from "../../src/core/errors.ts"
import { nodeOfPeerId, peerIdOf } from "../../src/core/wire/address.ts"
import type { Connection, Endpoint, LocalNode } from "../../src/ports/transport.ts"
import type { Libp2pOptions } from "./options.ts"
import { createInstance, type Dials } from "./instance.ts"
import { privateKeyOf } from "./private-key.ts"
import { pipeOf } from "./stream-pipe.ts"
import { parseTarget, type Target } from "./target.ts"

const protocol = "/sapwood/radicle/1"

/** libp2p puts stack traces and advice for its own users into some messages. */
const causeOf = (error: unknown): string => {
  const message = error instanceof Error && error.message ? error.message : describeError(error)
  return (/\blisten E[A-Z]+\b.*/.exec(message)?.[0] ?? message.trim().split("\n")[0] ?? "").replace(/\.$/, "")
}

const attempt = <A>(what: string, step: () => A | Promise<A>): Effect.Effect<A, NetworkUnavailable> =>
  Effect.tryPromise({
    try: async () => step(),
    catch: (error) => new NetworkUnavailable({ message: `Could not ${what}: ${causeOf(error)}.` }),
  })

const instanceFor = Effect.fnUntraced(function* (options: Libp2pOptions, local: LocalNode, dials: Dials) {
  const { node, listen = [] } = options
  if (typeof node === "object") return node
  const key = yield* privateKeyOf(local)
  const places = [listen].flat()
  const what = places.length > 0 ? `listen on ${places.join(", ")}` : "start libp2p"
  const instance = yield* Effect.acquireRelease(
    attempt(what, () => (node === undefined ? createInstance(key, options, dials) : node(key))),
    (made) => Effect.ignore(attempt("stop libp2p", () => made.stop())),
  )
  yield* Effect.uninterruptible(attempt(what, () => instance.start()))
  return instance
})

const hostOf = ({ remoteAddr }: Carrier): string | undefined =>
  remoteAddr.getComponents().find(({ name }) => /^(ip[46]|dns[46]?)$/.test(name))?.value

const explained = (error: unknown, { multiaddr: address }: Target): unknown => {
  if (!(error instanceof Error && error.name === "NoValidAddressesError")) return error
  const hint = address.includes("/p2p-circuit") ? 'Give `libp2p` `circuitRelay: "client"`' : platform.dialHint
  return new Error(`this node has no way to dial it. ${hint}`)
}

/** libp2p joins dials that overlap, so one carrier can hold several of our streams. */
const dropIfUnused = (carrier: Carrier): void => {
  if (carrier.streams.some((stream) => stream.protocol === protocol && stream.status === "open")) return
  carrier.abort(new Error("The connection was closed."))
}

const makeEndpoint = (instance: Libp2p, isShared: boolean, dials: Set<Target>) => {
  const ends = new Set<() => void>()

  /** Nothing, and the stream is ended, unless it is encrypted and the peer's id is an Ed25519 key. */
  const connectionOn = (stream: Stream, carrier: Carrier): Connection | undefined => {
    const end = () => {
      if (!ends.delete(end)) return
      stream.abort(new Error("The connection was closed."))
      // Aborting from inside a stream's event would re-enter the multiplexer, which then throws.
      if (!isShared) queueMicrotask(() => dropIfUnused(carrier))
    }
    ends.add(end)
    const peer = nodeOfPeerId(carrier.remotePeer.toString())
    if (peer === undefined || carrier.encryption?.startsWith("/plaintext")) {
      end()
      return undefined
    }
    stream.addEventListener("close", end)
    const address = carrier.remoteAddr.toString().replace(/\/p2p\/\w+$/, "")
    return { peer, address, host: hostOf(carrier), ...pipeOf(stream) }
  }

  const open = async (address: string, signal: AbortSignal): Promise<Connection> => {
    const target = parseTarget(address)
    if (target === undefined) throw new Error("it is not a multiaddr that ends in /p2p/<peer id>")
    const place = multiaddr(target.multiaddr)
    dials.add(target)
    const carrier = await instance
      .dial(place, { signal, force: !isShared })
      .catch((error: unknown) => Promise.reject(isShared ? error : explained(error, target)))
      .finally(() => dials.delete(target))
    if (nodeOfPeerId(carrier.remotePeer.toString()) !== target.node) throw new Error("another node is there")
    const stream = await carrier.newStream(protocol, { signal, runOnLimitedConnection: true })
    const connection = connectionOn(stream, carrier)
    if (connection === undefined) throw new Error("the connection is not encrypted")
    if (signal.aborted) stream.abort(new Error("The dial was given up."))
    return connection
  }

  const dial: Endpoint["dial"] = (address) =>
    Effect.tryPromise({
      try: (signal) => open(address, signal),
      catch: (error) =>
        new PeerUnreachable({ message: `Could not connect to ${address}: ${causeOf(error)}.` }),
    })

  return { connectionOn, dial, endAll: () => ends.forEach((end) => end()) }
}

export const startEndpoint = Effect.fnUntraced(function* (
  options: Libp2pOptions,
  local: LocalNode,
): Effect.fn.Return<Endpoint, NetworkUnavailable | KeyUnavailable, Scope.Scope> {
  const dials = new Set<Target>()
  const instance = yield* instanceFor(options, local, dials)
  const [given, wanted] = [instance.peerId.toString(), peerIdOf(local.id)]
  if (given !== wanted) {
    const message = `The libp2p instance is ${given}, but this node's key is ${wanted}. Make the instance from the node's key.`
    return yield* new NetworkUnavailable({ message })
  }
  const { connectionOn, dial, endAll } = makeEndpoint(instance, options.node !== undefined, dials)
  const onStream = (stream: Stream, carrier: Carrier): void => {
    const connection = connectionOn(stream, carrier)
    if (connection !== undefined) local.accept(connection)
  }
  yield* Effect.acquireRelease(
    attempt(`serve ${protocol}`, () => instance.handle(protocol, onStream, { runOnLimitedConnection: true })),
    () => Effect.map(Effect.ignore(attempt(`stop ${protocol}`, () => instance.unhandle(protocol))), endAll),
  )
  yield* Effect.acquireRelease(
    Effect.sync(() => platform.watchNetwork({ onLost: endAll, onBack: () => local.wake?.() })),
    (stop) => Effect.sync(stop),
  )
  return { addresses: instance.getMultiaddrs().map(String), dial }
})
