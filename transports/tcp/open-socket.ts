/**
 * Connecting to a name that has several addresses (RFC 8305). Node's own way drops each attempt when it starts the
 * next, so it never reaches a peer that is over 250 ms away if the last address does not work.
 */
import dns from "node:dns"
import { connect, type Socket } from "node:net"
import * as Effect from "effect/Effect"
import type { HostPort } from "../../src/core/wire/address.ts"
import { describeError } from "../../src/node/files.ts"
import { reset } from "./socket-connection.ts"

const attemptDelayMs = 250

/** In the resolver's order, but with the two families in turn. */
const addressesOf = (host: string): Effect.Effect<string[], string> =>
  Effect.callback((resume) =>
    dns.lookup(host, { all: true }, (error, found) => {
      if (error) return resume(Effect.fail(describeError(error)))
      const ranked = found.map(({ address, family }, index) => ({
        address,
        rank: found.slice(0, index).filter((earlier) => earlier.family === family).length,
      }))
      resume(Effect.succeed(ranked.sort((a, b) => a.rank - b.rank).map(({ address }) => address)))
    }),
  )

/** Starts an attempt whenever the last has failed or is slow, and leaves the earlier ones running. */
const firstToConnect = (hosts: readonly string[], open: (host: string) => Socket) =>
  Effect.callback<Socket, string>((resume) => {
    const [waiting, causes] = [[...hosts], [] as string[]]
    let timer: NodeJS.Timeout | undefined
    const stop = () => (clearTimeout(timer), void waiting.splice(0))
    const attemptNext = (): void => {
      clearTimeout(timer)
      if (causes.length === hosts.length) return resume(Effect.fail(causes.join("; ") || "it has no address"))
      const host = waiting.shift()
      if (host === undefined) return
      const onError = (error: Error) => (causes.push(describeError(error)), attemptNext())
      const socket = open(host).once("error", onError)
      socket.once("connect", () => (stop(), resume(Effect.succeed(socket.off("error", onError)))))
      timer = setTimeout(attemptNext, attemptDelayMs)
    }
    attemptNext()
    return Effect.sync(stop)
  })

/** `track` is given every socket that is made. Only the one that connects first is kept, and only if `use` succeeds. */
export const withSocketTo = <A>(
  { host, port }: HostPort,
  track: (socket: Socket) => Socket,
  use: (socket: Socket) => Effect.Effect<A, string>,
): Effect.Effect<A, string> =>
  Effect.suspend(() => {
    const sockets: Socket[] = []
    const open = (address: string) => {
      const socket = track(connect({ host: address, port, noDelay: true }))
      return (sockets.push(socket), socket)
    }
    return addressesOf(host).pipe(
      Effect.flatMap((hosts) => firstToConnect(hosts, open)),
      Effect.flatMap((first) => (sockets.filter((socket) => socket !== first).forEach(reset), use(first))),
      Effect.onError(() => Effect.sync(() => sockets.forEach(reset))),
    )
  })
