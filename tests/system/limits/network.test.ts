/** A node with 512 MiB and a minute of processor time meets peers that are past a limit, and still serves an honest one. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { connect } from "node:net"
import { createInterface } from "node:readline"
import { expect, onTestFinished, test } from "vitest"
import { limits } from "../../../src/core/limits.ts"
import { encodeFrame, gitStreamId } from "../../../src/core/wire/frame.ts"
import { encodeMessage } from "../../../src/core/wire/message.ts"
import { encodePackets, uploadPackRequest } from "../../../src/core/wire/pkt-line.ts"
import { eventuallyHas } from "../../support/network.ts"
import { eventually, listeningNode, temporaryFolder } from "../../support/nodes.ts"
import { scriptedPeer } from "../../support/scripted-peer.ts"
import { bundled } from "../crash/bundle.ts"

const listener = bundled("../limits/listener.ts")

const cappedNode = async () => {
  const caps = [`--data=${512 * 2 ** 20}`, "--cpu=60"]
  const child = spawn("prlimit", [...caps, process.execPath, listener, temporaryFolder()], {
    stdio: ["ignore", "pipe", "inherit"],
  })
  const closed = once(child, "close")
  onTestFinished(async () => {
    child.kill("SIGKILL")
    await closed
  })
  const lines = []
  createInterface(child.stdout).on("line", (line) => lines.push(JSON.parse(line)))
  await eventually(() => expect(lines).not.toEqual([]))
  const [{ address, repo }] = lines
  const clonedRepo = async () =>
    (await (await listeningNode("bob")).repos.clone(repo, { seeds: [address] })).id
  return { address, repo, refusals: lines, clonedRepo }
}

const gossip = (data: Uint8Array) => encodeFrame("outbound", { kind: "gossip", data })

test("frames and announcements past their limits are refused", async () => {
  const { address, repo, refusals, clonedRepo } = await cappedNode()
  const many = (item, countMax: number) => Array.from({ length: countMax + 1 }, () => item)
  const about = { version: 1, features: 1n, alias: "a", nonce: 0n, agent: "/a/" }
  const statementsOf = (id) => [
    { type: "inventory", repos: many(repo, limits.inventoryReposMax) },
    { type: "refs", repo, refs: many([id, "1".repeat(40)], limits.announcedRefsMax) },
    { type: "node", ...about, addresses: many({ host: "192.0.2.1", port: 1 }, limits.announcedAddressesMax) },
  ]
  // One repository more no longer fits a frame.
  for (const [index, reason] of ["bad-frame", "bad-message", "bad-message"].entries()) {
    const peer = await scriptedPeer(address)
    peer.write(gossip(peer.signed({ ...statementsOf(peer.id)[index], timestamp: Date.now() }).bytes))
    await eventuallyHas(refusals, { node: peer.id, reason })
  }
  const peer = await scriptedPeer(address)
  const data = Buffer.alloc(limits.frameSizeMaxBytes + 1)
  peer.write(encodeFrame("outbound", { kind: "git", stream: gitStreamId("outbound", 1), parts: [data] }))
  await eventuallyHas(refusals, { node: peer.id, reason: "bad-frame" })
  expect(await clonedRepo()).toBe(repo)
})

test("handshakes that are never finished make way for others, and the rest time out", async () => {
  const { address, repo, clonedRepo } = await cappedNode()
  const count = 4 * limits.unfinishedHandshakesMax
  let closedCount = 0
  for (let made = 0; made < count; made++) {
    const socket = connect(Number(address.split(":").at(-1)), "127.0.0.1")
    socket.on("error", () => {}).on("close", () => closedCount++)
    await once(socket.resume(), "connect")
    socket.write("x")
  }
  expect(await clonedRepo()).toBe(repo)
  expect(closedCount).toBeGreaterThanOrEqual(count - limits.unfinishedHandshakesMax)
  await eventually(() => expect(closedCount).toBe(count))
})

test("a connection past the limit is refused, and there is room again once one ends", async () => {
  const { address, repo, refusals, clonedRepo } = await cappedNode()
  const peers = []
  while (peers.length < 128) peers.push(await scriptedPeer(address))
  await Promise.all(peers.map(({ caughtUp }) => caughtUp()))
  await eventuallyHas(refusals, { node: (await scriptedPeer(address)).id, reason: "connection-limit" })
  await peers[0].close()
  expect(await clonedRepo()).toBe(repo)
})

test("a request for a pack that never ends is cut off, on every stream of a peer", async () => {
  const { address, repo, clonedRepo } = await cappedNode()
  const peer = await scriptedPeer(address)
  const wants = encodePackets(Array.from({ length: 30 }, () => `want ${"1".repeat(60_000)}\n`))
  for (let number = 1; number <= limits.servedStreamsPerPeerMax; number++) {
    const stream = gitStreamId("outbound", number)
    const writeGit = (data) =>
      peer.writeInTurn(encodeFrame("outbound", { kind: "git", stream, parts: [data] }))
    await peer.writeInTurn(encodeFrame("outbound", { kind: "control", command: "open", stream }))
    await writeGit(encodePackets([uploadPackRequest(repo)]))
    for (
      let sizeBytes = 0;
      sizeBytes <= limits.gitRequestSizeMaxBytes + wants.length;
      sizeBytes += wants.length
    )
      await writeGit(wants)
    await eventually(() => expect(peer.frames).toContainEqual({ kind: "control", command: "close", stream }))
  }
  expect(await clonedRepo()).toBe(repo)
})

test("a peer that asks for pongs and reads none is dropped", async () => {
  const { address, repo, refusals, clonedRepo } = await cappedNode()
  const peer = await scriptedPeer(address, { isDeaf: true })
  const ping = gossip(encodeMessage({ type: "ping", pongSizeBytes: 65_000, sizeBytes: 0 }))
  peer.write(Buffer.concat(Array.from({ length: 20_000 }, () => ping)))
  await eventuallyHas(refusals, { node: peer.id, reason: "not-reading" })
  expect(await clonedRepo()).toBe(repo)
})
