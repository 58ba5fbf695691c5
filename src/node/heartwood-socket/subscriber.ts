/** A client that is sent events. The node never waits for it, and drops it before it would miss one. */
import type { Socket } from "node:net"
import { limits } from "../../core/limits.ts"

const linesPerWrite = 64

export class Subscriber {
  private readonly socket: Socket
  private readonly lines: string[] = []
  private backlogLength = 0
  private isWriting = false
  private wasStalled = false

  constructor(socket: Socket) {
    this.socket = socket
  }

  /** The events that it has not been sent. */
  get backlog(): number {
    return this.lines.length
  }

  send(event: object): void {
    const line = `${JSON.stringify(event)}\n`
    if (this.backlogLength > limits.subscriberBacklogSizeMaxBytes) return void this.socket.destroy()
    this.lines.push(line)
    this.backlogLength += line.length
    this.writeMore()
  }

  /** Called now and then. A few inventories make thousands of events at once, so one that is catching up may stay. */
  check(): void {
    const isBehind = this.backlog > limits.subscriberBacklogMax
    if (isBehind && this.wasStalled) this.socket.destroy()
    // Only a write tells a client that has left from one that has closed its own side.
    else if (this.socket.readableEnded && !this.isWriting) this.socket.write("")
    this.wasStalled = isBehind
  }

  private writeMore(): void {
    if (this.isWriting || this.lines.length === 0) return
    const text = this.lines.splice(0, linesPerWrite).join("")
    this.backlogLength -= text.length
    this.isWriting = true
    this.socket.write(text, (error) => {
      if (error) return
      this.isWriting = this.wasStalled = false
      this.writeMore()
    })
  }
}
