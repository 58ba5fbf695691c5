/**
 * Objects of a user's own type. Their reducer runs on the caller's side, over the histories that the engine keeps,
 * so no view depends on user code, and the type works through the control socket too.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Semaphore from "effect/Semaphore"
import { type CobType, reducerOf } from "../../api/cob-type.ts"
import type { CobCollection, Cobs, CobWriteOptions } from "../../api/cobs.ts"
import { asWrite, handle } from "../../api/handle.ts"
import { codecOf, isBuiltIn } from "../../core/cob/built-in.ts"
import { encodeActions, refusal } from "../../core/cob/encode-actions.ts"
import { applyContinuation, continuation, type Evaluation } from "../../core/cob/evaluate.ts"
import { type Operation, trialOperation } from "../../core/cob/operation.ts"
import { applyOperation, isPruning } from "../../core/cob/reducer.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { explain, fold, noObject, stateAsOf } from "./explain.ts"

export type RawCobs = Omit<Cobs<"effect">, "of">

const objectsRememberedMax = 1024
const conflictRetriesMax = 100

const makeCollection = <State, Action>(
  cobs: RawCobs,
  self: NodeId,
  type: CobType<State, Action>,
): CobCollection<State, Action, "effect"> => {
  type Known = Evaluation<{ value: State }> & {
    readonly id: Oid
    readonly version: number
    readonly heads: readonly Oid[]
  }
  const reducer = reducerOf(type)
  const encode = Schema.encodeUnknownEffect(Schema.Array(type.action))
  const remembered = new Map<string, Known>()
  // Each write has to see the one before it, so that the reducer can refuse it.
  const turns = Semaphore.makeUnsafe(1)

  const foldable = (id: string) =>
    Effect.map(cobs.history(type.name, id), (history) => ({
      ...history,
      reducer,
      context: undefined,
      entries: new Map(history.entries.map((entry) => [entry.id, entry])),
    }))

  const continued = Effect.fnUntraced(function* (known: Known) {
    const { version, heads, entries } = yield* cobs.history(type.name, known.id, [
      ...known.frontier.ends,
      ...known.heads,
    ])
    if (version === known.version) return known
    const next = known.state && continuation(reducer, known.frontier, heads, entries)
    const evaluation = known.state && next && applyContinuation(reducer, undefined, known.state, next)
    return evaluation && { ...evaluation, id: known.id, version, heads }
  })

  const current = Effect.fnUntraced(function* (id: string): Effect.fn.Return<Known, SapwoodError> {
    const before = remembered.get(id)
    let known = before && (yield* continued(before))
    if (known === undefined) {
      const history = yield* foldable(id)
      known = { ...(yield* fold(history)), id: history.id, version: history.version, heads: history.heads }
    }
    if (remembered.size >= objectsRememberedMax) remembered.clear()
    remembered.set(known.id, known)
    return known
  })

  const write = Effect.fnUntraced(function* (
    known: Known | undefined,
    given: readonly Action[],
    options: CobWriteOptions = {},
  ) {
    if (isBuiltIn(type.name)) return yield* new InvalidInput({ message: `${type.name} is a built-in type.` })
    if (known !== undefined && known.state === undefined) return yield* noObject(known.id)
    const actions = yield* Effect.mapError(
      encode(given),
      ({ message }) => new InvalidInput({ message: `Invalid action: ${message}` }),
    )
    const { texts, related } = yield* Effect.fromResult(encodeActions(codecOf(type.name), actions))
    const parents = known?.frontier.tips ?? []
    // A trial run. The operation's id is not known until it is signed.
    const seconds = String(Math.floor((yield* Clock.currentTimeMillis) / 1000))
    const operation: Operation = { ...trialOperation(type.name, self, texts), parents, related, seconds }
    const { rejection } = applyOperation(reducer, known?.state, {
      operation,
      context: undefined,
      concurrent: () => [],
    })
    if (isPruning(rejection)) return yield* refusal(rejection)
    const message = options.message ?? (known ? "Update" : "Create")
    return yield* cobs.write(type.name, {
      ...options,
      message,
      actions,
      parents,
      object: known?.id,
      version: known?.version,
    })
  })

  const get: CobCollection<State, Action, "effect">["get"] = Effect.fnUntraced(function* (id, options) {
    if (options?.asOf !== undefined) {
      const history = yield* foldable(id)
      return { id: history.id, state: (yield* stateAsOf(history, options.asOf)).value }
    }
    const known = yield* current(id)
    return known.state ? { id: known.id, state: known.state.value } : yield* noObject(known.id)
  })

  const calls: CobCollection<State, Action, "effect"> = {
    get,
    list: Effect.fnUntraced(function* () {
      const all = yield* Effect.forEach(yield* cobs.list(type.name), (id) => current(id))
      return all.flatMap(({ id, state }) => (state ? [{ id, state: state.value }] : []))
    }),
    explain: (id) => Effect.flatMap(foldable(id), explain),
    create: Effect.fnUntraced(function* (actions, options) {
      const made = yield* write(undefined, actions, options)
      return asWrite(
        { ...(yield* get(made.id)), transaction: made.transaction },
        { confirmed: (_, wait) => made.confirmed(wait) },
      )
    }),
    update: (id, actions, options) =>
      Effect.flatMap(current(id), (known) => write(known, actions, options)).pipe(
        Effect.retry({
          times: conflictRetriesMax,
          while: (error) => error._tag === "WriteRefused" && error.reason === "conflict",
        }),
        (attempts) => turns.withPermit(attempts),
      ),
  }
  return handle({ kind: "collection" }, calls)
}

/** Adds `of` to the raw calls, on whichever side of the control socket they are. */
export const withCollections = (self: NodeId, cobs: RawCobs): Cobs<"effect"> => {
  const collections = new WeakMap<object, unknown>()
  return {
    ...cobs,
    of: <State, Action>(type: CobType<State, Action>) => {
      if (!collections.has(type)) collections.set(type, makeCollection(cobs, self, type))
      return collections.get(type) as CobCollection<State, Action, "effect">
    },
  }
}
