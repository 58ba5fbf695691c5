/** Takes WebSockets on `/ws`, or with a certificate on `/wss`. */
import { once, setMaxListeners } from "node:events"
import * as http from "node:http"
import * as https from "node:https"
import { type AddressInfo, isIP, type Socket } from "node:net"
import {
  type ComponentLogger,
  type Listener,
  type ListenerEvents,
  TypedEventEmitter,
  type Upgrader,
} from "@libp2p/interface"
import { getNetConfig, getThinWaistAddresses, ipPortToMultiaddr } from "@libp2p/utils"
import type { Multiaddr } from "@multiformats/multiaddr"
import { type WebSocket, WebSocketServer } from "ws"
import { limits } from "../../../src/core/limits.ts"
import { isLoopbackHost } from "../../../src/core/wire/address.ts"
import type { Certificate } from "../options.ts"
import { hasProtocol, SocketConnection } from "../web-socket.ts"

/** A proxy on this machine names its client last. Otherwise all its clients would share the exemptions of loopback. */
const clientOf = ({ socket, headers }: http.IncomingMessage): Multiaddr => {
  const { remoteAddress = "0.0.0.0", remotePort = 0 } = socket
  const forwarded = String(headers["x-forwarded-for"]).split(",").at(-1)?.trim() ?? ""
  const host = isLoopbackHost(remoteAddress) && isIP(forwarded) ? forwarded : remoteAddress
  return ipPortToMultiaddr(host.replace(/^::ffff:(?=\d+\.)|%.*/g, ""), remotePort)
}

const refuse: http.RequestListener = (_, response) =>
  void response
    .writeHead(426, { upgrade: "websocket", connection: "close" })
    .end("This is a Sapwood node. It takes only WebSockets.\n")

export class WebSocketListener extends TypedEventEmitter<ListenerEvents> implements Listener {
  private readonly parts: { upgrader: Upgrader; logger: ComponentLogger; tls: Certificate | undefined }
  private readonly closing = new AbortController()
  private readonly sockets = new Set<Socket>()
  private server: http.Server | undefined
  private addresses: Multiaddr[] = []

  constructor(parts: WebSocketListener["parts"]) {
    super()
    this.parts = parts
    setMaxListeners(Infinity, this.closing.signal)
  }

  async listen(address: Multiaddr): Promise<void> {
    const isSecure = hasProtocol(address, "wss", "tls")
    const suffix = hasProtocol(address, "wss") ? "/wss" : isSecure ? "/tls/ws" : "/ws"
    const timeoutMs = limits.handshakeTimeoutMs
    const server = isSecure
      ? https.createServer({ ...this.parts.tls, handshakeTimeout: timeoutMs }, refuse)
      : http.createServer(refuse)
    // `ws` lifts the time limit from a socket that it takes.
    Object.assign(server, { timeout: timeoutMs, maxConnections: limits.libp2pConnectionsMax })
    const maxPayload = limits.webSocketMessageSizeMaxBytes
    const upgrades = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload })
    server.on("upgrade", (request: http.IncomingMessage, socket: Socket, head: Buffer) =>
      upgrades.handleUpgrade(request, socket, head, (made) =>
        this.accept(made, clientOf(request).encapsulate(suffix)),
      ),
    )
    server.on("connection", (socket: Socket) => {
      this.sockets.add(socket.once("close", () => this.sockets.delete(socket)))
    })
    const { host, port, type } = getNetConfig(address)
    await once(server.listen({ host, port, ipv6Only: type === "ip6" }), "listening")
    this.server = server
    const bound = getThinWaistAddresses(address, (server.address() as AddressInfo).port)
    this.addresses = bound.map((place) => place.encapsulate(suffix))
    this.safeDispatchEvent("listening")
  }

  getAddrs(): Multiaddr[] {
    return this.addresses
  }

  updateAnnounceAddrs(): void {}

  async close(): Promise<void> {
    this.closing.abort()
    for (const socket of this.sockets) socket.destroy()
    if (this.server?.listening) await once(this.server.close(), "close")
    this.safeDispatchEvent("close")
  }

  private accept(socket: WebSocket, remoteAddr: Multiaddr): void {
    const log = this.parts.logger.forComponent("sapwood:websockets")
    const connection = new SocketConnection(socket, { remoteAddr, direction: "inbound", log })
    this.parts.upgrader
      .upgradeInbound(connection, { signal: this.closing.signal })
      .catch((error: Error) => connection.abort(error))
  }
}
