/** A transport written with Promises. The laws that are awkward to keep with Promises alone are kept here. */
import * as Effect from "effect/Effect"
import { KeyUnavailable, NetworkUnavailable, PeerUnreachable } from "../core/errors.ts"
import type { NodeId } from "../core/ids.ts"
import { verifySignature } from "../core/signature.ts"
import type { Connection, Endpoint, LocalNode, Transport } from "../ports/transport.ts"

/** An ordered pipe of bytes to one node. A read or a write that rejects ends it. */
export interface PromisedConnection extends Pick<Connection, "peer" | "address" | "host"> {
  /** The next bytes, or nothing once the connection is over. It is called once at a time. */
  read(): Promise<Uint8Array | undefined>
  /** Resolves when there is room for more. It is called once at a time. */
  write(bytes: Uint8Array): Promise<unknown>
  /** Ends it at once, on both sides. It is called once. */
  close(): unknown
}

/** The node that a transport is started for. */
export interface PromisedLocalNode {
  readonly id: NodeId
  /** Proves the node's key. `bytes` must begin with the text `sapwood-transport-proof:`. */
  readonly sign: (bytes: Uint8Array) => Promise<Uint8Array>
  /** Whether `signature` is that peer's signature of `bytes`. */
  readonly verify: (peer: NodeId, bytes: Uint8Array, signature: Uint8Array) => boolean
  /** The 32 secret bytes of the key. It rejects if the signer does not give them out. */
  readonly seed: () => Promise<Uint8Array>
  /** Takes a connection that another node made. */
  readonly accept: (connection: PromisedConnection) => void
}

export interface PromisedEndpoint extends Pick<Endpoint, "addresses"> {
  /** `signal` fires when the node gives the dial up. */
  dial(address: string, options: { readonly signal: AbortSignal }): Promise<PromisedConnection>
  /** Stops listening. The node has closed its connections by then. */
  close(): unknown
}

export interface PromisedTransport extends Omit<Transport, "start"> {
  start(local: PromisedLocalNode): PromisedEndpoint | Promise<PromisedEndpoint>
}

const causeOf = (error: unknown): string =>
  (error instanceof Error ? error.message : String(error)).replace(/\.$/, "")

const quietly = (step: () => unknown): Promise<unknown> =>
  Promise.resolve()
    .then(step)
    .catch(() => {})

/** `open` holds the function that ends it, for as long as it lasts. */
const connectionFrom = (given: PromisedConnection, open: Set<() => void>): Connection => {
  const waiting = new Set<() => void>()
  const end = () => {
    if (!open.delete(end)) return
    void quietly(() => given.close())
    for (const release of waiting) release()
  }
  open.add(end)

  const attempt = async <A>(step: () => Promise<A>): Promise<A | undefined> => {
    try {
      return open.has(end) ? await step() : undefined
    } catch {
      end()
      return undefined
    }
  }
  const untilEnd = <A>(step: () => Promise<A | undefined>) =>
    Effect.callback<A | undefined>((resume) => {
      const finish = (value?: A) => {
        if (waiting.delete(finish)) resume(Effect.succeed(value))
      }
      waiting.add(finish)
      if (open.has(end)) void step().then(finish)
      else finish()
      return Effect.sync(() => waiting.delete(finish))
    })

  // A Promise cannot be given up. After a read that was, the next one takes over what it was waiting for.
  let reading: Promise<Uint8Array | undefined> | undefined
  let writing: Promise<unknown> = Promise.resolve()
  return {
    peer: given.peer,
    address: given.address,
    host: given.host,
    read: Effect.map(
      untilEnd(() => (reading ??= attempt(() => given.read()))),
      (bytes) => {
        reading = undefined
        if (bytes === undefined) end()
        return bytes
      },
    ),
    write: (bytes) =>
      Effect.asVoid(untilEnd(() => (writing = writing.then(() => attempt(() => given.write(bytes)))))),
    close: Effect.sync(end),
  }
}

const start = Effect.fnUntraced(function* (transport: PromisedTransport, local: LocalNode) {
  const run = Effect.runPromiseWith(yield* Effect.context())
  const open = new Set<() => void>()
  let isStopped = false
  const cannotSign = Effect.fail(
    new KeyUnavailable({ message: "This transport was started with no signer." }),
  )
  const promisedLocal: PromisedLocalNode = {
    id: local.id,
    sign: (bytes) => run(local.sign?.(bytes) ?? cannotSign),
    verify: verifySignature,
    seed: () => run(local.seed),
    accept: (given) =>
      isStopped ? void quietly(() => given.close()) : local.accept(connectionFrom(given, open)),
  }
  const endpoint = yield* Effect.acquireRelease(
    Effect.tryPromise({
      try: async () => transport.start(promisedLocal),
      catch: (error) =>
        error instanceof KeyUnavailable || error instanceof NetworkUnavailable
          ? error
          : new NetworkUnavailable({ message: `Could not start ${transport.name}: ${causeOf(error)}.` }),
    }),
    (started) =>
      Effect.promise(() => {
        isStopped = true
        for (const end of open) end()
        return quietly(() => started.close())
      }),
  )
  const dial: Endpoint["dial"] = (address) =>
    Effect.tryPromise({
      try: async (signal) => {
        const given = await endpoint.dial(address, { signal })
        if (!signal.aborted && !isStopped) return connectionFrom(given, open)
        await given.close()
        throw new Error("the dial was given up")
      },
      catch: (error) =>
        error instanceof PeerUnreachable
          ? error
          : new PeerUnreachable({ message: `Could not connect to ${address}: ${causeOf(error)}.` }),
    })
  return { addresses: endpoint.addresses, dial }
})

/** Makes a transport from Promises, for `transports` and for `transportAcceptance`. */
export const defineTransport = (transport: PromisedTransport): Transport => ({
  name: transport.name,
  isSecure: transport.isSecure,
  nodeAt: (address) => transport.nodeAt(address),
  start: (local) => start(transport, local),
})
