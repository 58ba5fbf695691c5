/**
 * Writes objects of a user's own type. Those that wait together go as one run: each has a trial through the reducer,
 * which may refuse it, and then all are signed at once. One whose object moved after its trial is tried again.
 */
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Schema from "effect/Schema"
import * as Semaphore from "effect/Semaphore"
import { encodeFor } from "../../api/cob-encoding.ts"
import type { CustomReducer } from "../../api/cob-reducer.ts"
import type { CobDefinition } from "../../api/cob-type.ts"
import { type CobWriteOptions, NewOperation } from "../../api/cobs.ts"
import { asWrite } from "../../api/handle.ts"
import { checked, checkedId } from "../../api/input.ts"
import type { RepoInfo } from "../../api/repos.ts"
import type { Transactions, Write } from "../../api/transactions.ts"
import { writeOptionFields } from "../../api/write-options.ts"
import { isBuiltIn } from "../../core/cob/built-in.ts"
import { InvalidInput, type SapwoodError } from "../../core/errors.ts"
import type { NodeId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { Folder, RawCobs } from "./custom-fold.ts"
import { tryInTurn, type WantedWrite } from "./custom-trials.ts"
import { decodeFailure, type StepOutcome, type Written } from "./operation-runs.ts"

/** What a collection needs of its repository, on whichever side of the control socket that is. */
export interface Host {
  readonly self: NodeId
  readonly cobs: RawCobs
  readonly info: () => Effect.Effect<RepoInfo, SapwoodError>
  readonly transactions: Pick<Transactions<"effect">, "confirmed">
}

type Writing = Effect.Effect<Write<"effect">, SapwoodError>

export interface CustomWriter {
  create(this: void, actions: readonly unknown[], options?: CobWriteOptions): Writing
  update(this: void, id: string, actions: readonly unknown[], options?: CobWriteOptions): Writing
}

interface Waiting extends WantedWrite {
  conflicts: number
  exit?: Exit.Exit<Written, SapwoodError>
}

const conflictRetriesMax = 100

const { message, embeds } = NewOperation.fields
const checkedOptions = checked(Schema.Struct({ message, embeds, ...writeOptionFields }), "options")

const sizeOf = ({ texts, options: { embeds = [] } }: WantedWrite): number =>
  [...texts, ...embeds.map(({ content }) => content)].reduce((sum, { length }) => sum + length, 0)

/** A run is one message on the control socket. */
const takeRun = (queue: Waiting[], countMax: number): Waiting[] => {
  let size = 0
  const overflow = queue.findIndex(
    (write, index) => index >= countMax || (size += sizeOf(write)) > limits.operationSizeMaxBytes,
  )
  return queue.splice(0, overflow < 0 ? queue.length : Math.max(1, overflow))
}

const exitOf = (write: Waiting, outcome: StepOutcome, isFollower: boolean): Waiting["exit"] => {
  if (!("failure" in outcome)) return Exit.succeed(outcome)
  const error = decodeFailure(outcome.failure)
  const isConflict = error._tag === "WriteRefused" && error.reason === "conflict"
  return isConflict && (isFollower || write.conflicts++ < conflictRetriesMax) ? undefined : Exit.fail(error)
}

export const makeWriter = <State, Action>(
  { self, cobs, info, transactions }: Host,
  type: CobDefinition<State, Action, unknown>,
  reducer: CustomReducer<State, Action>,
  { current }: Folder<State, Action>,
): CustomWriter => {
  const queue: Waiting[] = []
  const turns = Semaphore.makeUnsafe(1)
  let countMax: number = limits.writesPerCommitMax

  const writeRun = Effect.fnUntraced(function* (run: readonly Waiting[]) {
    const identity = type.namesIdentity === false ? undefined : yield* info()
    const steps = yield* tryInTurn({ self, type, reducer, current }, identity, run)
    const outcomes = yield* cobs.writeRun(type.name, steps)
    return run.map((write, index) =>
      exitOf(write, outcomes[index] as StepOutcome, steps[index]?.follows !== undefined),
    )
  })

  /** Whoever has the turn writes for the others too, and so is not interrupted. */
  const writeNext = Effect.gen(function* () {
    // Calls made in the same turn of the event loop get to join the run.
    yield* Effect.yieldNow
    const run = takeRun(queue, countMax)
    const whole = yield* Effect.exit(writeRun(run))
    run.forEach(
      (write, index) =>
        (write.exit = Exit.isSuccess(whole) ? whole.value[index] : Exit.failCause(whole.cause)),
    )
    const again = run.filter(({ exit }) => exit === undefined)
    queue.unshift(...again)
    // A write that fails wastes the trials behind it. If many do, shorter runs keep that waste in proportion.
    const settled = run.length - again.length
    if (queue.length === 0) countMax = limits.writesPerCommitMax
    else if (settled > 0)
      countMax = Math.min(limits.writesPerCommitMax, 2 * (again.length > 0 ? settled : countMax))
  }).pipe(Effect.uninterruptible)

  const settle = Effect.fnUntraced(function* (write: Waiting) {
    while (write.exit === undefined) yield* writeNext
    return yield* write.exit
  })

  const write = Effect.fnUntraced(function* (
    id: string | undefined,
    actions: readonly unknown[],
    given: unknown = {},
  ) {
    if (isBuiltIn(type.name)) return yield* new InvalidInput({ message: `${type.name} is a built-in type.` })
    const [encoded, options] = [
      yield* Effect.fromResult(encodeFor(type, actions)),
      yield* checkedOptions(given),
    ]
    const waiting: Waiting = { ...encoded, id, options: options as CobWriteOptions, conflicts: 0 }
    queue.push(waiting)
    const withdraw = Effect.sync(() => queue.includes(waiting) && queue.splice(queue.indexOf(waiting), 1))
    return asWrite(yield* Effect.onInterrupt(turns.withPermit(settle(waiting)), () => withdraw), transactions)
  })

  return {
    create: (actions, options) => write(undefined, actions, options),
    update: (id, actions, options) =>
      Effect.flatMap(checkedId(id), (prefix) => write(prefix, actions, options)),
  }
}
