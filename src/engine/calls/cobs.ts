import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { snapshotLengthMax } from "../../api/cob-snapshot.ts"
import { NewOperation } from "../../api/cobs.ts"
import { checked } from "../../api/input.ts"
import { codecOf, builtInOrOpaque, isBuiltIn, verbatimCodec } from "../../core/cob/built-in.ts"
import { parseActions } from "../../core/cob/encode-actions.ts"
import { showIdentity, showIssue, showPatch } from "../../core/cob/heartwood-json.ts"
import { issueType } from "../../core/cob/issue.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { InvalidInput, NotFound, WriteRefused } from "../../core/errors.ts"
import { isCobTypeName } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import { OidFromText } from "../../core/ids.ts"
import { dropObject, writeOperation } from "../write/write-operation.ts"
import { entriesOf, entriesPast, entryOf } from "../views/entries.ts"
import {
  acceptedTexts,
  contextFor,
  type ObjectKey,
  objectIds,
  type ObjectRow,
  objectRow,
} from "../views/objects.ts"
import { putSnapshot, snapshots } from "../views/snapshots.ts"
import type { RepoContext } from "./context.ts"
import type { RawCobs } from "./custom-fold.ts"
import { attach } from "./embeds.ts"
import { explain, stateAsOf } from "./explain.ts"
import { findObjectId } from "./lookup.ts"

const checkedType = checked(
  Schema.String.check(
    Schema.makeFilter((name) => isCobTypeName(name) || "Expected a name like org.example.poll"),
  ),
  "type name",
)
const checkedOperation = checked(NewOperation, "operation")
const checkedOids = checked(Schema.Array(OidFromText), "list of ids")
const checkedSnapshot = checked(Schema.String.check(Schema.isMaxLength(snapshotLengthMax)), "snapshot")

const shows = new Map<string, (state: never) => Record<string, unknown>>([
  [issueType.name, showIssue],
  [patchType.name, showPatch],
  [identityType.name, showIdentity],
])

export const makeCobs = ({ id: repo, rows, open, write, submit, registry }: RepoContext): RawCobs => {
  const keyOf = Effect.fnUntraced(function* (type: string, id: string) {
    yield* Effect.andThen(open, checkedType(type))
    return [repo, type, yield* findObjectId(rows, repo, type, id)] as const
  })

  /** Reads again if a write came between the object's row and the rest. */
  const consistently = Effect.fnUntraced(function* <A, E>(
    key: ObjectKey,
    read: (row: ObjectRow) => Effect.Effect<A, E>,
  ) {
    for (let row = yield* objectRow(rows, key); row !== undefined;) {
      const value = yield* read(row)
      const { version } = row
      row = yield* objectRow(rows, key)
      if (row?.version === version) return { row, value }
    }
    return yield* new NotFound({ message: `The object ${key[2]} has just been removed.` })
  })

  const foldable = Effect.fnUntraced(function* (type: string, id: string) {
    const key = yield* keyOf(type, id)
    const { row, value: found } = yield* consistently(key, () => entriesOf(rows, key))
    const context = yield* contextFor(rows, repo, row.facts, [...found.values()])
    return { reducer: builtInOrOpaque(type), context, id: key[2], entries: found }
  })

  return {
    list: (type) =>
      Effect.flatMap(Effect.andThen(open, checkedType(type)), (name) => objectIds.values(rows, [repo, name])),

    explain: (type, id) => Effect.flatMap(foldable(type, id), explain),

    show: Effect.fnUntraced(function* (type, id, options) {
      const show = shows.get(type)
      if (show === undefined)
        return yield* new InvalidInput({
          message: `The engine does not know the rules of ${type}. Define it, and use cobs.of.`,
        })
      return show((yield* stateAsOf(yield* foldable(type, id), options?.asOf)) as never)
    }),

    history: Effect.fnUntraced(function* (type, id, knownIds = []) {
      const [key, known] = [yield* keyOf(type, id), yield* checkedOids(knownIds)]
      const { row, value } = yield* consistently(key, ({ frontier, revisions }) =>
        Effect.all({
          entries: entriesPast(rows, key, frontier, known),
          documents: acceptedTexts(rows, repo, revisions),
        }),
      )
      return { id: key[2], version: row.version, heads: Object.values(row.heads), ...value }
    }),

    readSnapshot: Effect.fnUntraced(function* (type, id) {
      const key = yield* keyOf(type, id)
      const text = yield* snapshots.get(rows, key)
      return text === undefined ? null : { id: key[2], text }
    }),

    storeSnapshot: Effect.fnUntraced(function* (type, id, ends, text) {
      yield* putSnapshot(
        registry.log,
        yield* keyOf(type, id),
        yield* checkedOids(ends),
        yield* checkedSnapshot(text),
      )
    }),

    write: (type, input) =>
      submit({
        run: Effect.fnUntraced(function* (writeContext) {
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
            given.object === undefined
              ? undefined
              : yield* findObjectId(writeContext.rows, repo, type, given.object)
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
            if (
              isBuiltIn(type) ||
              !object ||
              !(yield* entryOf(writeContext.rows, [repo, type, object], parent))
            ) {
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
        }),
      }),

    delete: (type, id) =>
      write((writeContext) =>
        Effect.flatMap(
          Effect.andThen(checkedType(type), findObjectId(writeContext.rows, repo, type, id)),
          (found) => dropObject(writeContext, type, found),
        ),
      ),
  }
}
