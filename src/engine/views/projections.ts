/** Where each event about a repository goes. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Projecting, Projections } from "../journal/projection.ts"
import { inSlices } from "../pause.ts"
import { recordChange } from "./changes.ts"
import { entries } from "./entries.ts"
import type { RepositoryEvent } from "./events.ts"
import { clearInboxOf, notify, projectImport, projectMarks } from "./inbox.ts"
import { counts, listings, patchOfRevision } from "./listings.ts"
import { claimsOnBranch, objectIds, objectParts, prunedOperations, restingOn } from "./objects.ts"
import { projectObject } from "./project-object.ts"
import {
  canonicalRefs,
  foundNamespaces,
  lastFlush,
  refs,
  repositories,
  type RepositoryRow,
  unflushed,
} from "./repositories.ts"
import { holders, projectHolding, projectSubmission, rejectedAt, signedAt } from "./transactions.ts"

/** What goes with a repository. Its transactions and changes are history, and stay. */
const repositoryTables = [
  refs,
  foundNamespaces,
  canonicalRefs,
  signedAt,
  holders,
  rejectedAt,
  objectParts,
  objectIds,
  entries,
  prunedOperations,
  restingOn,
  claimsOnBranch,
  listings,
  counts,
  patchOfRevision,
]

const markUnflushed = ({ rows }: Projecting, repo: RepoId): void => unflushed.set(rows, [repo], repo)

const updateRepository = (
  { rows }: Projecting,
  repo: RepoId,
  change: (row: RepositoryRow) => Partial<RepositoryRow>,
): Effect.Effect<void, StorageFailed> =>
  Effect.map(repositories.get(rows, [repo]), (row) =>
    repositories.set(rows, [repo], row && { ...row, ...change(row) }),
  )

export const repositoryProjections: Projections<RepositoryEvent> = {
  CreationBegun: ({ repo }, at) => Effect.sync(() => markUnflushed(at, repo)),

  RepositoryAdded: ({ repo, identity, document }, at) =>
    Effect.sync(() => {
      const row = {
        id: repo,
        identity,
        current: identity,
        document,
        namespaces: {},
        signedSequence: 0,
        fork: null,
      }
      repositories.set(at.rows, [repo], row)
      markUnflushed(at, repo)
      recordChange(at, { type: "repo.added", repo })
    }),

  RepositoryRemoved: Effect.fnUntraced(function* ({ repo }, at) {
    repositories.set(at.rows, [repo], undefined)
    for (const table of repositoryTables) yield* table.clear(at.rows, [repo])
    yield* clearInboxOf(at.rows, repo)
    recordChange(at, { type: "repo.removed", repo })
  }),

  RefsFlushed: Effect.fnUntraced(function* ({ repo }, { rows, sequence, supersede }) {
    const earlier = yield* lastFlush.get(rows, [repo])
    if (earlier !== undefined) supersede(earlier)
    lastFlush.set(rows, [repo], sequence)
    unflushed.set(rows, [repo], undefined)
  }),

  RefsChanged: Effect.fnUntraced(function* (event, at) {
    const { repo, namespace } = event
    const names = Object.keys(event.refs)
    const targetOf = (ref: string) => event.refs[ref] ?? null
    for (const ref of event.notify ? names : []) {
      const old = (yield* refs.get(at.rows, [repo, namespace, ref])) ?? null
      yield* notify(at, { repo, from: namespace, ref, old, new: targetOf(ref) })
    }
    yield* inSlices(names, (ref) => refs.set(at.rows, [repo, namespace, ref], targetOf(ref) ?? undefined))
    markUnflushed(at, repo)
    if (event.origin === "disk") foundNamespaces.set(at.rows, [repo, namespace], namespace)
    const shown = names
      .filter((ref) => !/^refs\/(cobs|rad)\//.test(ref))
      .map((ref) => [ref, targetOf(ref)] as const)
    if (shown.length > 0)
      recordChange(at, { type: "refs.updated", repo, namespace, refs: Object.fromEntries(shown) })
  }),

  RefsSigned: ({ repo, namespace, own, commit, level }, at) =>
    updateRepository(at, repo, (row) => {
      const namespaces = { ...row.namespaces }
      if (commit === null) delete namespaces[namespace]
      else namespaces[namespace] = { commit, level }
      if (own && commit !== null) signedAt.set(at.rows, [repo, commit], at.sequence)
      markUnflushed(at, repo)
      return { namespaces, signedSequence: own ? at.sequence : row.signedSequence }
    }),

  ObjectUpdated: projectObject,

  IdentityMoved: ({ repo, current, document }, at) =>
    updateRepository(at, repo, () => ({ current, document })),

  CanonicalDecided: Effect.fnUntraced(function* ({ repo, name, target, lost, votes }, at) {
    const before = yield* canonicalRefs.get(at.rows, [repo, name])
    canonicalRefs.set(at.rows, [repo, name], { name, target, lost, votes })
    if (before?.target !== target || before.lost !== lost)
      recordChange(at, { type: "canonical.updated", repo, name, target })
  }),

  ForkNoticed: ({ repo, commit }, at) =>
    updateRepository(at, repo, () => {
      if (commit !== null) recordChange(at, { type: "repo.forked", repo })
      return { fork: commit && { commit, at: at.time } }
    }),

  WriteSubmitted: projectSubmission,
  SeedSynced: projectHolding,
  HomeImported: projectImport,
  NotificationsMarked: projectMarks,
}
