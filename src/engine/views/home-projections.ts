/** Where the node's own events go, and the consequences of those about its repositories. */
import * as Effect from "effect/Effect"
import type { InNode, Projections } from "../log/projection.ts"
import { recordChange } from "./changes.ts"
import type { Consequence } from "./consequences.ts"
import type { HomeEvent } from "./events.ts"
import { clearInboxOf, notify, projectImport, projectMarks } from "./inbox.ts"
import { noteLeftovers, projectErasure } from "./leftovers.ts"
import { lastFlush, storedRepositories, unflushed } from "./repositories.ts"
import { forgetSignings, noteSigning, projectHolding, projectSubmission } from "./transactions.ts"

export const homeProjections: Projections<HomeEvent | Consequence, InNode> = {
  CreationBegun: ({ repo }, { rows }) => Effect.sync(() => unflushed.set(rows, [repo], repo)),
  RefsUnflushed: ({ repo }, { rows }) => Effect.sync(() => unflushed.set(rows, [repo], repo)),

  RefsFlushed: Effect.fnUntraced(function* ({ repo }, { rows, sequence, supersede }) {
    const earlier = yield* lastFlush.get(rows, [repo])
    if (earlier !== undefined) supersede(earlier)
    lastFlush.set(rows, [repo], sequence)
    unflushed.set(rows, [repo], undefined)
  }),

  RepositoryCame: ({ repo }, { rows }) => Effect.sync(() => storedRepositories.set(rows, [repo], repo)),

  // Its transactions and changes are history, and stay.
  RepositoryGone: Effect.fnUntraced(function* ({ repo }, at) {
    const { rows } = at
    storedRepositories.set(rows, [repo], undefined)
    noteLeftovers(at, repo, false)
    yield* forgetSignings(rows, repo)
    yield* clearInboxOf(rows, repo)
  }),

  NamespacesRemoved: Effect.fnUntraced(function* ({ repo, namespaces }, at) {
    noteLeftovers(at, repo, true)
    yield* clearInboxOf(at.rows, repo, new Set(namespaces))
  }),
  LeftoversErased: projectErasure,
  ObjectForgotten: ({ _tag, ...change }, at) => Effect.sync(() => recordChange(at, change)),

  RowsKept: (kept, { rows }) =>
    Effect.sync(() => kept.rows.forEach(([key, value]) => rows.node.set(key, value ?? undefined))),

  Changed: ({ change }, at) => Effect.sync(() => recordChange(at, change)),
  OwnRefsSigned: noteSigning,
  PeerMovedRef: notify,
  WriteSubmitted: projectSubmission,
  SeedSynced: projectHolding,
  HomeImported: projectImport,
  NotificationsMarked: projectMarks,
}
