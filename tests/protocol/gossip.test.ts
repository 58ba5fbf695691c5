import { expect, test } from "vitest"
import {
  decodeFrames,
  decodeMessage,
  didOf,
  Doc,
  encodeFrame,
  encodeMessage,
  InvalidInput,
  isAuthentic,
  makeFilter,
  signAnnouncement,
  signerFromSeed,
  startGossip,
  stepGossip,
} from "../../src/protocol/index.ts"

const repo = "rad:z2XwP4Vstb5mBxsrmsC6M54E8dVCd"
const at = "a".repeat(40)
const start = 1_700_000_000_000
const keyOf = (number) => signerFromSeed(new Uint8Array(32).fill(number))
const inventory = signAnnouncement({ type: "inventory", repos: [repo], timestamp: start }, keyOf(1))

/** Nodes whose connections are numbered by the node at the other end. */
const network = (...options) => {
  const nodes = options.map((own, index) => ({
    state: startGossip({ alias: `node${index}`, signer: keyOf(index), seedingPolicy: "all", ...own }),
    actions: [],
    heard: [],
    wakeAt: null,
  }))
  let now = start
  const give = (...queue) => {
    for (const [index, input] of queue) {
      const { state, wakeAt, actions, heard } = stepGossip(nodes[index].state, input, now)
      nodes[index] = {
        state,
        wakeAt,
        actions: [...nodes[index].actions, ...actions],
        heard: [...nodes[index].heard, ...heard],
      }
      for (const { type, connection, data } of actions)
        if (type === "send") queue.push([connection, { type: "received", connection: index, data }])
    }
  }
  const end = (here, there, direction) => [
    here,
    { type: "connected", connection: there, peer: nodes[there].state.id, direction, isSecure: true },
  ]
  const wait = (durationMs) => {
    for (const until = now + durationMs; (now += 500) <= until;)
      nodes.forEach(
        ({ wakeAt }, index) => wakeAt !== null && wakeAt <= now && give([index, { type: "tick" }]),
      )
  }
  const store = (index, visibility) => {
    const { id } = nodes[index].state
    const doc = Doc.initial(
      { name: "orchard", description: "", defaultBranch: "main" },
      didOf(id),
      visibility,
    )
    give([index, { type: "stored", repo, doc, namespaces: { [id]: at } }])
  }
  const fetchesOf = (index) => nodes[index].actions.filter(({ type }) => type === "fetch")
  return {
    nodes,
    give,
    wait,
    store,
    fetchesOf,
    connect: (from, to) => give(end(from, to, "outbound"), end(to, from, "inbound")),
  }
}

test("a seed fetches what a peer stores, and again after a failure", () => {
  const { nodes, connect, store, wait, give, fetchesOf } = network({}, {})
  connect(0, 1)
  store(0)
  wait(3000)
  expect(fetchesOf(1)).toMatchObject([{ repo, connection: 0, peer: nodes[0].state.id }])
  give([1, { type: "fetched", repo, peer: nodes[0].state.id, succeeded: false }])
  wait(30_000)
  expect(fetchesOf(1)).toHaveLength(2)
})

test("a private repository is told only to those who may see it", () => {
  const { nodes, connect, store, wait, give, fetchesOf } = network({}, {}, {})
  for (const index of [1, 2]) give([index, { type: "seeding", repo, policy: "all" }])
  store(0, { type: "private", allow: [didOf(nodes[1].state.id)] })
  for (const index of [1, 2]) connect(index, 0)
  wait(3000)
  const told = nodes[0].actions.filter(
    ({ message }) => message?.statement?.repo === repo || message?.statement?.repos?.length,
  )
  expect(new Set(told.map(({ connection }) => connection))).toEqual(new Set([1]))
  expect(fetchesOf(1)).toHaveLength(1)
})

test("a relay replays all that it heard to a later peer, over several pages", () => {
  const { nodes, connect, wait, give } = network({ relay: true }, {}, {})
  connect(1, 0)
  const [{ statement }] = nodes[0].heard
  const others = Array.from({ length: 70 }, (_, index) => signAnnouncement(statement, keyOf(10 + index)))
  give(...others.map(({ bytes }) => [0, { type: "received", connection: 1, data: bytes }]))
  connect(2, 0)
  wait(3000)
  expect(nodes[2].heard).toEqual(expect.arrayContaining(others))
})

test.for([
  ["bad-signature", inventory.bytes.map((byte, index) => (index === 40 ? byte ^ 1 : byte))],
  ["bad-message", Uint8Array.of(0, 99)],
])("%s closes the connection, and leaves the earlier state as it was", ([refusal, data]) => {
  const { nodes, connect } = network({}, {})
  connect(0, 1)
  const step = () => stepGossip(nodes[0].state, { type: "received", connection: 1, data }, start)
  expect(step()).toMatchObject({
    state: { peers: [] },
    heard: [],
    actions: [{ type: "close", connection: 1, refusal }],
  })
  expect(step()).toEqual(step())
  expect(nodes[0].state.peers).toEqual([nodes[1].state.id])
})

test("frames come back whole wherever their bytes are cut", () => {
  const frames = [
    { kind: "control", command: "open", stream: 12 },
    { kind: "git", stream: 12, data: Uint8Array.of(1, 2, 3) },
    { kind: "gossip", data: encodeMessage(inventory) },
  ]
  const bytes = Uint8Array.from(frames.flatMap((frame) => [...encodeFrame(frame, "outbound")]))
  const plain = (all) => all.map(({ data, ...frame }) => ({ ...frame, data: data && [...data] }))
  for (let cut = 0; cut <= bytes.length; cut++) {
    const first = decodeFrames(bytes.subarray(0, cut))
    const second = decodeFrames(Uint8Array.of(...first.rest, ...bytes.subarray(cut)))
    expect(plain([...first.frames, ...second.frames])).toEqual(plain(frames))
  }
  expect(decodeFrames(Uint8Array.of(...bytes, 0))).toMatchObject({
    frames: { length: 3 },
    malformed: "it is not a frame of Radicle 1",
  })
})

test("messages come back as they were", () => {
  const subscription = { type: "subscribe", filter: makeFilter([repo]), since: 0, until: Infinity }
  for (const message of [inventory, subscription, { type: "pong", sizeBytes: 3 }])
    expect(decodeMessage(encodeMessage(message))).toEqual({ message, malformed: null })
  expect(isAuthentic(inventory)).toBe(true)
  expect(decodeMessage(Uint8Array.of(0))).toEqual({
    message: null,
    malformed: "it is shorter than its fields",
  })
})

test.for([
  () => encodeFrame({ kind: "git", stream: 2, data: new Uint8Array() }, "outbound"),
  () => encodeMessage({ type: "pong", sizeBytes: 70_000 }),
  () => signAnnouncement({ type: "inventory", repos: [], timestamp: 0 }, keyOf(1)),
  () => startGossip({ alias: "two words", signer: keyOf(1) }),
  () => stepGossip({ ...network({}).nodes[0].state }, { type: "tick" }, start),
  () => stepGossip(network({}).nodes[0].state, { type: "removed", repo: "orchard" }, start),
])("a caller's mistake is refused: %#", (call) => expect(call).toThrow(InvalidInput))
