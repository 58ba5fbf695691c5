/**
 * Writes that happen once. A key is stored in the event of its write, so it is exactly as durable. A call whose key is
 * taken fails, in its turn or before it, and `orFirstResult` turns that failure into the result of the first call.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { digestOf } from "../../core/digest.ts"
import { type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { type KeyRow, transactions, type TransactionRow, usedKeys } from "../views/transactions.ts"

type Call<A> = Effect.Effect<A, SapwoodError>

export interface Key {
  /** The digest of the caller's text. */
  readonly name: Oid
  /** The digest of the call and its arguments. */
  readonly request: Oid
  /** False if a repeat reads its result from the views. */
  readonly keepsResult: boolean
}

/** The key of the call in progress. */
export const CurrentKey = Context.Reference<Key | undefined>("sapwood/Key", { defaultValue: () => undefined })

export type FirstWrite = TransactionRow & Pick<KeyRow, "result">

export const keyTaken = (): WriteRefused =>
  new WriteRefused({
    reason: "invalid",
    message: "This idempotency key was used for another write. Give each write a key of its own.",
  })

/** The write that was made under the current key, if any. Fails if another request made it. */
export const firstWrite = Effect.fnUntraced(function* (
  rows: Rows,
): Effect.fn.Return<FirstWrite | undefined, SapwoodError> {
  const key = yield* CurrentKey
  const used = key && (yield* usedKeys.get(rows, [key.name]))
  if (used === undefined) return undefined
  if (used.request !== key?.request) return yield* keyTaken()
  const row = yield* transactions.get(rows, [used.sequence])
  return row && { ...row, result: used.result }
})

export const orFirstResult = <A>(
  rows: Rows,
  call: Call<A>,
  repeat: (first: FirstWrite) => Call<A>,
): Call<A> =>
  Effect.catch(call, (error) =>
    Effect.flatMap(firstWrite(rows), (first) => (first ? repeat(first) : Effect.fail(error))),
  )

/** A call that writes more than once gives its key to the write that decides, and one made from it to each other. */
export const asStep = <A>(step: string, work: Call<A>): Call<A> =>
  Effect.updateService(work, CurrentKey, (key) => key && { ...key, name: digestOf([key.name, step]) })
