import { deepStrictEqual, ok, strictEqual } from "node:assert"
import { createHash, randomBytes } from "node:crypto"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Queue from "effect/Queue"
import * as Result from "effect/Result"
import * as Scope from "effect/Scope"
import { signerFromSeed } from "../../src/adapters/memory-signer.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { peerIdOf } from "../../src/core/wire/address.ts"
import { localNodeOf } from "../../src/engine/network/local-node.ts"
import type { Connection, Transport } from "../../src/ports/transport.ts"
import { type AcceptanceCase, casesOf, type MakeAdapter } from "./acceptance-case.ts"

const KiB = 1024
/** No transport may hold this much for a peer that does not read. */
const floodBytes = 128 * KiB * KiB
const floodChunk = Buffer.alloc(64 * KiB, 7)

const startNode = Effect.fnUntraced(function* (transport: Transport) {
  const signer = signerFromSeed(randomBytes(32))
  const { id } = signer
  const accepted = yield* Queue.unbounded<Connection>()
  const scope = yield* Scope.fork(yield* Effect.scope)
  const accept = (connection: Connection) => void Queue.offerUnsafe(accepted, connection)
  const local = localNodeOf(signer, accept)
  const { addresses, dial } = yield* Scope.provide(transport.start(local), scope)
  const [address] = addresses
  ok(address !== undefined, "the transport under test must listen")
  return { id, address, addresses, dial, accepted, stop: Scope.close(scope, Exit.void) }
})

const connected = Effect.fnUntraced(function* (transport: () => Transport) {
  const [dialer, listener] = [yield* startNode(transport()), yield* startNode(transport())]
  const near = yield* dialer.dial(listener.address)
  return { dialer, listener, near, far: yield* Queue.take(listener.accepted) }
})

const eachChunk = Effect.fnUntraced(function* (
  from: Connection,
  count: number,
  take: (chunk: Uint8Array) => unknown,
) {
  for (let left = count; left > 0;) {
    const chunk = yield* from.read
    ok(chunk !== undefined, `the connection ended ${left} bytes early`)
    take(chunk)
    left -= chunk.length
  }
})

const readBytes = Effect.fnUntraced(function* (from: Connection, count: number) {
  const chunks: Uint8Array[] = []
  yield* eachChunk(from, count, (chunk) => chunks.push(chunk))
  return Buffer.concat(chunks)
})

const readToEnd = (from: Connection) => Effect.repeat(from.read, { until: (chunk) => chunk === undefined })

const carries = Effect.fnUntraced(function* (from: Connection, to: Connection) {
  yield* from.write(Buffer.from("orchard"))
  strictEqual((yield* readBytes(to, 7)).toString(), "orchard")
})

/** Starts to write more than can be held, and returns once the writer stands still. */
const flood = Effect.fnUntraced(function* (to: Connection) {
  let writtenBytes = 0
  const writer = yield* Effect.forkScoped(
    Effect.gen(function* () {
      for (; writtenBytes < floodBytes; writtenBytes += floodChunk.length) yield* to.write(floodChunk)
    }),
  )
  for (let before = -1; before !== writtenBytes; yield* Effect.sleep(250)) before = writtenBytes
  ok(writtenBytes < floodBytes, "the writer was never held back")
  return writer
})

/**
 * The laws of a transport. `make` gives a new transport that listens, and can reach the others that it gives. Or it is
 * an Effect that gives such a function for each case.
 */
