/** What a user writes to have a type of collaborative object of their own. */
import type * as Schema from "effect/Schema"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { InvalidInput } from "../core/errors.ts"
import { isCobTypeName } from "../core/git/ref-name.ts"
import { actionSchemaOf } from "./action-schema.ts"
import type { Doc } from "./document.ts"
import type { Operation } from "./operation.ts"

/** What a reducer is told besides the state and the action. */
export interface CobTurn {
  readonly operation: Operation
  /** Which of the operation's actions this is. */
  readonly index: number
  /** Whether this is the operation that makes the object. */
  readonly isRoot: boolean
  /** The identity document that the operation was written under. `null` unless this repository has accepted it. */
  readonly doc: Doc | null
  /** Whether the author is a delegate in `doc`. */
  readonly isDelegate: boolean
  /** The operations that are neither before nor after this one. Reading it takes a walk of the history. */
  concurrent(): Operation[]
  /** Leaves the state as it is, and keeps the operation. */
  ignore(this: void, reason: string): never
  /** Prunes the operation and all that follows it. A local write is refused instead. So is any other throw. */
  refuse(this: void, reason: string): never
}

/** Has the node store an object's state now and then, so that a new process need not fold the whole history. */
export interface CobSnapshots<State> {
  /** Change it whenever the type could make another state of the same history. Other versions are not read. */
  readonly version: number | string
  /** Turns a state into JSON data. It is needed, with `decode`, unless the state is that already. */
  encode?(this: void, state: State): unknown
  /** Gives the state back. If it throws, the history is folded instead. */
  decode?(this: void, stored: unknown): State
}

/** A type of collaborative object. */
export interface CobType<State, Action> {
  /** In reverse domain order, such as `org.example.poll`. */
  readonly name: string
  /** Encodes to a JSON object with no floats. Without `related`, its field `parents` is kept for the ids of related commits. */
  readonly action: Schema.Codec<Action, unknown>
  /**
   * What becomes of a stored action that the schema does not take, such as one of a newer version. The default,
   * `prune`, drops its operation and all that follows. Give `ignore` to a type that may ever change.
   */
  readonly unknownActions?: "ignore" | "prune"
  readonly initial: State
  /** Must be pure, and must not change `state`: every node has to reach the same result. */
  reduce(this: void, state: State, action: Action, turn: CobTurn): State
  /** The commits that replicate with an action. With this, actions are stored as they are, with no `parents` added. */
  related?(this: void, action: Action): readonly string[]
  /** With `false`, operations name no identity revision, like those of `rad cob`, and have no delegate's rights. */
  readonly namesIdentity?: boolean
  /** Keeps the first read after a restart quick, however long the history. */
  readonly snapshots?: CobSnapshots<State>
}

/** A type whose actions have a Standard Schema, such as Zod's. Writers give its input, and the reducer takes its output. */
export interface StandardCobType<State, Action, Input = Action> extends Omit<
  CobType<State, Action>,
  "action"
> {
  /** Must answer at once. Its input is stored, and is a JSON object with no floats. */
  readonly action: StandardSchemaV1<Input, Action>
}

/** What `defineCob` gives, with either kind of schema. */
export type CobDefinition<State, Action, Input = Action> =
  CobType<State, Action> | StandardCobType<State, Action, Input>

const checkSnapshots = (given: CobSnapshots<unknown>): void => {
  if (typeof given?.version !== "string" && !Number.isFinite(given?.version))
    throw new InvalidInput({ message: "`snapshots` needs the version of the reducer, as in { version: 1 }." })
  if (typeof given.encode !== typeof given.decode)
    throw new InvalidInput({ message: "`snapshots` takes both `encode` and `decode`, or neither." })
}

/** Defines a type for `repo.cobs.of`. Nodes that do not know the type replicate it all the same. */
export function defineCob<State, Action>(type: CobType<State, Action>): CobType<State, Action>
/** The same with a Standard Schema. */
export function defineCob<State, Action, Input = Action>(
  type: StandardCobType<State, Action, Input>,
): StandardCobType<State, Action, Input>
export function defineCob(type: CobDefinition<unknown, unknown>): CobDefinition<unknown, unknown> {
  if (!isCobTypeName(type.name))
    throw new InvalidInput({ message: `"${type.name}" is not a type name: use one like org.example.poll.` })
  if (![undefined, "ignore", "prune"].includes(type.unknownActions))
    throw new InvalidInput({ message: '`unknownActions` must be "ignore" or "prune".' })
  if (type.snapshots !== undefined) checkSnapshots(type.snapshots)
  actionSchemaOf(type.action)
  return type
}
