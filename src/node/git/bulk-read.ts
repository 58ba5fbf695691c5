/**
 * Has Git read many objects, which takes it a third of the time that `node:zlib` does, and on another core. Git only
 * saves time here: whatever it does not give, for any reason, is read in this process.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { asBuffer } from "../../primitives/native/bytes.ts"
import { fillGaps } from "../../core/gaps.ts"
import type { GitObject, ObjectType } from "../../core/git/object.ts"
import type { Oid } from "../../core/ids.ts"
import { ByteQueue } from "../../core/wire/byte-queue.ts"
import type { GitCall, GitProgram } from "./git-program.ts"
import type { ObjectReader } from "../../ports/git-store.ts"

type Read = ObjectReader["read"]
type Answers = (GitObject | undefined)[]

// To ask for fewer than these does not pay for starting Git, or for a round trip to it.
const startingCountMin = 128
const askedCountMin = 16
// Git sends an object whether or not it is wanted, and those that are keep the bytes around them alive.
const unwantedMaxBytes = 1024 * 1024
const headerSizeMaxBytes = 80

const headerPattern = /(.{40}) (?:missing|(blob|tree|commit|tag) (\d{1,12}))\n/y

interface Exchange {
  readonly oids: readonly Oid[]
  readonly sizeMaxBytes: number
  readonly answers: Answers
  unwantedBytes: number
}

/** Moves whole answers out of `bytes`. Gives false if Git is of no more use. */
const takeAnswers = (bytes: ByteQueue, exchange: Exchange): boolean => {
  const { oids, sizeMaxBytes, answers } = exchange
  const all = asBuffer(bytes.peek(bytes.sizeBytes))
  const text = all.toString("latin1")
  let offset = 0
  for (let oid; (oid = oids[answers.length]);) {
    headerPattern.lastIndex = offset
    const header = headerPattern.exec(text)
    if (header === null && text.length - offset < headerSizeMaxBytes && !text.includes("\n", offset)) break
    if (header?.[1] !== oid) return false
    const type = header[2] as ObjectType | undefined
    const sizeBytes = Number(header[3] ?? 0)
    const unwantedBytes = exchange.unwantedBytes + (sizeBytes > sizeMaxBytes ? sizeBytes : 0)
    if (unwantedBytes > unwantedMaxBytes) return false
    const dataStart = headerPattern.lastIndex
    const end = type === undefined ? dataStart : dataStart + sizeBytes + 1
    if (end > all.length) break
    const isWanted = type !== undefined && sizeBytes <= sizeMaxBytes
    answers.push(isWanted ? { oid, type, data: all.subarray(dataStart, end - 1) } : undefined)
    exchange.unwantedBytes = unwantedBytes
    offset = end
  }
  bytes.takeParts(offset)
  return true
}

/** Before Git 2.36 this ends at once, since there is no `--batch-command`. */
const startReader = Effect.fnUntraced(function* (program: GitProgram, view: Partial<GitCall>) {
  const scope = yield* Scope.fork(yield* Effect.scope)
  const call = { ...view, command: ["cat-file", "--batch-command", "--buffer"] }
  const git = yield* Scope.provide(program.start(call), scope)
  const pull = yield* Scope.provide(Stream.toPull(git.output), scope)
  const bytes = new ByteQueue()
  /** Gives fewer answers than ids if Git is of no more use, and then ends it. */
  return Effect.fnUntraced(function* (oids: readonly Oid[], sizeMaxBytes: number) {
    const answers: Answers = []
    const exchange = { oids, sizeMaxBytes, answers, unwantedBytes: 0 }
    yield* git.write([Buffer.from(`contents ${oids.join("\ncontents ")}\nflush\n`)])
    while (takeAnswers(bytes, exchange) && answers.length < oids.length) {
      const chunks = yield* Effect.orElseSucceed(pull, () => [])
      if (chunks.length === 0) break
      for (const chunk of chunks) bytes.push(chunk)
    }
    if (answers.length < oids.length) yield* Scope.close(scope, Exit.void)
    return answers
  })
})

/** `view` says where Git finds the objects, if it can. */
export const bulkRead = (
  program: GitProgram,
  view: () => Partial<GitCall> | undefined,
  read: Read,
): Effect.Effect<Read, never, Scope.Scope> =>
  Effect.map(Effect.scope, (scope) => {
    let ask: Effect.Success<ReturnType<typeof startReader>> | undefined
    let hasStarted = false
    const readByGit = Effect.fnUntraced(function* (oids: readonly Oid[], sizeMaxBytes: number) {
      const where = hasStarted ? undefined : view()
      hasStarted ||= where !== undefined
      const asking = where
        ? yield* Effect.orElseSucceed(Scope.provide(startReader(program, where), scope), () => undefined)
        : ask
      // It is put back only after a whole exchange, so a call that overlaps or follows an interruption goes without.
      ask = undefined
      const answers = asking ? yield* asking(oids, sizeMaxBytes) : []
      if (answers.length === oids.length) ask = asking
      return yield* fillGaps(oids, answers, (rest) => read(rest, sizeMaxBytes))
    })
    return (oids, sizeMaxBytes) =>
      oids.length < (hasStarted ? askedCountMin : startingCountMin)
        ? read(oids, sizeMaxBytes)
        : readByGit(oids, sizeMaxBytes)
  })
