/** Other programs of the node's user sign in storage too, and need not say so. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { SapwoodError } from "../../core/errors.ts"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { hasMovedOn } from "../../core/replication/overtaking.ts"
import { answer } from "../repository/answer.ts"
import type { OpenRepository } from "../repository/open-repository.ts"
import { reconcile, reconcileSigned } from "../repository/reconcile.ts"
import { signedTipsOf } from "../repository/refs-on-disk.ts"
import type { Registry } from "../repository/registry.ts"
import { repositories } from "../views/repositories.ts"
import type { Writer } from "./writer.ts"

type Taking = Effect.Effect<void, SapwoodError>

/** Every write begins by rejoining, so one that does nothing else is enough. */
const rejoinIfOvertaken = (writer: Writer, repository: OpenRepository): Taking =>
  Effect.suspend(() =>
    repository.isOvertaken
      ? Effect.asVoid(writer.submit(repository, { run: () => Effect.void }))
      : Effect.void,
  )

/** Takes in every ref that storage holds, signed or not. */
export const takeInAll = (writer: Writer, repository: OpenRepository): Taking =>
  Effect.andThen(
    repository.lock.withPermit(reconcile(repository, true)),
    rejoinIfOvertaken(writer, repository),
  )

/** Takes in what has been signed for one node. It is quick if that is nothing. */
export const takeInSigned = Effect.fnUntraced(function* (
  registry: Registry,
  writer: Writer,
  repo: RepoId,
  node: NodeId,
): Effect.fn.Return<void, SapwoodError> {
  const { repository, row } = (yield* registry.find(repo)) ?? {}
  if (repository === undefined) return
  // A look comes first, since a long fetch may hold the lock.
  const { inGit, inLog } = yield* signedTipsOf(repository, row, node)
  if (inGit !== inLog) yield* repository.lock.withPermit(reconcileSigned(repository, node))
  yield* rejoinIfOvertaken(writer, repository)
})

/** Does so by itself for our own key, until the scope closes. */
export const watchOtherWriters = (
  registry: Registry,
  writer: Writer,
): Effect.Effect<unknown, never, Scope.Scope> => {
  const { log, store, signer } = registry
  const ownSignedRefs = namespaced(signer.id, signedRefsRef)
  const look = Effect.fnUntraced(function* (repo: RepoId) {
    const git = store.repository(repo)
    const known = (yield* repositories.get(log.rows, [repo]))?.namespaces[signer.id]?.commit
    if (yield* answer(git, hasMovedOn(known, yield* git.ref(ownSignedRefs))))
      yield* takeInSigned(registry, writer, repo, signer.id)
  })
  const lookOrWarn = (repo: RepoId) =>
    Effect.catch(look(repo), ({ message }) => Effect.logWarning(`${repo}: ${message}`))
  return store.watchRef
    ? Effect.forkScoped(Stream.runForEach(store.watchRef(ownSignedRefs), lookOrWarn))
    : Effect.void
}
