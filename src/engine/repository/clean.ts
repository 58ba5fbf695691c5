import * as Effect from "effect/Effect"
import type { SapwoodError } from "../../core/errors.ts"
import { isDelegate } from "../../core/identity/doc.ts"
import type { NodeId } from "../../core/ids.ts"
import { refChanges } from "../../core/refs/verdict.ts"
import { loadObjects } from "../git/load-objects.ts"
import { currentDoc, namespaceRefs, namespacesOf, repositoryRow } from "../views/repositories.ts"
import { reconcileOwn } from "./reconcile.ts"
import { commitChange, type Slot, sourceOf } from "./slot.ts"
import { takeIn } from "./take-in.ts"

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
    const gone = {
      _tag: "RefsSigned",
      repo: slot.id,
      origin: "local",
      own: false,
      commit: null,
      level: null,
    } as const
    yield* commitChange(slot, (draft) =>
      Effect.andThen(
        takeIn(sourceOf(slot), draft, { origin: "local", moves, objects }),
        Effect.forEach(namespaces, (namespace) => draft.emit({ ...gone, namespace })),
      ),
    )
    return { namespaces, repository: false }
  },
  (work, slot) => slot.lock.withPermit(Effect.uninterruptible(work)),
)
