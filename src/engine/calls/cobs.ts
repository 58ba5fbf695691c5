import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { snapshotLengthMax } from "../../api/cob-snapshot.ts"
import { checked } from "../../api/input.ts"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { showIdentity, showIssue, showPatch } from "../../core/cob/heartwood-json.ts"
import { issueType } from "../../core/cob/issue.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { InvalidInput, NotFound } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import { OidFromText } from "../../core/ids.ts"
import { dropObject } from "../write/write-operation.ts"
import { entriesOf, entriesPast } from "../views/entries.ts"
import {
  acceptedTexts,
  contextFor,
  type ObjectKey,
  objectIds,
  type ObjectRow,
  objectRow,
} from "../views/objects.ts"
import { putSnapshot, snapshots } from "../views/snapshots.ts"
import { makeCollectionCalls } from "./collection-calls.ts"
import type { RepoContext } from "./context.ts"
import type { RawCobs } from "./custom-fold.ts"
import { explain, stateAsOf } from "./explain.ts"
import { findObjectId } from "./lookup.ts"
import { checkedType, writeRawOperation } from "./raw-operation.ts"

const checkedOids = checked(Schema.Array(OidFromText), "list of ids")
const checkedSnapshot = checked(Schema.String.check(Schema.isMaxLength(snapshotLengthMax)), "snapshot")

const shows = new Map<string, (state: never) => Record<string, unknown>>([
  [issueType.name, showIssue],
  [patchType.name, showPatch],
  [identityType.name, showIdentity],
])

export const makeCobs = (repository: RepoContext): RawCobs => {
  const { id: repo, rows, open, write, submit, registry } = repository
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
    ...makeCollectionCalls(repository),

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

    write: (type, input) => submit({ run: (writeContext) => writeRawOperation(writeContext, type, input) }),

    delete: (type, id) =>
      write((writeContext) =>
        Effect.flatMap(
          Effect.andThen(checkedType(type), findObjectId(writeContext.rows, repo, type, id)),
          (found) => dropObject(writeContext, type, found),
        ),
      ),
  }
}
