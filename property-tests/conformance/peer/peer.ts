/** A peer that says what a check tells it to, keeps what it hears, and lets Git serve its repositories. */
import type { Socket } from "node:net"
import { concatBytes } from "../../../src/core/bytes.ts"
import type { NodeId, RepoId } from "../../../src/core/ids.ts"
import { verifySignature } from "../../../src/core/signature.ts"
import { ByteQueue, joined } from "../../../src/core/wire/byte-queue.ts"
import {
  type Direction,
  encodeFrame,
  type Frame,
  gitStreamId,
  isRemoteGitStream,
  takeFrame,
} from "../../../src/core/wire/frame.ts"
import {
  type Announcement,
  decodeMessage,
  encodeMessage,
  isAuthentic,
  type Message,
  type Statement,
  type StatementOf,
} from "../../../src/core/wire/message.ts"
import { parseUploadPackRequest, takePacket } from "../../../src/core/wire/pkt-line.ts"
import type { Person } from "../../histories/forge.ts"
import { type Bench, demand } from "../bench.ts"
import { uploadPack } from "./git.ts"
import { Connection, understood } from "./connection.ts"
import { aboutNode, announce, ping, subscription, summaryOf } from "./messages.ts"
import { listen, loopback } from "./sockets.ts"

export interface GitStream {
  readonly id: number
  readonly received: ByteQueue
  isClosed: boolean
  onData?: () => void
  onEnd?: () => void
}

/** The pings of `say` count up from here, apart from the sizes that checks ask for. Stories leave them out. */
const firstPongSizeBytes = 100

export class Peer {
  readonly who: Person
  readonly connection: Connection
  readonly messages: Message[] = []
  /** The folders of the bare repositories that it serves. */
  readonly served = new Map<RepoId, string>()
  /** What the node has tried to fetch, in order. */
  readonly askedFor: RepoId[] = []
  private readonly bench: Bench
  private readonly direction: Direction
  private readonly streams = new Map<number, GitStream>()
  private streamCount = 0
  private pongSizeBytes = firstPongSizeBytes
  private fault: unknown

  /** Takes over a connection whose handshake is done. */
  constructor(connection: Connection, who: Person, direction: Direction = "outbound") {
    this.bench = connection.bench
    this.connection = connection
    this.who = who
    this.direction = direction
    connection.onData = () => this.readFrames()
    this.readFrames()
  }

  /** Dials the node, and says nothing yet. */
  static async dial(bench: Bench, who: Person): Promise<Peer> {
    bench.note(`${who.id} dials the node`)
    const connection = await Connection.to(bench)
    connection.write((await connection.initiate(who, bench.id)).third)
    return new Peer(connection, who)
  }

  /** Dials the node, introduces itself and subscribes. */
  static async join(bench: Bench, who: Person, subscribing = subscription()): Promise<Peer> {
    const peer = await Peer.dial(bench, who)
    await peer.say(announce(who, aboutNode()), subscribing)
    return peer
  }

  /** Has the node dial. */
  static async dialledBy(bench: Bench, who: Person): Promise<Peer> {
    const sockets: Socket[] = []
    const { server, port } = await listen((socket) => sockets.push(socket.on("error", () => {})))
    bench.afterwards(() => [server.close(), ...sockets.map((socket) => socket.destroy())])
    const answer = async () => {
      const connection = new Connection(bench, await bench.until("dial", () => sockets[0]))
      const claimed = await connection.respond(who)
      demand(claimed === bench.id, `The node is ${bench.id}, but its handshake says ${claimed}.`)
      const peer = new Peer(connection, who, "inbound")
      await peer.say(announce(who, aboutNode()), subscription())
      return peer
    }
    const asked = bench.ask(`dial ${who.id}`, (node) => node.connect(`${who.id}@${loopback}:${port}`))
    return (await Promise.all([answer(), asked]))[0]
  }

  frameOf(message: Message): Uint8Array {
    return encodeFrame(this.direction, { kind: "gossip", data: encodeMessage(message) })
  }

  sendFrame(frame: Frame): void {
    this.connection.write(encodeFrame(this.direction, frame))
  }

  send(...messages: Message[]): void {
    for (const message of messages) this.bench.note(`${this.who.id} → ${summaryOf(message, this.bench.id)}`)
    this.connection.write(concatBytes(messages.map((message) => this.frameOf(message))))
  }

