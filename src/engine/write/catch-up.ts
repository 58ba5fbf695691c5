/** Joins this home's refs with those that the same key signed elsewhere, losing neither side's work. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { issueType } from "../../core/cob/issue.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import { type SapwoodError, StorageFailed } from "../../core/errors.ts"
import { identityRef, parseCobRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { loadObjects } from "../git/load-objects.ts"
import { verifiedRefs } from "../git/read-signed-refs.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"
import { objectRow } from "../views/objects.ts"
import { namespaceRefs } from "../views/repositories.ts"
import { writeOperation } from "./write-operation.ts"
import type { WriteContext } from "./write-context.ts"

/** An action that anyone may write and that changes nothing, for an operation that only joins two tips. */
const idleAction = (
  type: string,
  id: Oid,
  head: { readonly labels?: readonly string[] } | null | undefined,
): unknown => {
  if (type === identityType.name) return { type: "revision.reject", revision: id }
  return (type === issueType.name || type === patchType.name) && head
    ? { type: "label", labels: head.labels }
    : undefined
}

const moveTo = Effect.fnUntraced(function* (
  context: WriteContext,
  refs: Readonly<Record<string, Oid | null>>,
) {
  yield* context.setRefs(
    refs,
    yield* loadObjects(context.source, context.rows, [{ namespace: context.self, refs }]),
  )
})

/** Joins two tips of an object with an operation, if its type has one that does nothing. */
const joinObject = Effect.fnUntraced(function* (context: WriteContext, name: string, theirs: Oid) {
  const { repository, rows, self, source, transaction } = context
  const object = parseCobRef(name)
  const row = () =>
    objectRow<{ labels?: string[] }>(rows, [repository.id, object?.type ?? "", object?.id ?? theirs])
  if (object === undefined || idleAction(object.type, object.id, (yield* row())?.head) === undefined)
    return false
  // For a moment the object has a head under a name that is no node's, so that evaluation sees both sides.
  const [loaded] = yield* loadObjects(source, rows, [{ namespace: self, refs: { [name]: theirs } }])
  const setOtherHead = (head: Oid | null, entries = loaded?.entries ?? []) =>
    ingestRefs(source, transaction, {
      origin: "local",
      moves: [],
      objects: [{ ...object, heads: { ["elsewhere" as NodeId]: head }, entries }],
    })
  yield* setOtherHead(theirs)
  const actions = [idleAction(object.type, object.id, (yield* row())?.head)]
  yield* writeOperation(context, {
    type: builtInOrOpaque(object.type),
    object: object.id,
    message: "Join histories",
    actions,
    mayBeIgnored: true,
  })
  yield* setOtherHead(null, [])
  return true
})

/** Gives the refs under which local work was kept because it could not be joined. */
export const catchUp = Effect.fnUntraced(function* (
  context: WriteContext,
): Effect.fn.Return<string[], SapwoodError> {
  const { repository, self, source } = context
  const { fork, namespaces } = yield* context.row
  if (fork === null) return []
  // Git has lost those refs and no fetch has brought them back. One that does later notices the fork again.
  if ((yield* source.reader.info([fork.commit]))[0] === undefined)
    return yield* Effect.as(
      context.transaction.emit({ _tag: "ForkNoticed", repo: repository.id, commit: null }),
      [],
    )
  const signed = yield* verifiedRefs(source, self, fork.commit)
  if (Result.isFailure(signed))
    return yield* new StorageFailed({ reason: "damaged", message: signed.failure })
  const ours = yield* namespaceRefs(context.rows, repository.id, self)
  const signedHere = namespaces[self]?.commit
  const hasNoLocalWork =
    signedHere === undefined || (yield* source.reader.isAncestor(signedHere, fork.commit))

  const kept: string[] = []
  for (const [name, theirs] of Object.entries(refChanges(ours, signed.success.refs))) {
    const mine = context.ownRef(name)
    if (
      hasNoLocalWork ||
      (theirs && (mine === undefined || (yield* source.reader.isAncestor(mine, theirs))))
    ) {
      yield* moveTo(context, { [name]: theirs })
      continue
    }
    if (theirs === null || mine === undefined || name === identityRef) continue
    if ((yield* source.reader.isAncestor(theirs, mine)) || (yield* joinObject(context, name, theirs)))
      continue
    const refuge = `${name.startsWith("refs/heads/") ? "refs/heads" : "refs"}/recovered/${mine}`
    yield* moveTo(context, { [refuge]: mine, [name]: theirs })
    kept.push(refuge)
  }
  yield* context.transaction.emit({ _tag: "ForkNoticed", repo: repository.id, commit: null })
  yield* context.sign(fork.commit)
  return kept
})
