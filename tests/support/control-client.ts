/** A client of Heartwood's control socket, whichever node serves it. */
import { connect } from "node:net"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { text } from "node:stream/consumers"
import { expect, onTestFinished } from "vitest"
import { eventually } from "./nodes.ts"

export const seconds = (secs: number) => ({ secs, nanos: 0 })

export const controlClient = (home: string, path = join(home, "node", "control.sock")) => {
  const open = () => {
    const socket = connect(path).on("error", () => {})
    onTestFinished(() => void socket.destroy())
    return socket
  }
  /** Like Heartwood's own client, it leaves its side open and reads to the end. */
  const send = async (bytes: string | Uint8Array) => {
    const socket = open()
    socket.write(bytes)
    return JSON.parse(await text(socket))
  }
  const ask = (command: string, fields: object = {}) => send(`${JSON.stringify({ command, ...fields })}\n`)
  const subscriberCount = async (): Promise<number> => (await ask("debug")).events.subscribers
  /** A subscription is not acknowledged, but `debug` counts it. */
  const subscribed = async () => {
    const [before, socket] = [await subscriberCount(), open()]
    socket.write('{"command":"subscribe"}\n')
    await eventually(async () => expect(await subscriberCount()).toBeGreaterThan(before))
    return socket
  }
  /** The events from now on, in a list that grows. */
  const subscribe = async () => {
    const events: ReturnType<typeof JSON.parse>[] = []
    createInterface(await subscribed())
      .on("line", (line) => events.push(JSON.parse(line)))
      .on("error", () => {})
    const of = (type: string) => events.filter((event) => event.type === type)
    const until = (fields: object) =>
      eventually(() => expect(events).toContainEqual(expect.objectContaining(fields)))
    return { events, of, until }
  }
  return { path, open, send, ask, subscriberCount, subscribed, subscribe }
}
