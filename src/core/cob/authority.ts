import * as Result from "effect/Result"
import { type Doc, isDelegate } from "../identity/doc.ts"
import type { NodeId } from "../ids.ts"
import { embeddedFact } from "./facts.ts"
import { invalid, type Rejection, type Turn, unauthorized } from "./reducer.ts"
import type { CobContext } from "./state.ts"
import { timeOf } from "./operation.ts"
import type { Stamp } from "./thread.ts"

interface Rights {
  /** Nothing if the revision that the operation names was never accepted here. */
  readonly doc: Doc | undefined
  readonly isDelegate: boolean
}

/** Rights come only through an accepted revision. Naming any other document, or none, makes an ordinary participant. */
export const rightsOf = ({ operation, context }: Turn<Pick<CobContext, "acceptedDoc">>): Rights => {
  const doc = operation.resource === null ? undefined : context.acceptedDoc(operation.resource)
  return { doc, isDelegate: doc !== undefined && isDelegate(doc, operation.author) }
}

/** Who is acting on an issue or a patch, and with what rights. */
export interface Actor extends Stamp, Rights {}

export const actorOf = (turn: Turn<CobContext>): Result.Result<Actor, Rejection> => {
  const { operation, context } = turn
  const { id, author, resource } = operation
  if (resource === null || context.fact(embeddedFact(resource)) === undefined) {
    return invalid("it names no readable identity document")
  }
  const rights = rightsOf(turn)
  return Result.succeed({
    id,
    author,
    time: timeOf(operation),
    doc: rights.doc,
    isDelegate: rights.isDelegate,
  })
}

export const allowed: Result.Result<void, never> = Result.succeed(undefined)

export const onlyBy = (
  { author }: Actor,
  owners: readonly NodeId[],
  reason: string,
): Result.Result<void, Rejection> => (owners.includes(author) ? allowed : unauthorized(reason))

/** Anyone may write a set that is already there. */
export const onlyUnchanged = (
  present: readonly string[],
  written: readonly string[],
  reason: string,
): Result.Result<void, Rejection> => {
  const items = new Set(written)
  return items.size === present.length && present.every((item) => items.has(item))
    ? allowed
    : unauthorized(reason)
}
