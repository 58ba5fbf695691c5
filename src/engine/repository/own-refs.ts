/** The refs that this node signs. They come from the views, but are signed only if Git agrees with them. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { refChanges } from "../../core/refs/verdict.ts"
import { readSignedRefs } from "../git/read-signed-refs.ts"
import { namespaceRefs, repositories } from "../views/repositories.ts"
import { reconcile, refsOnDisk } from "./reconcile.ts"
import { type Slot, sourceOf } from "./slot.ts"

export const ownSignedCommit = ({ id, home }: Slot): Effect.Effect<Oid | undefined, SapwoodError> =>
  Effect.map(repositories.get(home.journal.rows, [id]), (row) => row?.namespaces[home.signer.id]?.commit)

const areSame = (left: Refs, right: Refs): boolean => Object.keys(refChanges(left, right)).length === 0

/** They are what we last signed, or else another program has left them so in storage. */
const gitAgreesWith = Effect.fnUntraced(function* (slot: Slot, refs: Refs) {
  const [self, commit] = [slot.home.signer.id, yield* ownSignedCommit(slot)]
  const read = commit && Result.getOrUndefined(yield* readSignedRefs(sourceOf(slot), self, commit))
  return (read && areSame(read.signed.refs, refs)) || areSame(yield* refsOnDisk(slot, self), refs)
})

/** The caller holds the lock, and may change the result. */
export const takeOwnRefs = Effect.fnUntraced(function* (
  slot: Slot,
): Effect.fn.Return<Map<string, Oid>, SapwoodError> {
  const { journal, signer } = slot.home
  const known = slot.ownRefs
  slot.ownRefs = undefined
  if (known !== undefined && known.commit === (yield* ownSignedCommit(slot))) return known.refs
  const refs = yield* namespaceRefs(journal.rows, slot.id, signer.id)
  if ((yield* repositories.get(journal.rows, [slot.id])) === undefined) return refs
  if (yield* gitAgreesWith(slot, refs)) return refs
  // A row may be gone, which no checksum shows. If the log has lost none, then it is Git that has moved on.
  if ((yield* journal.audit).wrongRows.length > 0)
    return yield* journal.damaged(`it differs from Git about our refs of ${slot.id}`)
  yield* reconcile(slot, true)
  return yield* namespaceRefs(journal.rows, slot.id, signer.id)
})
