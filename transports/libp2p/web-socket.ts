/**
 * libp2p over WebSockets, which speaks with `@libp2p/websockets`. That package cannot serve here: it needs a global
 * `WebSocket`, which Node 20 lacks, and leaves the socket of an aborted connection open.
 */
import {
  type ComponentLogger,
  type CreateListenerOptions,
  type Listener,
  type Transport,
  transportSymbol,
} from "@libp2p/interface"
import {
  AbstractMultiaddrConnection,
  type AbstractMultiaddrConnectionInit,
  type SendResult,
} from "@libp2p/utils"
import type { Multiaddr } from "@multiformats/multiaddr"
import { multiaddrToUri } from "@multiformats/multiaddr-to-uri"
import { limits } from "../../src/core/limits.ts"

/** What a browser's `WebSocket` and that of the package `ws` have in common. */
export interface Socket {
  binaryType: string
  readonly bufferedAmount: number
  send(data: Uint8Array<ArrayBuffer>): void
  close(): void
  /** Ends it with no closing handshake. A browser has no such thing. */
  terminate?(): void
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void
  addEventListener(type: "open" | "close" | "error", listener: (event: object) => void): void
}

const bufferedMaxBytes = 1024 * 1024
// A WebSocket does not say when it has sent what it holds.
const drainCheckMs = 10

const end = (socket: Socket): void => (socket.terminate ? socket.terminate() : socket.close())

export class SocketConnection extends AbstractMultiaddrConnection {
  private readonly socket: Socket

  constructor(socket: Socket, init: AbstractMultiaddrConnectionInit) {
    super({ ...init, maxMessageSize: limits.webSocketMessageSizeMaxBytes })
    this.socket = socket
    socket.binaryType = "arraybuffer"
    socket.addEventListener("close", () => this.onTransportClosed())
    socket.addEventListener("error", () => this.abort(new Error("The WebSocket failed.")))
    socket.addEventListener("message", ({ data }) => {
      if (data instanceof ArrayBuffer) this.onData(new Uint8Array(data))
      else this.abort(new Error("The peer sent text."))
    })
  }

  sendData(data: Parameters<AbstractMultiaddrConnection["sendData"]>[0]): SendResult {
    this.socket.send(data.subarray() as Uint8Array<ArrayBuffer>)
    const canSendMore = this.socket.bufferedAmount < bufferedMaxBytes
    if (!canSendMore) this.awaitDrain()
    return { sentBytes: data.byteLength, canSendMore }
  }

  async sendClose(): Promise<void> {
    this.socket.close()
  }

  sendReset(): void {
    end(this.socket)
  }

  // A browser cannot stop reading. The windows of yamux hold the peer back.
  sendPause(): void {}
  sendResume(): void {}

  private awaitDrain(): void {
    setTimeout(() => {
      if (this.writeStatus === "closed") return
      if (this.socket.bufferedAmount < bufferedMaxBytes) this.safeDispatchEvent("drain")
      else this.awaitDrain()
    }, drainCheckMs)
  }
}

const opened = (socket: Socket, signal: AbortSignal): Promise<void> => {
  const giveUp = () => end(socket)
  signal.addEventListener("abort", giveUp)
  return new Promise<void>((resolve, reject) => {
    socket.addEventListener("open", () => resolve())
    // A browser keeps the cause from scripts.
    socket.addEventListener("error", ({ error }: { error?: Error }) =>
      reject(error ?? new Error("the WebSocket did not open. The browser's console may say why")),
    )
  }).finally(() => signal.removeEventListener("abort", giveUp))
}

export const hasProtocol = (address: Multiaddr, ...names: string[]): boolean =>
  address.getComponents().some(({ name }) => names.includes(name))

const webSocketsAmong = (addresses: Multiaddr[]): Multiaddr[] =>
  addresses.filter((address) => hasProtocol(address, "ws", "wss") && !hasProtocol(address, "p2p-circuit"))

export const webSockets =
  (
    connect: (url: string) => Socket,
    listen: (options: CreateListenerOptions, logger: ComponentLogger) => Listener,
  ) =>
  ({ logger }: { logger: ComponentLogger }): Transport => ({
    [transportSymbol]: true,
    [Symbol.toStringTag]: "sapwood/websockets",
    dialFilter: webSocketsAmong,
    listenFilter: webSocketsAmong,
    createListener: (options) => listen(options, logger),
    dial: async (remoteAddr, options) => {
      options.signal.throwIfAborted()
      const socket = connect(multiaddrToUri(remoteAddr))
      const log = logger.forComponent("sapwood:websockets")
      // It listens from the start, since the first message may come with the opening.
      const connection = new SocketConnection(socket, { remoteAddr, direction: "outbound", log })
      await opened(socket, options.signal)
      return options.upgrader.upgradeOutbound(connection, options).catch((error: Error) => {
        connection.abort(error)
        throw error
      })
    },
  })
