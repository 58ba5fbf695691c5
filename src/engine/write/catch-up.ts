/** Joins this home's refs with those that the same key signed elsewhere, losing neither side's work. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { builtInOrOpaque, verbatimCodec } from "../../core/cob/built-in.ts"
import { jobType } from "../../core/cob/job.ts"
import { type SapwoodError, StorageFailed } from "../../core/errors.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { hasOwnWork, idleAction, joinOf } from "../../core/replication/join.ts"
import { type RefChanges, refChanges } from "../../core/replication/ref-changes.ts"
import { verifiedRefs } from "../../protocol/read/read-signed-refs.ts"
import { answer } from "../repository/answer.ts"
import { ingestRefs } from "../repository/ingest-refs.ts"
import { loadObjects } from "../repository/read-news.ts"
import { objectRow } from "../views/objects.ts"
import { namespaceRefs } from "../views/repositories.ts"
import type { WriteContext } from "./write-context.ts"
import { writeOperation } from "./write-operation.ts"

const objectsAt = ({ source, rows, self }: WriteContext, refs: RefChanges) =>
  loadObjects(source, rows, [{ namespace: self, refs }])

export const moveTo = (context: WriteContext, refs: RefChanges): Effect.Effect<void, SapwoodError> =>
  Effect.flatMap(objectsAt(context, refs), (objects) => context.setRefs(refs, objects))

/** Joins two tips of an object with an operation. Gives false if the ref is no object's, or there is no such operation. */
export const joinObject = Effect.fnUntraced(function* (
  context: WriteContext,
  name: string,
  theirs: Oid,
): Effect.fn.Return<boolean, SapwoodError> {
  const { repository, rows, source, transaction } = context
  const object = parseCobRef(name)
  if (object === undefined) return false
  const idleActionNow = () =>
    Effect.map(objectRow<{ labels: string[] }>(rows, [repository.id, object.type, object.id]), (row) =>
      idleAction(object, row?.head),
    )
  if ((yield* idleActionNow()) === undefined) return false

  // For a moment the object has a head under a name that is no node's, so that evaluation sees both sides.
  const [loaded] = yield* objectsAt(context, { [name]: theirs })
  const setOtherHead = (head: Oid | null, entries = loaded?.entries ?? []) =>
    ingestRefs(source, transaction, {
      origin: "local",
      moves: [],
      objects: [{ ...object, heads: { ["elsewhere" as NodeId]: head }, entries }],
    })
  yield* setOtherHead(theirs)
  yield* writeOperation(context, {
    type: object.type === jobType.name ? verbatimCodec(object.type) : builtInOrOpaque(object.type),
    object: object.id,
    message: "Join histories",
    actions: [yield* idleActionNow()],
    mayBeIgnored: true,
  })
  yield* setOtherHead(null, [])
  return true
})

/** Gives the refuge, if our side of the ref needed one. */
const joinRef = Effect.fnUntraced(function* (context: WriteContext, name: string, theirs: Oid | null) {
  const join = yield* answer(context.source.reader, joinOf(name, context.ownRef(name), theirs))
  if (join.outcome === "take-theirs") yield* moveTo(context, { [name]: theirs })
  if (join.outcome !== "diverged" || (yield* joinObject(context, name, join.theirs))) return []
  yield* moveTo(context, { [join.refuge]: join.ours, [name]: join.theirs })
  return [join.refuge]
})

/** Gives the refs under which local work was kept because it could not be joined. */
export const catchUp = Effect.fnUntraced(function* (
  context: WriteContext,
): Effect.fn.Return<string[], SapwoodError> {
  const { repository, self, source } = context
  const { fork, namespaces } = yield* context.row
  if (fork === null) return []
  const forgetFork = () =>
    context.transaction.emit({ _tag: "ForkNoticed", repo: repository.id, commit: null })
  // Git has lost those refs and no fetch has brought them back. One that does later notices the fork again.
  if ((yield* source.reader.info([fork.commit]))[0] === undefined) return yield* Effect.as(forgetFork(), [])
  const signed = yield* verifiedRefs(source, self, fork.commit)
  if (Result.isFailure(signed))
    return yield* new StorageFailed({ reason: "damaged", message: signed.failure.message })

  const ours = yield* namespaceRefs(context.rows, repository.id, self)
  const mustJoin = yield* answer(source.reader, hasOwnWork(namespaces[self]?.commit, fork.commit))
  const refuges: string[] = []
  for (const [name, theirs] of Object.entries(refChanges(ours, signed.success.refs))) {
    if (mustJoin) refuges.push(...(yield* joinRef(context, name, theirs)))
    else yield* moveTo(context, { [name]: theirs })
  }
  yield* forgetFork()
  yield* context.sign(fork.commit)
  return refuges
})
