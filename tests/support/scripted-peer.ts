/** A peer that says exactly what a test tells it to, and records all that it is told. */
import { spawn } from "node:child_process"
import { randomBytes } from "node:crypto"
import { cpSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Result from "effect/Result"
import * as Scope from "effect/Scope"
import { expect, onTestFinished } from "vitest"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { ByteQueue } from "../../src/core/wire/byte-queue.ts"
import { matchEverything } from "../../src/core/wire/filter.ts"
import { encodeFrame, type Frame, gitStreamId, takeFrame } from "../../src/core/wire/frame.ts"
import {
  decodeMessage,
  encodeMessage,
  encodeStatement,
  makeAnnouncement,
  type Message,
  type Statement,
} from "../../src/core/wire/message.ts"
import { encodePackets, takePacket, uploadPackRequest } from "../../src/core/wire/pkt-line.ts"
import type { RepoId, Transport } from "../../src/index.ts"
import { tcp } from "../../transports/tcp/index.ts"
import { eventually, temporaryFolder } from "./nodes.ts"

export interface ScriptedPeerOptions {
  readonly transport?: Transport
  readonly keySeed?: Uint8Array
  /** A bare repository that Git serves, whichever one is asked for. Without it, every stream is refused. */
  readonly serving?: string
  /** Falls silent on a stream once this is in what Git has written. */
  readonly stallsAt?: string
  /** Closes a stream instead of taking a request, or of giving an answer, if this says so. */
  readonly closesAt?: (text: string, side: "request" | "answer") => boolean
  /** Reads nothing. */
  readonly isDeaf?: boolean
}

/** Another node's repository, as files that a test may change before a scripted peer serves them. */
export const copyOf = async (repo) => {
  const path = join(temporaryFolder(), "served")
  cpSync((await repo.info()).path, path, { recursive: true })
  return path
}

const uploadPack = (path: string, onOutput: (bytes: Buffer) => void) => {
  const env = { PATH: process.env.PATH, GIT_PROTOCOL: "version=2", GIT_CONFIG_GLOBAL: "/dev/null" }
  const child = spawn("git", ["upload-pack", "--strict", path], { env, stdio: ["pipe", "pipe", "ignore"] })
  child.stdout.on("data", onOutput)
  child.stdin.on("error", () => {})
  onTestFinished(() => void child.kill())
  const opening = new ByteQueue()
  let isOpen = false
  return (bytes: Uint8Array) => {
    opening.push(bytes)
    isOpen ||= Result.getOrThrow(takePacket(opening)) !== undefined
    if (isOpen && opening.sizeBytes > 0) child.stdin.write(opening.take(opening.sizeBytes))
  }
}

export const scriptedPeer = async (address: string, options: ScriptedPeerOptions = {}) => {
  const { transport = tcp(), keySeed = randomBytes(32), serving, stallsAt, closesAt, isDeaf } = options
  const { id, sign } = keyPairFromSeed(keySeed)
  const scope = Scope.makeUnsafe()
  onTestFinished(() => Effect.runPromise(Scope.close(scope, Exit.void)))
  const starting = transport.start({ id, seed: Effect.succeed(keySeed), accept: () => {} })
  const { dial } = await Effect.runPromise(Scope.provide(starting, scope))
  const connection = await Effect.runPromise(dial(address))

  const write = (bytes: Uint8Array) => void Effect.runFork(connection.write(bytes))
  const writeFrame = (frame: Frame) => write(encodeFrame("outbound", frame))
  const send = (message: Message) => writeFrame({ kind: "gossip", data: encodeMessage(message) })
  const signed = (statement: Statement) => {
    const body = encodeStatement(statement)
    return makeAnnouncement(id, statement, body, sign(body))
  }

  const [chunks, frames, messages] = [[] as Uint8Array[], [] as Frame[], [] as Message[]]
  const served = new Map<number, (bytes: Uint8Array) => void>()
  const onFrame = (frame: Frame) => {
    frames.push(frame)
    if (frame.kind === "gossip") return void messages.push(Result.getOrThrow(decodeMessage(frame.data)))
    const { stream } = frame
    if (frame.kind === "git") return served.get(stream)?.(Buffer.concat(frame.parts))
    if (frame.command !== "open") return
    if (serving === undefined) return writeFrame({ kind: "control", command: "close", stream })
    let isStalled = false
    const goesOn = (data: Uint8Array, side: "request" | "answer") => {
      if (served.has(stream) && closesAt?.(data.toString(), side) && served.delete(stream))
        writeFrame({ kind: "control", command: "close", stream })
      return served.has(stream)
    }
    const toGit = uploadPack(serving, (data) => {
      isStalled ||= stallsAt !== undefined && data.includes(stallsAt)
      if (!isStalled && goesOn(data, "answer")) writeFrame({ kind: "git", stream, parts: [data] })
    })
    served.set(stream, (data) => goesOn(data, "request") && toGit(data))
  }

  const readAll = async () => {
    const queue = new ByteQueue()
    for (let chunk; (chunk = await Effect.runPromise(connection.read));) {
      chunks.push(chunk)
      queue.push(chunk)
      for (let frame; (frame = Result.getOrThrow(takeFrame(queue)));) onFrame(frame)
    }
  }

  let [pings, streams] = [0, 0]
  /** Returns once the node has handled everything that was sent before. */
  const caughtUp = async () => {
    const sizeBytes = ++pings
    send({ type: "ping", pongSizeBytes: sizeBytes, sizeBytes: 0 })
    await eventually(() => expect(messages).toContainEqual({ type: "pong", sizeBytes }))
  }

  return {
    id,
    frames,
    messages,
    write,
    /** Waits while the node is behind. */
    writeInTurn: (bytes: Uint8Array) => Effect.runPromise(connection.write(bytes)),
    send,
    signed,
    caughtUp,
    ended: isDeaf ? undefined : readAll(),
    close: () => Effect.runPromise(connection.close),
    received: () => Buffer.concat(chunks),
    /** The statements of one type that it has been sent, with their authors. */
    heard: (type: Statement["type"]) =>
      messages.flatMap((message) =>
        message.type === "announcement" && message.statement.type === type
          ? [{ author: message.author, ...message.statement }]
          : [],
      ),
    /** Introduces itself, and asks for all that the node has ever heard. */
    greet: (repos: readonly RepoId[] = [], fields = {}) => {
      const timestamp = Date.now()
      const about = {
        version: 1,
        features: 1n,
        alias: "scripted",
        addresses: [],
        nonce: 0n,
        agent: "/script/",
      }
      send(signed({ type: "node", timestamp, ...about, ...fields }))
      send(signed({ type: "inventory", timestamp, repos }))
      send({ type: "subscribe", filter: matchEverything(), since: 0, until: Infinity })
      return caughtUp()
    },
    /** Opens a Git stream and ends it again. Gives what the node said on it. */
    askFor: async (repo: RepoId) => {
      const stream = gitStreamId("outbound", ++streams)
      writeFrame({ kind: "control", command: "open", stream })
      writeFrame({ kind: "git", stream, parts: [encodePackets([uploadPackRequest(repo), "flush"])] })
      await eventually(() => expect(frames).toContainEqual({ kind: "control", command: "close", stream }))
      return Buffer.concat(
        frames.flatMap((frame) => (frame.kind === "git" && frame.stream === stream ? frame.parts : [])),
      ).toString()
    },
  }
}
