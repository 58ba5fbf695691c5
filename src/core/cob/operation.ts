import * as Schema from "effect/Schema"
import { NodeId, Oid } from "../ids.ts"

/** One signed commit of a collaborative object, with all that was learned from Git on taking it in. */
export const Operation = Schema.Struct({
  id: Oid,
  /** Earlier operations of the same object. */
  parents: Schema.Array(Oid),
  related: Schema.Array(Oid),
  /** The identity revision that it was written under. */
  resource: Schema.NullOr(Oid),
  author: NodeId,
  /** Decimal, because all 64 bits take part in the order of evaluation. */
  seconds: Schema.String,
  /** Whether the signature verified. */
  signed: Schema.Boolean,
  typeName: Schema.String,
  version: Schema.Number,
  /** The JSON text of each action, or `null` if it is not UTF-8. */
  actions: Schema.Array(Schema.NullOr(Schema.String)),
})
export type Operation = typeof Operation.Type

/** A commit in an object's history that is no operation. History is not followed past it. */
const Unloadable = Schema.Struct({ id: Oid, unloadable: Schema.String })
export type Unloadable = typeof Unloadable.Type

export const Entry = Schema.Union([Operation, Unloadable])
export type Entry = typeof Entry.Type

export const isOperation = (entry: Entry): entry is Operation => !("unloadable" in entry)

export const parentsOf = (entry: Entry): readonly Oid[] => (isOperation(entry) ? entry.parents : [])

/** The identity revisions that these were written under. */
export const resourcesOf = (found: readonly Entry[]): Oid[] => {
  const resources = new Set<Oid>()
  found.forEach((entry) => isOperation(entry) && entry.resource !== null && resources.add(entry.resource))
  return Array.from(resources)
}

export const timeOf = (operation: Operation): number => Number(operation.seconds) * 1000

export const textLengthOf = (entry: Entry): number =>
  isOperation(entry) ? entry.actions.reduce((sum, text) => sum + (text?.length ?? 0), 0) : 0

/** Oldest first, then by id. */
export const byTime = (left: Operation, right: Operation): number =>
  left.seconds.length - right.seconds.length || (left.seconds + left.id < right.seconds + right.id ? -1 : 1)

/** An operation that is never stored, for asking a reducer what it would do with some actions. */
export const trialOperation = (typeName: string, author: NodeId, actions: readonly string[]): Operation => ({
  id: "0".repeat(40) as Oid,
  parents: [],
  related: [],
  resource: null,
  author,
  seconds: "0",
  signed: true,
  typeName,
  version: 1,
  actions,
})