export const transportAcceptance = (
  make: MakeAdapter<() => Transport> | (() => Transport),
): readonly AcceptanceCase[] =>
  casesOf<() => Transport>(Effect.isEffect(make) ? make : Effect.succeed(make), {
    *"each address names its node, and other text names none"(transport) {
      const own = transport()
      const { id, addresses } = yield* startNode(own)
      for (const address of addresses) strictEqual(transport().nodeAt(address), id)
      for (const text of ["", "@", "/", id, "127.0.0.1:8776", "/ip4/127.0.0.1/tcp/8776"])
        strictEqual(own.nodeAt(text), undefined, text)
    },

    *"each end knows the other's id, and either may speak first"(transport) {
      const { dialer, listener, near, far } = yield* connected(transport)
      deepStrictEqual([near.peer, far.peer], [listener.id, dialer.id])
      yield* carries(far, near)
      yield* carries(near, far)
    },

    *"bytes arrive whole and in order, in both directions at once"(transport) {
      const { near, far } = yield* connected(transport)
      const send = Effect.fnUntraced(function* (from: Connection, to: Connection) {
        const sizes = [1, 2, 31, 1000, 64 * KiB - 1, 64 * KiB + 17, 2 * KiB * KiB]
        const writes = [...sizes, ...sizes.toReversed()].map((size) => randomBytes(size))
        const sent = Buffer.concat(writes)
        const [received] = yield* Effect.all(
          [readBytes(to, sent.length), Effect.forEach(writes, from.write)],
          {
            concurrency: 2,
          },
        )
        ok(received.equals(sent))
      })
      yield* Effect.all([send(near, far), send(far, near)], { concurrency: 2 })
    },

    *"writes that overlap do not interleave"(transport) {
      const { near, far } = yield* connected(transport)
      const sizeBytes = 300 * KiB
      const writes = Array.from({ length: 32 }, (_, index) => Buffer.alloc(sizeBytes, index))
      yield* Effect.forkScoped(Effect.forEach(writes, near.write, { concurrency: "unbounded" }))
      const received = yield* readBytes(far, writes.length * sizeBytes)
      const blocks = writes.map((_, index) => received.subarray(index * sizeBytes, (index + 1) * sizeBytes))
      ok(Buffer.concat(blocks.sort((a, b) => a.compare(b))).equals(Buffer.concat(writes)))
    },

    *"a writer is held back while nobody reads, and nothing is lost"(transport) {
      const { near, far } = yield* connected(transport)
      const writer = yield* flood(near)
      const [expected, received] = [createHash("sha1"), createHash("sha1")]
      for (let bytes = 0; bytes < floodBytes; bytes += floodChunk.length) expected.update(floodChunk)
      yield* eachChunk(far, floodBytes, (chunk) => received.update(chunk))
      yield* Fiber.join(writer)
      strictEqual(received.digest("hex"), expected.digest("hex"))
    },

    *"a slow reader holds the writer back each time that it stops"(transport) {
      const { near, far } = yield* connected(transport)
      const writer = yield* flood(near)
      for (let round = 0; round < 4; round++) {
        yield* eachChunk(far, KiB * KiB, () => {})
        yield* Effect.sleep(250)
      }
      strictEqual(writer.pollUnsafe(), undefined, "the writer finished, or the connection was lost")
      yield* carries(far, near)
    },

    *"a read that is given up loses nothing"(transport) {
      const { near, far } = yield* connected(transport)
      strictEqual((yield* Effect.timeoutOption(far.read, 20))._tag, "None")
      yield* carries(near, far)
    },

    *"closing either end ends both, and later writes are dropped"(transport) {
      for (const side of ["near", "far"] as const) {
        const ends = yield* connected(transport)
        const both = [ends.near, ends.far]
        const readers = yield* Effect.forkScoped(Effect.forEach(both, readToEnd, { concurrency: 2 }), {
          startImmediately: true,
        })
        yield* ends[side].close
        yield* Fiber.join(readers)
        for (const { write, read, close } of both) {
          yield* write(floodChunk)
          strictEqual(yield* read, undefined)
          yield* close
        }
      }
    },

    *"closing releases a writer that is held back"(transport) {
      for (const side of ["near", "far"] as const) {
        const ends = yield* connected(transport)
        const writer = yield* flood(ends.near)
        yield* ends[side].close
        yield* Fiber.join(writer)
      }
    },

    *"two connections between the same nodes live apart"(transport) {
      const { dialer, listener, near, far } = yield* connected(transport)
      const back = yield* listener.dial(dialer.address)
      const other = yield* Queue.take(dialer.accepted)
      yield* near.close
      yield* readToEnd(far)
      yield* carries(back, other)
      yield* carries(yield* dialer.dial(listener.address), yield* Queue.take(listener.accepted))
    },

    *"a node that stops ends its connections, and cannot be dialled"(transport) {
      const { dialer, listener, near, far } = yield* connected(transport)
      yield* listener.stop
      yield* Effect.forEach([near, far], readToEnd)
      for (const address of [listener.address, "nowhere"])
        strictEqual((yield* Effect.flip(dialer.dial(address)))._tag, "PeerUnreachable")
    },

    *"a node does not answer to another's id"(transport) {
      const own = transport()
      const [dialer, listener] = [yield* startNode(own), yield* startNode(transport())]
      const other = keyPairFromSeed(randomBytes(32)).id
      const address = listener.address
        .replace(listener.id, other)
        .replace(peerIdOf(listener.id), peerIdOf(other))
      strictEqual(own.nodeAt(address), other, "an address must spell out the node id or its libp2p peer id")
      const dialled = yield* Effect.result(dialer.dial(address))
      if (Result.isSuccess(dialled)) {
        ok(!own.isSecure, "a secure transport gives no connection before the peer's key is proven")
        strictEqual(yield* dialled.success.read, undefined)
      }
      strictEqual(yield* Queue.size(listener.accepted), 0)
    },
  })
