/** Writes objects of a user's own type. Each operation has a trial run through the reducer before it is signed. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Semaphore from "effect/Semaphore"
import { encodeFor } from "../../api/cob-encoding.ts"
import type { CustomReducer } from "../../api/cob-reducer.ts"
import type { CobDefinition } from "../../api/cob-type.ts"
import type { CobWriteOptions } from "../../api/cobs.ts"
import type { RepoInfo } from "../../api/repos.ts"
import type { Write } from "../../api/transactions.ts"
import { isBuiltIn } from "../../core/cob/built-in.ts"
import { refusal } from "../../core/cob/encode-actions.ts"
import { type Operation, trialOperation } from "../../core/cob/operation.ts"
import { applyOperation, isPruning } from "../../core/cob/reducer.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import { verified } from "../../core/identity/doc.ts"
import type { NodeId } from "../../core/ids.ts"
import type { Folder, RawCobs } from "./custom-fold.ts"
import { noObject } from "./explain.ts"
import type { Known } from "./known-object.ts"

/** What a collection needs of its repository, on whichever side of the control socket that is. */
export interface Host {
  readonly self: NodeId
  readonly cobs: RawCobs
  readonly info: () => Effect.Effect<RepoInfo, SapwoodError>
}

type Writing = Effect.Effect<Write<"effect">, SapwoodError>

export interface CustomWriter {
  create(this: void, actions: readonly unknown[], options?: CobWriteOptions): Writing
  update(this: void, id: string, actions: readonly unknown[], options?: CobWriteOptions): Writing
}

const conflictRetriesMax = 100

/** The object or the identity may move between the trial run and the write. */
const retried = (attempt: Writing): Writing =>
  Effect.retry(attempt, {
    times: conflictRetriesMax,
    while: (error) => error._tag === "WriteRefused" && error.reason === "conflict",
  })

export const makeWriter = <State, Action>(
  { self, cobs, info }: Host,
  type: CobDefinition<State, Action, unknown>,
  reducer: CustomReducer<State, Action>,
  { current }: Folder<State, Action>,
): CustomWriter => {
  // Each write has to see the one before it, so that the reducer can refuse it.
  const turns = Semaphore.makeUnsafe(1)

  const write = Effect.fnUntraced(function* (
    known: Known<State> | undefined,
    given: readonly unknown[],
    options: CobWriteOptions = {},
  ) {
    if (isBuiltIn(type.name)) return yield* new InvalidInput({ message: `${type.name} is a built-in type.` })
    if (known !== undefined && known.state === undefined) return yield* noObject(known.id)
    const { actions, texts, related } = yield* Effect.fromResult(encodeFor(type, given))
    const identity = type.namesIdentity === false ? undefined : yield* info()
    const parents = known?.frontier.tips ?? []
    // The operation's id is not known until it is signed.
    const operation: Operation = {
      ...trialOperation(type.name, self, texts),
      parents,
      related,
      resource: identity?.revision ?? null,
      seconds: String(Math.floor((yield* Clock.currentTimeMillis) / 1000)),
    }
    const { rejection } = applyOperation(reducer, known?.state, {
      operation,
      context: { acceptedDoc: () => Result.getOrUndefined(verified(identity?.doc)) },
      concurrent: () => [],
    })
    if (isPruning(rejection)) return yield* refusal(rejection)
    return yield* cobs.write(type.name, {
      ...options,
      message: options.message ?? (known ? "Update" : "Create"),
      actions,
      related: type.related && related,
      identity: identity?.revision,
      parents,
      object: known?.id,
      version: known?.version,
    })
  })

  return {
    create: (actions, options) => retried(write(undefined, actions, options)),
    update: (id, actions, options) =>
      turns.withPermit(retried(Effect.flatMap(current(id), (known) => write(known, actions, options)))),
  }
}