  /** Sends, and waits until the node has answered a ping that followed. */
  async say(...messages: Message[]): Promise<void> {
    const sizeBytes = ++this.pongSizeBytes
    this.send(...messages)
    this.connection.write(this.frameOf(ping(sizeBytes)))
    await this.until("answer a ping", () => this.pongs().includes(sizeBytes))
  }

  /** Waits for something that needs the connection to last. */
  until<A>(what: string, look: () => A | undefined | false): Promise<A> {
    return this.bench.until(what, () => {
      if (this.fault !== undefined) throw this.fault
      const found = look()
      demand(found || !this.connection.isOver, `The node hung up on ${this.who.id}, and did not ${what}.`)
      return found
    })
  }

  /** Whether the node hangs up, or goes on to answer pings. One that is closing may still answer the first few. */
  async isHungUpOn(): Promise<boolean> {
    try {
      for (const end = performance.now() + 1000; performance.now() < end;) await this.say()
      await this.say()
    } catch (error) {
      if (!this.connection.isOver) throw error
    }
    return this.connection.isOver
  }

  pongs(): number[] {
    return this.messages.flatMap((message) => (message.type === "pong" ? [message.sizeBytes] : []))
  }

  announcements(): Announcement[] {
    return this.messages.filter((message) => message.type === "announcement")
  }

  /** Whether it was sent this very announcement, byte for byte. */
  hasHeard({ bytes }: Announcement): boolean {
    return this.announcements().some((heard) => Buffer.compare(heard.bytes, bytes) === 0)
  }

  statements<Type extends Statement["type"]>(by: NodeId, type: Type): StatementOf<Type>[] {
    return this.announcements()
      .filter(({ author, statement }) => author === by && statement.type === type)
      .map(({ statement }) => statement as StatementOf<Type>)
  }

  openStream(): GitStream {
    const stream = this.track(gitStreamId(this.direction, ++this.streamCount))
    this.sendFrame({ kind: "control", command: "open", stream: stream.id })
    return stream
  }

  private track(id: number): GitStream {
    const stream = { id, received: new ByteQueue(), isClosed: false }
    this.streams.set(id, stream)
    return stream
  }

  private readFrames(): void {
    try {
      for (let frame; (frame = understood("frame", takeFrame(this.connection.received)));) this.receive(frame)
    } catch (error) {
      this.fault ??= error
    }
  }

  private receive(frame: Frame): void {
    if (frame.kind === "gossip") return this.hear(understood("message", decodeMessage(frame.data)))
    const stream = this.streams.get(frame.stream)
    if (frame.kind === "control" && frame.command === "open") return this.serve(frame.stream)
    if (stream === undefined) return
    if (frame.kind === "git") {
      for (const part of frame.parts) stream.received.push(part)
      return stream.onData?.()
    }
    stream.isClosed ||= frame.command === "close"
    stream.onEnd?.()
  }

  private hear(message: Message): void {
    this.messages.push(message)
    if (message.type !== "pong" || message.sizeBytes !== this.pongSizeBytes)
      this.bench.note(`${this.who.id} ← ${summaryOf(message, this.bench.id)}`)
    if (message.type === "ping") this.send({ type: "pong", sizeBytes: message.pongSizeBytes })
    if (message.type === "announcement" && message.author === this.bench.id)
      demand(isAuthentic(message, verifySignature), "An announcement of the node's has a bad signature.")
  }

  private serve(id: number): void {
    demand(
      isRemoteGitStream(this.direction, id),
      `The node opened the stream ${id}, which is not its to open.`,
    )
    const stream = this.track(id)
    const { received } = stream
    const close = () => stream.isClosed || this.sendFrame({ kind: "control", command: "close", stream: id })
    stream.onData = () => {
      const request = understood("Git request", takePacket(received))
      if (request === undefined) return
      const repo = typeof request === "string" ? undefined : parseUploadPackRequest(joined(request))
      demand(repo, "The node began a Git stream with something other than a request for a repository.")
      this.askedFor.push(repo)
      this.bench.note(`${this.who.id} ← a fetch of ${repo}`)
      const folder = this.served.get(repo)
      stream.onData = undefined
      if (folder === undefined) return void close()
      const git = uploadPack(folder).on("close", close)
      this.bench.afterwards(() => git.kill())
      git.stdout.on("data", (data: Buffer) => this.sendFrame({ kind: "git", stream: id, parts: [data] }))
      stream.onEnd = () => git.stdin.end()
      stream.onData = () => git.stdin.write(joined(received.takeParts(received.sizeBytes)))
      stream.onData()
    }
  }
}
