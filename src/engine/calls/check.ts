import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Problem } from "../../api/node.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { signedRefsFault, validateNamespace } from "../../core/refs/signed-refs.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { verifiedRefs } from "../../protocol/read/read-signed-refs.ts"
import { refFaults } from "../../protocol/verify/namespaces.ts"
import type { Findings } from "../log/audit.ts"
import { refsOnDisk, signedRefsOnDisk } from "../repository/refs-on-disk.ts"
import type { Registry } from "../repository/registry.ts"
import { type OpenRepository, sourceOf } from "../repository/open-repository.ts"
import { namespaceRefs } from "../views/repositories.ts"

const checkNamespaces = Effect.fnUntraced(function* (repository: OpenRepository) {
  const problems: Problem[] = []
  const report = (area: Problem["area"], message: string) =>
    problems.push({ area, repo: repository.id, message })
  const objects = yield* repository.git.quarantine(0)
  const tipsByNode = new Map<NodeId, Oid[]>()
  for (const node of yield* repository.git.namespaces) {
    const [tip, held] = [yield* signedRefsOnDisk(repository, node), yield* refsOnDisk(repository, node)]
    if (held.size === 0) continue
    const signed = tip
      ? yield* verifiedRefs(sourceOf(repository), node, tip)
      : signedRefsFault("missing", "it has no signed refs")
    if (Result.isFailure(signed))
      report("signatures", `The namespace ${node} does not verify: ${signed.failure.message}.`)
    for (const { name, fault } of Result.isSuccess(signed)
      ? validateNamespace(held, signed.success.refs)
      : []) {
      report("refs", `${name} of ${node} ${refFaults[fault]}.`)
    }
    const unlogged = Object.keys(
      refChanges(yield* namespaceRefs(repository.shared.log.rows, repository.id, node), held),
    )
    if (unlogged.length > 0)
      report(
        "refs",
        `Another program moved ${unlogged[0]} of ${node}. Refresh the repository to take that in.`,
      )
    tipsByNode.set(node, [...held.values()])
  }
  const areWhole = Effect.fnUntraced(function* (given: readonly Oid[]) {
    const tips = [...new Set(given)]
    return (
      (yield* objects.info(tips)).every(Boolean) && (yield* objects.isComplete(tips, { isThorough: true }))
    )
  })
  // Namespaces share most of their history, so they are walked apart only to say which one is broken.
  if (yield* areWhole([...tipsByNode.values()].flat())) return problems
  for (const [node, tips] of tipsByNode) {
    if (!(yield* areWhole(tips)))
      report("repository", `Objects that the refs of ${node} lead to are missing.`)
  }
  return problems
}, Effect.scoped)

const asProblem = (area: Problem["area"], repo: RepoId | null) =>
  Effect.catch(({ message }: SapwoodError) => Effect.succeed<Problem[]>([{ area, repo, message }]))

const problemsOf = ({ wrongRows, lostEventCount, hasDamagedEvents }: Findings): Problem[] => {
  if (lostEventCount > 0 || hasDamagedEvents)
    return [
      {
        area: "log",
        repo: null,
        message: "Events are damaged or lost. Rebuild the views to repair the log.",
      },
    ]
  const [first] = wrongRows
  const message = `${wrongRows.length} rows differ from the log, such as "${first?.key}". Rebuild the views.`
  return first === undefined ? [] : [{ area: "views", repo: null, message }]
}

export const check = Effect.fnUntraced(function* (
  registry: Registry,
): Effect.fn.Return<Problem[], SapwoodError> {
  const inRepositories = yield* Effect.forEach(yield* registry.store.list, (repo) =>
    Effect.flatMap(registry.open(repo), ({ repository }) =>
      repository.lock.withPermit(checkNamespaces(repository)),
    ).pipe(asProblem("repository", repo)),
  )
  const inViews = yield* Effect.map(registry.log.audit, problemsOf).pipe(asProblem("log", null))
  return [...inViews, ...inRepositories.flat()]
})
