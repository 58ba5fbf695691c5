/** The refs that this node signs. They come from the views, but are signed only if Git agrees with them. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { RefList } from "../../core/refs/ref-list.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { readSignedRefs } from "../../protocol/read/read-signed-refs.ts"
import { namespaceRefs, repositories } from "../views/repositories.ts"
import { reconcile } from "../repository/reconcile.ts"
import { refsOnDisk } from "../repository/refs-on-disk.ts"
import { type OpenRepository, sourceOf } from "../repository/open-repository.ts"

export const ownSignedCommit = ({
  id,
  shared,
}: OpenRepository): Effect.Effect<Oid | undefined, SapwoodError> =>
  Effect.map(repositories.get(shared.log.rows, [id]), (row) => row?.namespaces[shared.signer.id]?.commit)

const areSame = (left: Refs, right: Refs): boolean => Object.keys(refChanges(left, right)).length === 0

/** They are what we last signed, or else another program has left them so in storage. */
const gitAgreesWith = Effect.fnUntraced(function* (repository: OpenRepository, refs: Refs) {
  const [self, commit] = [repository.shared.signer.id, yield* ownSignedCommit(repository)]
  const read = commit && Result.getOrUndefined(yield* readSignedRefs(sourceOf(repository), self, commit))
  return (read && areSame(read.signed.refs, refs)) || areSame(yield* refsOnDisk(repository, self), refs)
})

const readChecked = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<Refs, SapwoodError> {
  const { log, signer } = repository.shared
  const refs = yield* namespaceRefs(log.rows, repository.id, signer.id)
  if ((yield* repositories.get(log.rows, [repository.id])) === undefined) return refs
  if (yield* gitAgreesWith(repository, refs)) return refs
  // A row may be gone, which no checksum shows. If the log has lost none, then it is Git that has moved on.
  if ((yield* log.audit()).wrongRows.length > 0)
    return yield* log.damaged(`it differs from Git about our refs of ${repository.id}`)
  yield* reconcile(repository, true)
  return yield* namespaceRefs(log.rows, repository.id, signer.id)
})

/** The caller holds the lock. */
export const checkedOwnRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<RefList, SapwoodError> {
  const known = repository.ownRefs
  if (known !== undefined && known.commit === (yield* ownSignedCommit(repository))) return known.refs
  return RefList.of(yield* readChecked(repository))
})
