/** Runs the reducer over writes that are waiting, each on the state that those before it would leave. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Encoded } from "../../api/cob-encoding.ts"
import type { Boxed, CustomReducer } from "../../api/cob-reducer.ts"
import type { CobDefinition } from "../../api/cob-type.ts"
import type { CobWriteOptions, NewOperation } from "../../api/cobs.ts"
import type { RepoInfo } from "../../api/repos.ts"
import { refusal } from "../../core/cob/encode-actions.ts"
import { type Operation, trialOperation } from "../../core/cob/operation.ts"
import { applyOperation, isPruning } from "../../core/cob/reducer.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { verified } from "../../core/identity/doc.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import type { Folder } from "./custom-fold.ts"
import { noObject } from "./explain.ts"
import { encodeFailure, type RunStep } from "./operation-runs.ts"

export interface WantedWrite extends Encoded {
  /** As the caller gave it. Without it, the write makes an object. */
  readonly id: string | undefined
  readonly options: CobWriteOptions
}

export interface TrialSetting<State, Action> {
  readonly self: NodeId
  readonly type: CobDefinition<State, Action, unknown>
  readonly reducer: CustomReducer<State, Action>
  readonly current: Folder<State, Action>["current"]
}

/** An object as the trials so far have left it. */
interface Draft<State> {
  readonly id: Oid
  readonly version: number
  state: Boxed<State>
  tips: readonly Oid[]
  lastStep?: number
}

/** An operation's id is not known until it is signed. A reducer may still rely on no two being equal. */
const standInId = (index: number) => index.toString(16).padStart(40, "0") as Oid

export const tryInTurn = Effect.fnUntraced(function* <State, Action>(
  { self, type, reducer, current }: TrialSetting<State, Action>,
  identity: RepoInfo | undefined,
  writes: readonly WantedWrite[],
): Effect.fn.Return<RunStep[]> {
  const now = yield* Clock.currentTimeMillis
  const doc = identity && Result.getOrUndefined(verified(identity.doc))
  const drafts = new Map<string, Draft<State>>()

  const draftOf = Effect.fnUntraced(function* (given: string): Effect.fn.Return<Draft<State>, SapwoodError> {
    const begun = drafts.get(given)
    if (begun !== undefined) return begun
    const { id, version, state, frontier } = yield* current(given)
    if (state === undefined) return yield* noObject(id)
    const draft = drafts.get(id) ?? { id, version, state, tips: frontier.tips }
    drafts.set(given, draft).set(id, draft)
    return draft
  })

  const tryOne = (
    { actions, texts, related, options }: WantedWrite,
    draft: Draft<State> | undefined,
    index: number,
  ): Result.Result<NewOperation, SapwoodError> => {
    const parents = draft?.tips ?? []
    const operation: Operation = {
      ...trialOperation(type.name, self, texts),
      id: standInId(index),
      parents,
      related,
      resource: identity?.revision ?? null,
      seconds: String(Math.floor(Number(options.writtenAt ?? now) / 1000)),
    }
    const turn = { operation, context: { acceptedDoc: () => doc }, concurrent: () => [] }
    const { state, rejection } = applyOperation(reducer, draft?.state, turn)
    if (isPruning(rejection)) return Result.fail(refusal(rejection))
    if (draft) Object.assign(draft, { state, tips: [operation.id], lastStep: index })
    return Result.succeed({
      message: options.message ?? (draft ? "Update" : "Create"),
      embeds: options.embeds,
      actions,
      related: type.related && related,
      identity: identity?.revision,
      parents,
      object: draft?.id,
      version: draft?.version,
    })
  }

  const stepFor = Effect.fnUntraced(function* (write: WantedWrite, index: number): Effect.fn.Return<RunStep> {
    const { message, embeds, ...options } = write.options
    const found = write.id === undefined ? Result.succeed(undefined) : yield* Effect.result(draftOf(write.id))
    const follows = Result.getOrUndefined(found)?.lastStep
    const tried = Result.flatMap(found, (draft) => tryOne(write, draft, index))
    const request = options.idempotencyKey && { id: write.id, texts: write.texts, message, embeds }
    return { operation: Result.getOrElse(tried, encodeFailure), follows, options, request }
  })

  return yield* Effect.forEach(writes, stepFor)
})
