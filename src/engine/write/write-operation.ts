/** A local operation is ingested like a fetched one. If the evaluation rejects it, the write fails and leaves nothing. */
import * as Effect from "effect/Effect"
import { refusal } from "../../core/cob/encode-actions.ts"
import type { Operation } from "../../core/cob/operation.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { cobRef, identityRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import { rejections } from "../views/objects.ts"
import { makeOperation, type OperationSpec } from "./make-operation.ts"
import type { WriteContext } from "./write-context.ts"

/** The founder's `refs/rad/id` follows their ref of the identity. */
const refsToMove = (context: WriteContext, type: string, id: Oid, operation: Oid): Record<string, Oid> => {
  const name = cobRef(type, id)
  const followed = context.ownRef(identityRef)
  const isFollowed =
    type === identityType.name &&
    (id === operation || (followed !== undefined && followed === context.ownRef(name)))
  return isFollowed ? { [name]: operation, [identityRef]: operation } : { [name]: operation }
}

/** Moves our ref of the object to an operation that `makeOperation` made. */
export const submitOperation = Effect.fnUntraced(function* <Action>(
  context: WriteContext,
  { type: { name: type, voteIn }, object, message, actions, mayBeIgnored }: OperationSpec<Action>,
  operation: Operation,
): Effect.fn.Return<Oid, SapwoodError> {
  const id = object ?? operation.id
  yield* context.setRefs(refsToMove(context, type, id, operation.id), [
    { type, id, heads: { [context.self]: operation.id }, entries: [operation] },
  ])
  const rejection = yield* rejections.get(context.rows, [context.repository.id, type, id, operation.id])
  if (rejection !== undefined && !(rejection.kind === "ignored" && mayBeIgnored))
    return yield* refusal(rejection)

  const vote = actions.map((action) => voteIn?.(action, operation.id)).find(Boolean)
  context.note({
    kind: "operation",
    type,
    object: id,
    operation: operation.id,
    summary: message,
    ...(vote && { vote }),
  })
  return operation.id
})

/** A caller that goes on after a refusal must make this an attempt of its own. */
export const writeOperation = <Action>(
  context: WriteContext,
  spec: OperationSpec<Action>,
): Effect.Effect<Oid, SapwoodError> =>
  Effect.flatMap(makeOperation(context, spec), (operation) => submitOperation(context, spec, operation))

/** Removes our own ref of an object. */
export const dropObject = Effect.fnUntraced(function* (
  context: WriteContext,
  type: string,
  id: Oid,
): Effect.fn.Return<Oid, SapwoodError> {
  const name = cobRef(type, id)
  if (type === identityType.name)
    return yield* refusal({ kind: "invalid", reason: "the identity cannot be deleted" })
  if (context.ownRef(name) === undefined)
    return yield* refusal({
      kind: "ignored",
      reason: `this node has no ref of ${id}, and can delete only its own`,
    })
  yield* context.setRefs({ [name]: null }, [{ type, id, heads: { [context.self]: null }, entries: [] }])
  context.note({ kind: "ref", name, target: null })
  return id
})
