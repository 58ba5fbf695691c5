/** Gives each write the key and the time that its caller set, and answers one that is repeated. */
import * as Effect from "effect/Effect"
import { declarationOf } from "../../api/call-table.ts"
import { type AnyCall, asWrite, type HandleKind, mapCalls } from "../../api/handle.ts"
import type { NodeCalls } from "../../api/node.ts"
import { hasFields, type Keys } from "../../api/unknown-keys.ts"
import {
  checkedWriteOptions,
  writeOptionKeys,
  type WriteOptions,
  writeOptionsIn,
} from "../../api/write-options.ts"
import { digestOf } from "../../core/digest.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { datedAt } from "../caller.ts"
import type { Rows } from "../log/table.ts"
import { transactionId } from "../views/transactions.ts"
import { CurrentKey, type FirstWrite, orFirstResult } from "../write/idempotency.ts"
import { rereadsOf } from "./rereads.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

interface Repeatable<A> {
  /** What a repeat must have in common with the first call. */
  readonly request: unknown
  readonly keepsResult: boolean
  readonly repeat: (first: FirstWrite) => Call<A>
}

const digestOfRequest = (request: unknown) =>
  Effect.try({
    try: () => digestOf(request),
    catch: () => new InvalidInput({ message: "An argument holds itself, or is nested too deeply." }),
  })

export const underOptions = Effect.fnUntraced(function* <A>(
  rows: Rows,
  options: WriteOptions,
  write: Call<A>,
  { request, keepsResult, repeat }: Repeatable<A>,
): Effect.fn.Return<A, SapwoodError> {
  const { idempotencyKey, writtenAt } = yield* checkedWriteOptions(options)
  const dated = datedAt(write, writtenAt)
  if (idempotencyKey === undefined) return yield* dated
  const key = { name: digestOf(idempotencyKey), request: yield* digestOfRequest(request), keepsResult }
  return yield* Effect.provideService(orFirstResult(rows, dated, repeat), CurrentKey, key)
})

/** Keys that the call ignores make no difference, and neither do its time and an object with nothing else. */
const argumentsOf = (parameters: readonly unknown[], keys: Keys): unknown[] =>
  parameters.flatMap((given) => {
    if (!hasFields(given)) return given === undefined ? [] : [given]
    const names = Object.keys(keys).filter((name) => given[name] !== undefined && !(name in writeOptionKeys))
    return names.length === 0 ? [] : [Object.fromEntries(names.map((name) => [name, given[name]]))]
  })

/** A copy of a node whose writes take `WriteOptions`. */
export const withWriteOptions = (node: NodeCalls<"effect">, rows: Rows): NodeCalls<"effect"> => {
  const rereads = rereadsOf(node, rows)
  const stored = ({ result, sequence }: FirstWrite) =>
    Effect.succeed(
      asWrite({ ...(result as object), transaction: transactionId(sequence) }, node.transactions),
    )

  const wrap = (call: AnyCall, path: string, handle: HandleKind): AnyCall => {
    // A collection runs on its caller's side, and hands its options to the engine with each operation.
    if (handle.kind === "collection" || !declarationOf(path).isWrite) return call
    return (...parameters) => {
      const [options, write] = [writeOptionsIn(parameters), call(...parameters) as Call<unknown>]
      if (options === undefined) return write
      const reread = rereads[path]
      return underOptions(rows, options, write, {
        request: [path, handle, argumentsOf(parameters, declarationOf(path).keys)],
        keepsResult: reread === undefined,
        // A handle in the first result has been wrapped by now, and so must this one be.
        repeat: (first) =>
          Effect.map(reread?.(first, parameters) ?? stored(first), (result) => mapCalls(result, wrap)),
      })
    }
  }
  return mapCalls(node, wrap) as NodeCalls<"effect">
}
