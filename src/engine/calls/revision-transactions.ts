/** Tells the transactions of one revision from the others of its patch or identity. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { TransactionMessage } from "../../api/transactions.ts"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { isOperation } from "../../core/cob/operation.ts"
import { decodeActions } from "../../core/cob/reducer.ts"
import type { StorageFailed } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { entryOf } from "../views/entries.ts"
import type { ObjectKey } from "../views/objects.ts"

export type MessageFilter = (message: TransactionMessage) => Effect.Effect<boolean, StorageFailed>

/** A revision's own operations are the one that made it, and those that name it or a review of it. */
export const concerningRevision = (rows: Rows, key: ObjectKey, revision: Oid): MessageFilter => {
  const [, type, object] = key
  const actionsOf = Effect.fnUntraced(function* (id: Oid) {
    const entry = yield* entryOf(rows, key, id)
    if (entry === undefined || !isOperation(entry)) return []
    const actions = decodeActions(builtInOrOpaque(type).decode, entry.actions)
    return Result.getOrElse(actions, () => []) as { revision?: Oid; review?: Oid }[]
  })
  const namesRevision = (actions: readonly { revision?: Oid }[]) =>
    actions.some((action) => action.revision === revision)

  return Effect.fnUntraced(function* (message) {
    if (message.kind !== "operation" || message.object !== object) return false
    if (message.operation === revision) return true
    const actions = yield* actionsOf(message.operation)
    for (const { review } of actions) if (review && namesRevision(yield* actionsOf(review))) return true
    return namesRevision(actions)
  })
}
