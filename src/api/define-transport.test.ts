import * as Effect from "effect/Effect"
import { expect, test, vi } from "vitest"
import { defineTransport } from "./define-transport.ts"

const never = () => new Promise(() => {})
const local = { id: "alice", seed: Effect.succeed(new Uint8Array(32)), accept: () => {} }
const pipe = (parts = {}) => ({
  peer: "bob",
  address: "there",
  read: never,
  write: never,
  close: vi.fn<() => void>(),
  ...parts,
})

const started = (start) =>
  defineTransport({ name: "own", isSecure: false, nodeAt: () => undefined, start }).start(local)
const dialling = (dial) =>
  Effect.flatMap(
    started(() => ({ addresses: [], dial, close: () => {} })),
    (endpoint) => endpoint.dial("there"),
  )
const run = (work) => Effect.runPromise(Effect.scoped(work))

test("a start or a dial that throws is one of the node's errors", async () => {
  const fail = () => JSON.parse("")
  expect([await run(Effect.flip(started(fail))), await run(Effect.flip(dialling(fail)))]).toMatchObject([
    { _tag: "NetworkUnavailable", message: expect.stringContaining("Could not start own: Unexpected") },
    { _tag: "PeerUnreachable", message: expect.stringContaining("Could not connect to there: Unexpected") },
  ])
})

test.each(["read", "write"])(
  "a %s that rejects ends the connection, once, and frees the other",
  async (name) => {
    const given = pipe({ [name]: () => Promise.reject(new Error("reset")) })
    const both = ({ read, write }) => Effect.all([read, write(new Uint8Array(1))], { concurrency: 2 })
    expect(
      await run(
        Effect.flatMap(
          dialling(async () => given),
          both,
        ),
      ),
    ).toEqual([undefined, undefined])
    expect(given.close).toHaveBeenCalledOnce()
  },
)

test("a connection that comes after its dial was given up is closed", async () => {
  const given = pipe()
  const late = (_, { signal }) =>
    new Promise((resolve) => signal.addEventListener("abort", () => resolve(given)))
  await run(Effect.timeoutOption(dialling(late), 20))
  await vi.waitFor(() => expect(given.close).toHaveBeenCalledOnce())
})

test("writes that overlap are made one at a time", async () => {
  const steps: string[] = []
  const write = async ([byte]) => {
    steps.push(`begin ${byte}`)
    await new Promise((resolve) => setTimeout(resolve))
    steps.push(`end ${byte}`)
  }
  const writeBoth = (connection) => Effect.forEach([[1], [2]], connection.write, { concurrency: 2 })
  await run(
    Effect.flatMap(
      dialling(async () => pipe({ write })),
      writeBoth,
    ),
  )
  expect(steps).toEqual(["begin 1", "end 1", "begin 2", "end 2"])
})
