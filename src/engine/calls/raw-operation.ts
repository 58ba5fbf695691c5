/** Writes one operation of any type from its raw actions. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { NewOperation } from "../../api/cobs.ts"
import { checked } from "../../api/input.ts"
import { codecOf, isBuiltIn, verbatimCodec } from "../../core/cob/built-in.ts"
import { parseActions } from "../../core/cob/encode-actions.ts"
import { InvalidInput, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import { isCobTypeName } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { Oid } from "../../core/ids.ts"
import { entryOf } from "../views/entries.ts"
import { objectRow } from "../views/objects.ts"
import type { WriteContext } from "../write/write-context.ts"
import { writeOperation } from "../write/write-operation.ts"
import { attach } from "./embeds.ts"
import { findObjectId } from "./lookup.ts"

export const checkedType = checked(
  Schema.String.check(
    Schema.makeFilter((name) => isCobTypeName(name) || "Expected a name like org.example.poll"),
  ),
  "type name",
)
const checkedOperation = checked(NewOperation, "operation")

export const writeRawOperation = Effect.fnUntraced(function* (
  writeContext: WriteContext,
  type: string,
  input: NewOperation,
): Effect.fn.Return<{ id: Oid; object: Oid }, SapwoodError> {
  const repo = writeContext.repository.id
  const {
    message = "Update",
    parents,
    version,
    related,
    identity,
    ...given
  } = yield* Effect.andThen(checkedType(type), checkedOperation(input))
  if (type === identityType.name)
    return yield* new InvalidInput({ message: "Change the identity through repo.identity." })
  const object =
    given.object === undefined ? undefined : yield* findObjectId(writeContext.rows, repo, type, given.object)
  const row = object && (yield* objectRow(writeContext.rows, [repo, type, object]))
  if (version !== undefined && version !== row?.version) {
    return yield* new WriteRefused({
      reason: "conflict",
      message: `The object ${object} has changed meanwhile.`,
    })
  }
  if (identity !== undefined && identity !== (yield* writeContext.row).current)
    return yield* new WriteRefused({
      reason: "conflict",
      message: `${identity} is not the current identity revision.`,
    })
  if (related !== undefined && isBuiltIn(type))
    return yield* new InvalidInput({
      message: `The related commits of ${type} follow from its actions.`,
    })
  for (const parent of parents ?? []) {
    if (isBuiltIn(type) || !object || !(yield* entryOf(writeContext.rows, [repo, type, object], parent))) {
      return yield* new InvalidInput({
        message: `${parent} cannot be chosen as a parent of this operation.`,
      })
    }
  }
  const codec = related ? verbatimCodec(type, related) : codecOf(type)
  // An action of a type that the engine does not know is written as it is given.
  const actions = isBuiltIn(type)
    ? yield* Effect.fromResult(parseActions(codec, given.actions))
    : given.actions
  const { files: embeds } = yield* attach(writeContext, given.embeds)
  const id = yield* writeOperation(writeContext, {
    type: codec,
    object,
    message,
    actions,
    embeds,
    parents: parents?.length ? parents : undefined,
    namesIdentity: identity !== undefined,
    mayBeIgnored: true,
  })
  return { id, object: object ?? id }
})
