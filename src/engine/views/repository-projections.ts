/** Where each event about a repository goes. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import type { InRepository, Projections } from "../log/projection.ts"
import { inSlices } from "../../protocol/read/pause.ts"
import { reportChange } from "./changes.ts"
import type { RepositoryEvent } from "./events.ts"
import { projectObject } from "./project-object.ts"
import {
  addedBytes,
  canonicalRefs,
  foundNamespaces,
  refs,
  repositories,
  type RepositoryRow,
} from "./repositories.ts"

const updateRepository = (
  { rows }: InRepository,
  repo: RepoId,
  change: (row: RepositoryRow) => Partial<RepositoryRow>,
): Effect.Effect<void, StorageFailed> =>
  Effect.map(repositories.get(rows, [repo]), (row) => {
    if (row !== undefined) repositories.set(rows, [repo], { ...row, ...change(row) })
  })

export const repositoryProjections: Projections<RepositoryEvent, InRepository> = {
  RepositoryAdded: ({ repo, identity, document }, at) =>
    Effect.sync(() => {
      at.rows.repository(repo).clear()
      const row = { id: repo, identity, current: identity, document, namespaces: {}, fork: null }
      repositories.set(at.rows, [repo], row)
      at.report({ _tag: "RepositoryCame", repo })
      at.report({ _tag: "RefsUnflushed", repo })
      reportChange(at, { type: "repo.added", repo })
    }),

  RepositoryRemoved: ({ repo }, at) =>
    Effect.sync(() => {
      at.rows.repository(repo).clear()
      at.report({ _tag: "RepositoryGone", repo })
      reportChange(at, { type: "repo.removed", repo })
    }),

  RefsChanged: Effect.fnUntraced(function* (event, at) {
    const { repo, namespace } = event
    const names = Object.keys(event.refs)
    const targetOf = (ref: string) => event.refs[ref] ?? null
    for (const ref of event.notify ? names : []) {
      const old = (yield* refs.get(at.rows, [repo, namespace, ref])) ?? null
      at.report({ _tag: "PeerMovedRef", repo, from: namespace, ref, old, new: targetOf(ref) })
    }
    yield* inSlices(names, (ref) => refs.set(at.rows, [repo, namespace, ref], targetOf(ref) ?? undefined))
    at.report({ _tag: "RefsUnflushed", repo })
    if (event.origin === "disk") foundNamespaces.set(at.rows, [repo, namespace], namespace)
    const shown = names
      .filter((ref) => !/^refs\/(cobs|rad)\//.test(ref))
      .map((ref) => [ref, targetOf(ref)] as const)
    if (shown.length > 0)
      reportChange(at, { type: "refs.updated", repo, namespace, refs: Object.fromEntries(shown) })
  }),

  RefsSigned: ({ repo, namespace, own, commit, level }, at) =>
    updateRepository(at, repo, (row) => {
      const namespaces = { ...row.namespaces }
      if (commit === null) delete namespaces[namespace]
      else namespaces[namespace] = { commit, level }
      if (own) at.report({ _tag: "OwnRefsSigned", repo, commit })
      at.report({ _tag: "RefsUnflushed", repo })
      return { namespaces }
    }),

  NamespaceGrew: ({ repo, namespace, sizeBytes }, { rows }) =>
    Effect.map(addedBytes.get(rows, [repo, namespace]), (before = 0) =>
      addedBytes.set(rows, [repo, namespace], before + sizeBytes),
    ),

  ObjectUpdated: projectObject,

  IdentityMoved: ({ repo, current, document }, at) =>
    updateRepository(at, repo, () => ({ current, document })),

  CanonicalDecided: Effect.fnUntraced(function* ({ repo, name, target, lost, votes }, at) {
    const before = yield* canonicalRefs.get(at.rows, [repo, name])
    canonicalRefs.set(at.rows, [repo, name], { name, target, lost, votes })
    if (before?.target !== target || before.lost !== lost)
      reportChange(at, { type: "canonical.updated", repo, name, target })
  }),

  ForkNoticed: ({ repo, commit }, at) =>
    updateRepository(at, repo, () => {
      if (commit !== null) reportChange(at, { type: "repo.forked", repo })
      return { fork: commit && { commit, at: at.time } }
    }),
}
