import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import { isDelegate } from "../../core/identity/doc.ts"
import type { NodeId } from "../../core/ids.ts"
import { refChanges } from "../../core/refs/verdict.ts"
import { loadObjects } from "../git/load-objects.ts"
import type { MovedRefs } from "../git/walk-objects.ts"
import { currentDoc, namespaceRefs, namespacesOf, repositoryRow } from "../views/repositories.ts"
import { reconcileOwn } from "./reconcile.ts"
import { commitChange, type Slot, sourceOf } from "./slot.ts"
import { takeIn } from "./take-in.ts"

/**
 * Once the log has forgotten a namespace, whatever a power cut left of its refs would pass for another program's work.
 * So these refs go first, while an event that changes nothing makes sure that recovery would put them back.
 */
const deleteRefs = Effect.fnUntraced(function* (slot: Slot, moves: readonly MovedRefs[]) {
  const { journal, signer } = slot.home
  if (moves.length === 0) return
  const nothing = { repo: slot.id, namespace: signer.id, origin: "local", refs: {}, notify: false } as const
  yield* journal.change(slot.id, (draft) => draft.emit({ _tag: "RefsChanged", ...nothing }))
  const names = moves.flatMap(({ namespace, refs }) =>
    [...Object.keys(refs), signedRefsRef].map((name) => namespaced(namespace, name)),
  )
  yield* slot.git.setRefs(names.map((name) => [name, null]))
  yield* slot.git.syncRefs
})

/** Removes the namespaces of all but this node and the delegates, or everything if this node has none. */
export const clean = Effect.fnUntraced(
  function* (slot: Slot): Effect.fn.Return<{ namespaces: NodeId[]; repository: boolean }, SapwoodError> {
    const { journal, signer } = slot.home
    yield* reconcileOwn(slot)
    const row = yield* repositoryRow(journal.rows, slot.id)
    if (row.namespaces[signer.id] === undefined) {
      // Git goes first. If the process dies here, the next use finds it gone and logs that.
      slot.isReconciled = false
      yield* slot.git.remove
      yield* commitChange(slot, (draft) => draft.emit({ _tag: "RepositoryRemoved", repo: slot.id }))
      return { namespaces: namespacesOf(row), repository: true }
    }

    const namespaces = namespacesOf(row).filter(
      (node) => node !== signer.id && !isDelegate(currentDoc(row), node),
    )
    const moves = yield* Effect.forEach(namespaces, (namespace) =>
      Effect.map(namespaceRefs(journal.rows, slot.id, namespace), (held) => ({
        namespace,
        refs: refChanges(held, new Map()),
      })),
    )
    const objects = yield* loadObjects(sourceOf(slot), journal.rows, moves)
    yield* deleteRefs(slot, moves)
    const gone = {
      _tag: "RefsSigned",
      repo: slot.id,
      origin: "local",
      own: false,
      commit: null,
      level: null,
    } as const
    yield* commitChange(
      slot,
      (draft) =>
        Effect.andThen(
          takeIn(sourceOf(slot), draft, { origin: "local", moves, objects }),
          Effect.forEach(namespaces, (namespace) => draft.emit({ ...gone, namespace })),
        ),
      { isBulk: true },
    )
    return { namespaces, repository: false }
  },
  (work, slot) =>
    slot.lock.withPermit(
      Effect.uninterruptible(Effect.onError(work, () => Effect.sync(() => (slot.isReconciled = false)))),
    ),
)
