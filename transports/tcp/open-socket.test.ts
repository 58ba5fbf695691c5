import dns from "node:dns"
import { once } from "node:events"
import { createServer, Socket } from "node:net"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test, vi } from "vitest"
import { describeError } from "../../src/node/files.ts"
import { withSocketTo } from "./open-socket.ts"

const listening = async () => {
  const server = createServer((socket) => socket.on("error", () => {}))
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => void server.close())
  return server.address().port
}

/** Dials a name whose addresses each behave as told. One that is given a delay leads to a server of ours after it. */
const dial = async (behaviours: Record<string, number | "silent" | "unreachable">) => {
  const [port, sockets, tried] = [await listening(), [] as Socket[], [] as string[]]
  const found = Object.keys(behaviours).map((address) => ({ address, family: address.includes(":") ? 6 : 4 }))
  const connect = Reflect.get(Socket.prototype, "connect")
  vi.spyOn(dns, "lookup").mockImplementation((_host, _options, done) => done(null, found))
  vi.spyOn(Socket.prototype, "connect").mockImplementation(function ([{ host }]) {
    const behaviour = behaviours[host]
    tried.push(host)
    this.connecting = true
    if (behaviour === "unreachable") this.destroy(new Error(`no route to ${host}`))
    else if (behaviour !== "silent") setTimeout(() => connect.call(this, port, "127.0.0.1"), behaviour)
    return this
  })
  onTestFinished(() => (vi.restoreAllMocks(), sockets.forEach((socket) => socket.destroy())))
  const track = (socket) => (sockets.push(socket), socket)
  const outcome = await withSocketTo({ host: "seed.invalid", port }, track, (socket) =>
    Effect.succeed(tried[sockets.indexOf(socket)]),
  ).pipe(Effect.catch(Effect.succeed), Effect.runPromise)
  return { outcome, tried, openCount: sockets.filter(({ destroyed }) => !destroyed).length }
}

test.each(["unreachable", "silent"])("a distant address is reached though the next is %s", async (other) => {
  expect(await dial({ "127.0.0.1": 600, "::1": other })).toEqual({
    outcome: "127.0.0.1",
    tried: ["127.0.0.1", "::1"],
    openCount: 1,
  })
})

test("a family that is silent holds up the other for one attempt only", async () => {
  const { outcome, tried } = await dial({ "127.0.0.2": "silent", "127.0.0.3": "silent", "::1": 0 })
  expect([outcome, tried.slice(0, 2)]).toEqual(["::1", ["127.0.0.2", "::1"]])
})

test("when every address fails, each cause is told", async () => {
  expect(await dial({ "::1": "unreachable", "127.0.0.1": "unreachable" })).toMatchObject({
    outcome: "no route to ::1; no route to 127.0.0.1",
    openCount: 0,
  })
})

test("no error is described as blank", () => {
  const errors = [
    new AggregateError([new Error("one"), new Error("two")]),
    new Error("", { cause: new Error("beneath") }),
    Object.assign(new Error(), { code: "ETIMEDOUT" }),
    new RangeError(),
  ]
  expect(errors.map(describeError)).toEqual(["one; two", "beneath", "ETIMEDOUT", "RangeError"])
})
