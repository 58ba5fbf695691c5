import { once } from "node:events"
import { connect, createServer } from "node:net"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test } from "vitest"
import { pipeOf, reset } from "./socket-connection.ts"

test("a socket that is answering its peer's orderly close is still closed", async () => {
  const server = createServer().listen(0, "127.0.0.1")
  onTestFinished(() => void server.close())
  await once(server, "listening")
  connect(server.address().port, "127.0.0.1")
    .on("error", () => {})
    .end()
  const [socket] = await once(server, "connection")
  socket.on("error", () => {})
  await once(socket.resume(), "end")
  let isClosed = false
  reset(socket.on("close", () => (isClosed = true)))
  await expect.poll(() => isClosed, { timeout: 30_000 }).toBe(true)
})

test("what was read ahead outlasts the peer's close, but not our own", async () => {
  const server = createServer((socket) => socket.on("error", () => {}).end("last words")).listen(
    0,
    "127.0.0.1",
  )
  onTestFinished(() => void server.close())
  await once(server, "listening")
  const afterPeerClosed = async () => {
    const socket = connect(server.address().port, "127.0.0.1")
    const pipe = pipeOf(socket)
    await once(socket, "close")
    return pipe
  }
  expect(String(await Effect.runPromise((await afterPeerClosed()).read))).toBe("last words")
  const { close, read } = await afterPeerClosed()
  expect(await Effect.runPromise(Effect.andThen(close, read))).toBeUndefined()
})
