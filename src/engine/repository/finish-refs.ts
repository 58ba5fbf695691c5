/** From the log to Git: makes refs durable, and writes those that a crash kept from the disk. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { StorageFailed } from "../../core/errors.ts"
import { identityRef, namespaced } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { isRewound } from "../../core/replication/fork.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { readSignedRefs } from "../../protocol/read/read-signed-refs.ts"
import { type RepositoryRow, unflushed } from "../views/repositories.ts"
import { answer } from "./answer.ts"
import { fullNamespaceRefs, inWritingOrder, type RefWrite, topLevelRefs } from "./git-refs.ts"
import { type OpenRepository, sourceOf } from "./open-repository.ts"
import { signedTipsOf } from "./refs-on-disk.ts"

/** Makes the refs durable and notes it, so that the next opening has nothing to finish. The caller holds the lock. */
export const flushRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
): Effect.fn.Return<void, StorageFailed> {
  const { log } = repository.shared
  if (!repository.isReconciled || (yield* unflushed.get(log.rows, [repository.id])) === undefined) return
  // After a failure the refs are in doubt, and are written again from the log.
  yield* Effect.onError(repository.git.syncRefs, () => Effect.sync(() => (repository.isReconciled = false)))
  yield* log.commit([{ _tag: "RefsFlushed", repo: repository.id }], { sync: false })
})

const objectsNamedBy = (writes: readonly RefWrite[]): Oid[] =>
  writes.flatMap(([, target]) => (typeof target === "string" ? [target] : []))

const areWhole = (repository: OpenRepository, tips: readonly Oid[]) =>
  Effect.scoped(Effect.flatMap(repository.git.quarantine(0), (objects) => objects.isComplete(tips)))

const withStoredTargets = Effect.fnUntraced(function* (
  repository: OpenRepository,
  writes: readonly RefWrite[],
) {
  const oids = objectsNamedBy(writes)
  const found = yield* repository.git.info(oids)
  const absent = new Set(oids.filter((_, index) => !found[index]))
  return writes.filter(([, target]) => typeof target !== "string" || !absent.has(target))
})

/** A ref that is where its owner signed it is right, whatever a damaged log says. */
const withoutSignedOnes = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  node: NodeId,
  held: ReadonlyMap<string, Oid>,
  changes: RefWrite[],
) {
  const commit = changes.length > 0 ? row.namespaces[node]?.commit : undefined
  const read = commit && Result.getOrUndefined(yield* readSignedRefs(sourceOf(repository), node, commit))
  const signed = (name: string) => read?.signed.refs.get(name.slice(namespaced(node, "").length))
  return changes.filter(([name]) => !held.has(name) || held.get(name) !== signed(name))
})

/** The writes that bring one namespace to what the log says. None if Git has pruned objects that they would name. */
const namespaceRepairs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  node: NodeId,
) {
  const held = yield* repository.git.refs(namespaced(node, ""))
  const wanted = yield* fullNamespaceRefs(repository.shared.log.rows, row, node)
  const changes = yield* withoutSignedOnes(
    repository,
    row,
    node,
    held,
    Object.entries(refChanges(held, wanted)),
  )
  const tips = objectsNamedBy(changes)
  if (tips.length > 0 && !(yield* areWhole(repository, tips))) return []
  // Refs that are in place may not have reached the disk, so they are written again. A symbolic one stays so.
  const inPlace = [...wanted].filter(
    ([name, oid]) => held.get(name) === oid && name !== namespaced(node, identityRef),
  )
  return [...inPlace, ...changes]
})

/** Writes the refs that the log holds and Git lacks. A namespace that another program has moved on is left alone. */
export const finishRefs = Effect.fnUntraced(function* (
  repository: OpenRepository,
  row: RepositoryRow,
  nodes: readonly NodeId[],
) {
  const { rows } = repository.shared.log
  const writes: RefWrite[][] = []
  for (const node of nodes) {
    const tips = yield* signedTipsOf(repository, row, node)
    if (tips.inGit === tips.inLog || (yield* answer(repository.git, isRewound(tips))))
      writes.push(yield* namespaceRepairs(repository, row, node))
  }
  yield* repository.git.setRefs(inWritingOrder(writes.flat()))
  // A document can ask for symbolic refs that Git cannot hold. That must not make the repository unusable.
  const top = yield* withStoredTargets(repository, yield* topLevelRefs(rows, row))
  yield* Effect.catch(repository.git.setRefs(top), () =>
    repository.git.setRefs(top.filter(([name, target]) => name === "HEAD" || typeof target === "string")),
  )
})
