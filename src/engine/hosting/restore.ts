/** Ends the time after a restore in which nothing is signed, once the network has given back what the key signed since. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { FinishedRestore, FinishRestoreOptions } from "../../api/hosting.ts"
import { checked } from "../../api/input.ts"
import { counted } from "../../api/quantities.ts"
import type { SyncOptions } from "../../api/sync.ts"
import { PeerUnreachable, type SapwoodError } from "../../core/errors.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { offline } from "../network/sync.ts"
import type { RepositoryRow } from "../views/repositories.ts"
import type { Hosting } from "./hosting.ts"

type Unchecked = FinishedRestore["unchecked"][number]

const [repositoriesAtOnce, repositoriesNamedMax] = [4, 5]

const checkedOptions = checked(Schema.Struct({ force: Schema.optional(Schema.Boolean) }), "options")

/** The nodes from which a fetch brought all that they hold of ours. */
const ask = ({ network, registry }: Hosting, repo: RepoId, options: SyncOptions) =>
  Effect.match(network.fetch(repo, options), {
    onFailure: (): NodeId[] => [],
    onSuccess: ({ fetched }) =>
      fetched
        .filter(({ skipped }) => skipped.every(({ namespace }) => namespace !== registry.signer.id))
        .map(({ peer }) => peer),
  })

/** Some node must answer, and so must each that is known to have held our refs. */
const check = Effect.fnUntraced(function* (
  hosting: Hosting,
  { id: repo, namespaces }: RepositoryRow,
): Effect.fn.Return<Unchecked[], SapwoodError> {
  const seeds = yield* hosting.network.seeds(repo)
  const holders = seeds.filter(({ at }) => at !== null).map(({ id }) => id)
  // A seed has thousands of repositories that it never wrote to, and dials no further for those than it must.
  const replicas =
    hosting.registry.signer.id in namespaces
      ? limits.seedsTriedMax
      : seeds.filter(({ connected }) => connected).length
  const answered = yield* ask(hosting, repo, { replicas })
  for (const holder of holders)
    if (!answered.includes(holder)) answered.push(...(yield* ask(hosting, repo, { seeds: [holder] })))
  const silent = holders.filter((holder) => !answered.includes(holder))
  return answered.length > 0 && silent.length === 0 ? [] : [{ repo, silent }]
})

const notFinished = (unchecked: readonly Unchecked[]): PeerUnreachable => {
  const causes = unchecked
    .slice(0, repositoriesNamedMax)
    .map(({ repo, silent }) =>
      silent.length > 0 ? `${silent.join(", ")} held our refs of ${repo}` : `no node gave ${repo}`,
    )
  return new PeerUnreachable({
    message:
      `${counted(unchecked.length, "repository", "repositories")} could not be checked, so the node still signs nothing: ${causes.join("; ")}. ` +
      "Connect to those nodes and try again. If no node that is out of reach can hold a later write of yours, " +
      "finish with `--force` (`force: true`).",
  })
}

export const finishRestore = Effect.fnUntraced(function* (
  hosting: Hosting,
  options: FinishRestoreOptions,
): Effect.fn.Return<FinishedRestore, SapwoodError> {
  const { registry, home, network, repos } = hosting
  const { force = false } = yield* checkedOptions(options)
  let unchecked: Unchecked[] = []
  if (home?.isRestored()) {
    if (!force && network.running === undefined) return yield* offline()
    const rows = yield* registry.all(true)
    let done = 0
    const tell = () => Effect.sync(() => options.onProgress?.({ done: ++done, total: rows.length }))
    const checks = rows.map((row) => Effect.tap(check(hosting, row), tell))
    unchecked = (yield* Effect.all(checks, { concurrency: repositoriesAtOnce })).flat()
    if (unchecked.length > 0 && !force) return yield* notFinished(unchecked)
    // From here on, each repository in which a fetch found later refs refuses writes by itself.
    yield* home.clearRestored
  }
  const forked = (yield* registry.all(false)).filter(({ fork }) => fork !== null)
  const caughtUp = yield* Effect.forEach(
    forked,
    Effect.fnUntraced(function* ({ id }) {
      return { repo: id, ...(yield* (yield* repos.get(id)).catchUp()) }
    }),
  )
  return { caughtUp, unchecked }
})
