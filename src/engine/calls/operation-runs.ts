/**
 * Takes many operations of a user's type in one call, so that they share a signing on either side of the control
 * socket. Each is still a write of its own, with its own transaction, key and time.
 */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { NewOperation } from "../../api/cobs.ts"
import type { WriteOptions } from "../../api/write-options.ts"
import { SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { objectRow } from "../views/objects.ts"
import { transactionId } from "../views/transactions.ts"
import type { WriteContext } from "../write/write-context.ts"
import type { RepoContext } from "./context.ts"
import { writeRawOperation } from "./raw-operation.ts"
import { underOptions } from "./write-options.ts"

export interface RunStep {
  /** Or why its trial failed. That stands only if the step that it follows is written, and it is no repeat. */
  readonly operation: NewOperation | { readonly failure: typeof SapwoodError.Encoded }
  /** The earlier step whose result it was tried on. It is written on that one, or else is a conflict. */
  readonly follows: number | undefined
  readonly options: WriteOptions
  /** What a repeat under its key must have in common with it. */
  readonly request: unknown
}

export interface Written {
  readonly id: Oid
  readonly object: Oid
  readonly transaction: string
}

export type StepOutcome = Written | { readonly failure: typeof SapwoodError.Encoded }

export const encodeFailure = (error: SapwoodError): { readonly failure: typeof SapwoodError.Encoded } => ({
  failure: Schema.encodeSync(SapwoodError)(error),
})

export const decodeFailure: (failure: typeof SapwoodError.Encoded) => SapwoodError =
  Schema.decodeSync(SapwoodError)

const overtaken = () =>
  new WriteRefused({ reason: "conflict", message: "The operation before it was not written." })

export const writeRun = (
  { id: repo, rows, submit }: RepoContext,
  type: string,
  steps: readonly RunStep[],
): Effect.Effect<StepOutcome[], SapwoodError> =>
  Effect.suspend(() => {
    const bases = new Map<number, Pick<NewOperation, "parents" | "version">>()

    const writeStep = Effect.fnUntraced(function* (
      context: WriteContext,
      { operation, follows }: RunStep,
      index: number,
    ) {
      const base = follows === undefined ? {} : bases.get(follows)
      if (base === undefined) return yield* overtaken()
      if ("failure" in operation) return yield* decodeFailure(operation.failure)
      const made = yield* writeRawOperation(context, type, { ...operation, ...base })
      const row = yield* objectRow(context.rows, [repo, type, made.object])
      bases.set(index, { parents: [made.id], version: row?.version })
      return made
    })

    const outcomeOf = (step: RunStep, index: number): Effect.Effect<StepOutcome> =>
      underOptions<Written>(
        rows,
        step.options,
        submit({ run: (context) => writeStep(context, step, index) }),
        {
          request: [repo, type, step.request],
          keepsResult: true,
          repeat: ({ result, sequence }) =>
            Effect.succeed({ ...(result as Written), transaction: transactionId(sequence) }),
        },
      ).pipe(Effect.match({ onSuccess: (written) => ({ ...written }), onFailure: encodeFailure }))

    return Effect.forEach(steps, outcomeOf, { concurrency: "unbounded" })
  })
