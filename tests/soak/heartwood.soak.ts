/** Ten minutes beside Heartwood. `SOAK_MINUTES` sets another length. */
import { setTimeout as sleep } from "node:timers/promises"
import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { ByteQueue } from "../../src/core/wire/byte-queue.ts"
import { type Frame, takeFrame } from "../../src/core/wire/frame.ts"
import { secondSizeBytes } from "../../transports/tcp/handshake.ts"
import { decodeMessage } from "../../src/core/wire/message.ts"
import type { Transport } from "../../src/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { cloneWith, sessionsOf } from "../interop/network/support.ts"
import { heartwoodNode } from "../support/heartwood.ts"
import { recordEvents } from "../support/network.ts"
import { eventually, git, offlineNode, workingCopy } from "../support/nodes.ts"
import { wiretap } from "../support/wiretap.ts"

const durationMs = Number(process.env.SOAK_MINUTES ?? 10) * 60_000
const commentsPerIssue = 20

/** Loopback is exempt from rate limits, so the engine is told that its peers are elsewhere. */
const asIfRemote = (transport: Transport): Transport => ({
  ...transport,
  start: (local) =>
    transport.start({
      ...local,
      accept: (connection) => local.accept({ ...connection, host: `${connection.peer}.invalid` }),
    }),
})

const framesIn = (bytes: Uint8Array) => {
  const [queue, frames] = [new ByteQueue(), [] as Frame[]]
  queue.push(bytes)
  for (let frame; (frame = Result.getOrThrow(takeFrame(queue)));) frames.push(frame)
  return frames
}

/** Heartwood mishandles a timestamp of zero, a range that ends before it begins, and frames that are empty or too long. */
const expectSafe = (frames: readonly Frame[]) => {
  const sizes = frames.flatMap((frame) =>
    frame.kind === "control"
      ? []
      : [frame.kind === "git" ? Buffer.concat(frame.parts).length : frame.data.length],
  )
  expect(sizes.filter((size) => size === 0 || size > 65_536)).toEqual([])
  const messages = frames.flatMap((frame) =>
    frame.kind === "gossip" ? [Result.getOrThrow(decodeMessage(frame.data))] : [],
  )
  expect(messages.filter(({ type, since, until }) => type === "subscribe" && since > until)).toEqual([])
  const statements = messages.flatMap(({ statement }) => statement ?? [])
  expect(statements.filter(({ timestamp }) => timestamp <= 0 || timestamp > Date.now() + 60_000)).toEqual([])
  const stamps = statements.flatMap(({ type, timestamp }) => (type === "refs" ? [timestamp] : []))
  expect(stamps).toEqual([...new Set(stamps)].sort((a, b) => a - b))
  return messages.length
}

test(
  "Heartwood keeps one connection to us under steady writes, and another with nothing to say",
  { timeout: durationMs + 300_000 },
  async () => {
    // Heartwood limits a host that it dials by name. This gives it the tighter of its two default buckets.
    const bucket = { fillRate: 5, capacity: 1024 }
    const node = { log: "DEBUG", limits: { rate: { inbound: bucket, outbound: bucket } } }
    const [busy, idle] = [await heartwoodNode("busy", { node }), await heartwoodNode("idle", { node })]
    const ours = await offlineNode("sam", { transports: [asIfRemote(tcp({ listen: "127.0.0.1:0" }))] })
    const events = recordEvents(ours)
    const repo = await ours.repos.init({ path: workingCopy(), name: "orchard" })
    const tap = await wiretap(ours.addresses[0])
    await busy.connect(tap.address.replace("127.0.0.1", "localhost"))
    await idle.connect(ours.addresses[0])
    const cwd = await cloneWith(busy, repo.id)
    const sessions = await Promise.all([busy, idle].map(sessionsOf))

    const end = Date.now() + durationMs
    const writes = { ours: 0, theirs: 0 }
    const writeOurs = async () => {
      for (let issue = ""; Date.now() < end; await sleep(200)) {
        if (writes.ours++ % commentsPerIssue === 0)
          issue = (await repo.issues.open({ title: `Ours ${writes.ours}` })).id
        else await repo.issues.comment(issue, { body: `Comment ${writes.ours}` })
      }
    }
    const writeTheirs = async () => {
      for (; Date.now() < end; await sleep(5000))
        await busy.rad(["issue", "open", "--title", `Theirs ${++writes.theirs}`, "--description", "x"], {
          cwd,
        })
    }
    await Promise.all([writeOurs(), writeTheirs()])

    await (await repo.issues.open({ title: "Last" })).confirmed()
    const refsIn = (storage: string) =>
      git(storage, "for-each-ref", "refs/namespaces/*/refs/rad/sigrefs", "refs/namespaces/*/refs/cobs/**")
    await eventually(async () =>
      expect(refsIn((await repo.info()).path)).toBe(refsIn(busy.storageOf(repo.id))),
    )
    expect((await repo.issues.counts()).open).toBe(
      Math.ceil(writes.ours / commentsPerIssue) + writes.theirs + 1,
    )

    expect(await Promise.all([busy, idle].map(sessionsOf))).toEqual(sessions)
    expect(JSON.stringify((await busy.control("debug")).rateLimiter)).toContain("localhost")
    for (const user of [busy, idle])
      expect(user.log().match(/.*(Disconnect(ed|ing) |Rate limiting|misbehav|penal).*/g)).toBeNull()
    expect(events.filter(({ type }) => type === "peerDisconnected" || type === "peerRefused")).toEqual([])
    expect(await ours.check()).toEqual([])
    const messages = expectSafe(framesIn(tap.fromListener().subarray(secondSizeBytes)))
    console.info({ writes, messages, counters: await ours.counters() })
  },
)
