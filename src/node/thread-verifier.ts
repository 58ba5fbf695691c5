/** Checks signatures on a second thread, which starts on first use and ends when idle. */
import { createRequire } from "node:module"
import type { Worker } from "node:worker_threads"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { publicKeyOf } from "../core/ids.ts"
import { type SignedMessage, verifySignature } from "../core/signature.ts"
import type { VerifyBatch } from "../ports/signer.ts"

const idleMaxMs = 2000

// Text and not a file, so that it survives bundling. Each record is a key, a signature and a message.
const program = `
  const { parentPort, workerData } = require("node:worker_threads")
  const verify = require(workerData).crypto_sign_verify_detached
  parentPort.on("message", ({ bytes, ends }) => parentPort.postMessage(ends.map((end, index) => {
    const record = bytes.subarray(ends[index - 1] ?? 0, end)
    return verify(record.subarray(32, 96), record.subarray(96), record.subarray(0, 32))
  })))`

const recordsOf = (messages: readonly SignedMessage[]) => {
  let end = 0
  const ends = messages.map(({ message }) => (end += 96 + message.length))
  const bytes = new Uint8Array(end)
  messages.forEach(({ signer, signature, message }, index) => {
    const start = ends[index - 1] ?? 0
    bytes.set(publicKeyOf(signer), start)
    bytes.set(signature, start + 32)
    bytes.set(message, start + 96)
  })
  return { bytes, ends }
}

/** `undefined` says that the thread has gone. */
type Answer = (verdicts: boolean[] | undefined) => void

class VerifierThread {
  private worker: Worker | undefined
  private waiting: Answer[] = []
  private idleTimer: NodeJS.Timeout | undefined

  ask(messages: readonly SignedMessage[], answer: Answer): void {
    clearTimeout(this.idleTimer)
    this.waiting.push(answer)
    try {
      ;(this.worker ??= this.start()).postMessage(recordsOf(messages))
    } catch {
      void this.stop()
    }
  }

  async stop(): Promise<void> {
    const { worker, waiting } = this
    ;[this.worker, this.waiting] = [undefined, []]
    clearTimeout(this.idleTimer)
    for (const answer of waiting) answer(undefined)
    await worker?.terminate()
  }

  private start(): Worker {
    const load = createRequire(import.meta.url)
    const threads = load("node:worker_threads") as typeof import("node:worker_threads")
    const worker = new threads.Worker(program, {
      eval: true,
      execArgv: [],
      workerData: load.resolve("sodium-native"),
    })
    const ifCurrent =
      <A>(handle: (value: A) => void) =>
      (value: A) =>
        this.worker === worker ? handle(value) : undefined
    const stop = ifCurrent(() => void this.stop())
    const deliver = ifCurrent((verdicts: boolean[]) => {
      const answer = this.waiting.shift()
      if (this.waiting.length === 0) this.idleTimer = setTimeout(stop, idleMaxMs)
      answer?.(verdicts)
    })
    return worker.on("message", deliver).on("error", stop).on("exit", stop)
  }
}

/** Where no thread can run, the same check runs here. */
export const openThreadVerifier: Effect.Effect<VerifyBatch, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync(() => new VerifierThread()),
  (thread) => Effect.promise(() => thread.stop()),
).pipe(
  Effect.map((thread) => (messages) => {
    const here = Effect.forEach(messages, ({ signer, message, signature }) =>
      Effect.as(Effect.yieldNow, verifySignature(signer, message, signature)),
    )
    // The thread finds the parts of a record by their lengths.
    if (messages.some(({ signature }) => signature.length !== 64)) return here
    return Effect.callback((resume) =>
      thread.ask(messages, (verdicts) => resume(verdicts ? Effect.succeed(verdicts) : here)),
    )
  }),
)
