import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { CheckOptions, Problem } from "../../api/node.ts"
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

const problemIn = ({ id }: OpenRepository, area: Problem["area"], message: string): Problem => ({
  area,
  repo: id,
  message,
})

const checkNamespace = Effect.fnUntraced(function* (repository: OpenRepository, node: NodeId) {
  const problems: Problem[] = []
  const report = (area: Problem["area"], message: string) =>
    problems.push(problemIn(repository, area, message))
  const [tip, held] = [yield* signedRefsOnDisk(repository, node), yield* refsOnDisk(repository, node)]
  if (held.size === 0) return { problems, tips: [] }
  const signed = tip
    ? yield* verifiedRefs(sourceOf(repository), node, tip)
    : signedRefsFault("missing", "it has no signed refs")
  if (Result.isFailure(signed))
    report("signatures", `The namespace ${node} does not verify: ${signed.failure.message}.`)
  for (const { name, fault } of Result.isSuccess(signed) ? validateNamespace(held, signed.success.refs) : [])
    report("refs", `${name} of ${node} ${refFaults[fault]}.`)
  const [unlogged] = Object.keys(
    refChanges(yield* namespaceRefs(repository.shared.log.rows, repository.id, node), held),
  )
  if (unlogged !== undefined)
    report("refs", `Another program moved ${unlogged} of ${node}. Refresh the repository to take that in.`)
  return { problems, tips: [...held.values()] }
})

const areWhole = Effect.fnUntraced(function* ({ git }: OpenRepository, given: Iterable<Oid>) {
  const [objects, tips] = [yield* git.quarantine(0), [...new Set(given)]]
  return (yield* objects.info(tips)).every(Boolean) && (yield* objects.isComplete(tips, { isThorough: true }))
}, Effect.scoped)

const brokenHistories = Effect.fnUntraced(function* (repository: OpenRepository) {
  const problems: Problem[] = []
  for (const node of yield* repository.git.namespaces) {
    if (!(yield* areWhole(repository, (yield* refsOnDisk(repository, node)).values())))
      problems.push(
        problemIn(repository, "repository", `Objects that the refs of ${node} lead to are missing.`),
      )
  }
  return problems
})

/** Writes wait for one namespace's refs at a time, and not for the long walk of the histories. */
const checkRepository = Effect.fnUntraced(function* (repository: OpenRepository) {
  const { git, lock } = repository
  const namespaces = yield* Effect.forEach(yield* lock.withPermit(git.namespaces), (node) =>
    lock.withPermit(checkNamespace(repository, node)),
  )
  const problems = namespaces.flatMap((namespace) => namespace.problems)
  // Namespaces share most of their history, so they are walked apart only to say which one is broken. That holds
  // the lock, since what the first walk missed may have been cleaned away meanwhile.
  const walk = areWhole(
    repository,
    namespaces.flatMap(({ tips }) => tips),
  )
  if (yield* Effect.orElseSucceed(walk, () => false)) return problems
  return [...problems, ...(yield* lock.withPermit(brokenHistories(repository)))]
})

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
  options?: CheckOptions,
): Effect.fn.Return<Problem[], SapwoodError> {
  const repos = yield* registry.store.list
  const report = (done: number) => options?.onProgress?.({ phase: "repositories", done, total: repos.length })
  report(0)
  const inRepositories = yield* Effect.forEach(repos, (repo, index) =>
    Effect.flatMap(registry.open(repo), ({ repository }) => checkRepository(repository)).pipe(
      asProblem("repository", repo),
      Effect.tap(() => Effect.sync(() => report(index + 1))),
    ),
  )
  const inViews = yield* Effect.map(registry.log.audit(options), problemsOf).pipe(asProblem("log", null))
  return [...inViews, ...inRepositories.flat()]
})
