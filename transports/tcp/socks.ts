/** Dialling through a SOCKS5 proxy (RFC 1928). */
import type { Socket } from "node:net"
import { setImmediate } from "node:timers/promises"
import * as Effect from "effect/Effect"
import { formatHostPort, type HostPort } from "../../src/core/wire/address.ts"
import { describeError } from "../../src/node/files.ts"
import { withSocketTo } from "./open-socket.ts"

/** The library never clears its timer, so this is how long it may keep a finished dial in memory. */
const handshakeMaxMs = 10 * 60_000

const tunnel = async (socket: Socket, proxy: HostPort, destination: HostPort): Promise<void> => {
  // It is CommonJS, of which a bundle that is split into chunks gives only the default export.
  const { default: socks } = await import("socks")
  if (socket.destroyed) throw new Error("it hung up")
  await socks.SocksClient.createConnection({
    command: "connect",
    proxy: { ...proxy, type: 5 },
    destination,
    existing_socket: socket,
    timeout: handshakeMaxMs,
  })
  // The library sets the socket flowing a turn later, which would lose what nobody is reading yet.
  await setImmediate()
  socket.pause()
}

/** Like `withSocketTo`, but only the proxy's own host is looked up here. */
export const withSocketThrough = <A>(
  proxy: HostPort,
  destination: HostPort,
  track: (socket: Socket) => Socket,
  use: (socket: Socket) => Effect.Effect<A, string>,
): Effect.Effect<A, string> =>
  withSocketTo(proxy, track, (socket) =>
    Effect.andThen(
      Effect.tryPromise({ try: () => tunnel(socket, proxy, destination), catch: describeError }),
      use(socket),
    ),
  ).pipe(Effect.mapError((cause) => `through the proxy at ${formatHostPort(proxy)}, ${cause}`))
