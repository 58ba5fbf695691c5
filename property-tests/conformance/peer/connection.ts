/** One TCP connection with the node, and the handshake on it. */
import { randomBytes } from "node:crypto"
import type { Socket } from "node:net"
import * as Result from "effect/Result"
import type { NodeId } from "../../../src/core/ids.ts"
import { limits } from "../../../src/core/limits.ts"
import { ByteQueue } from "../../../src/core/wire/byte-queue.ts"
import * as handshake from "../../../transports/tcp/handshake.ts"
import { reset } from "../../../transports/tcp/socket-connection.ts"
import type { Person } from "../../histories/forge.ts"
import { type Bench, demand, Nonconformity } from "../bench.ts"
import { dial } from "./sockets.ts"

export const understood = <A>(what: string, decoded: Result.Result<A, string>): A =>
  Result.getOrThrowWith(decoded, (cause) => new Nonconformity(`The node sent a bad ${what}: ${cause}.`))

const secretsOf = ({ seed }: Person): handshake.Secrets => ({ seed, ephemeralSeed: randomBytes(32) })

export class Connection {
  readonly received = new ByteQueue()
  readonly bench: Bench
  onData = (): void => {}
  private readonly socket: Socket

  constructor(bench: Bench, socket: Socket) {
    this.bench = bench
    this.socket = socket
    socket.on("error", () => {})
    socket.on("data", (bytes: Buffer) => {
      if (socket.bytesRead > limits.conformanceAnswerSizeMaxBytes) return reset(socket)
      this.received.push(bytes)
      this.onData()
    })
    bench.afterwards(() => reset(socket))
  }

  static async to(bench: Bench): Promise<Connection> {
    return new Connection(bench, await dial(bench.port))
  }

  get isOver(): boolean {
    return this.socket.destroyed
  }

  write(bytes: Uint8Array): void {
    if (this.socket.writable) this.socket.write(bytes)
  }

  private read(which: string, sizeBytes: number): Promise<Uint8Array> {
    return this.bench.until(`send the handshake's ${which} message`, () => {
      const message = this.received.take(sizeBytes)
      demand(message || !this.isOver, `The node hung up before the handshake's ${which} message.`)
      return message
    })
  }

  /** Goes as far as the third message, which is left for the caller to send. */
  async initiate(as: Person, responder: NodeId): Promise<{ second: Uint8Array; third: Uint8Array }> {
    const { first, finish } = understood("key", handshake.initiate(secretsOf(as), responder))
    this.write(first)
    const second = await this.read("second", handshake.secondSizeBytes)
    return { second, third: understood("second handshake message", finish(second)).third }
  }

  /** Gives the id that the node claims. */
  async respond(as: Person): Promise<NodeId> {
    const first = await this.read("first", handshake.firstSizeBytes)
    const { second, finish } = understood("first handshake message", handshake.respond(secretsOf(as), first))
    this.write(second)
    return understood("third handshake message", finish(await this.read("third", handshake.thirdSizeBytes)))
  }
}
