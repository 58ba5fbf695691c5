/** What the user may do. Each answer comes from trying the action on the reducer, so it cannot drift from the rules. */
import * as Effect from "effect/Effect"
import type { Capabilities } from "../../api/transactions.ts"
import { builtInOrOpaque } from "../../core/cob/built-in.ts"
import { parseMergeFact, yes } from "../../core/cob/facts.ts"
import { trialOperation } from "../../core/cob/operation.ts"
import { applyOperation } from "../../core/cob/reducer.ts"
import { stateOf } from "../../core/cob/state.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { identityType } from "../../core/identity/identity.ts"
import {
  docOf,
  type IdentityHead,
  type IdentityRevision,
  type IdentityState,
  isActive,
  revisionAt,
  revisionsInOrder,
} from "../../core/identity/revision-tree.ts"
import type { Oid } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { type ObjectKey, objectRow, sliceFor, wholeObject } from "../views/objects.ts"
import type { RepositoryRow } from "../views/repositories.ts"
import type { RepoContext } from "./context.ts"
import { concerningRevision } from "./revision-transactions.ts"

/** A sample action for each capability. */
export type Samples = Readonly<Record<string, object>>

/** An object, or one revision of it. */
interface Subject {
  readonly key: ObjectKey
  readonly revision?: Oid | undefined
}

export const identityOf = (rows: Rows, row: RepositoryRow): Effect.Effect<IdentityState, SapwoodError> =>
  Effect.map(
    wholeObject<IdentityHead, IdentityRevision>(rows, [row.id, identityType.name, row.identity]),
    (whole) => stateOf(whole.row?.head ?? { id: row.identity, current: row.current }, whole.items),
  )

/** It is asked about the current identity revision, and about each open one as if it were accepted. */
type AllowedUnder = (
  revision: IdentityRevision,
  identity: IdentityState,
) => Effect.Effect<string[], SapwoodError>

export const rightsBy = Effect.fnUntraced(function* (
  { open, rows, registry }: RepoContext,
  allowedUnder: AllowedUnder,
): Effect.fn.Return<Omit<Capabilities, "transactions">, SapwoodError> {
  const { row } = yield* open
  if (row.fork !== null || registry.isRestored?.()) return { allowed: [], pending: [] }
  const identity = yield* identityOf(rows, row)
  const allowed = yield* allowedUnder(revisionAt(identity, identity.head.current), identity)
  const later = yield* Effect.forEach(revisionsInOrder(identity).filter(isActive), (open) =>
    allowedUnder(open, identity),
  )
  return { allowed, pending: [...new Set(later.flat())].filter((name) => !allowed.includes(name)) }
})

export const capabilitiesBy = Effect.fnUntraced(function* (
  context: RepoContext,
  subject: Subject | undefined,
  allowedUnder: AllowedUnder,
): Effect.fn.Return<Capabilities, SapwoodError> {
  const { rows, id: repo, transactions } = context
  const rights = yield* rightsBy(context, allowedUnder)
  const isOwn = subject?.revision && concerningRevision(rows, subject.key, subject.revision)
  return { ...rights, transactions: yield* transactions.about(repo, subject?.key[2] ?? repo, isOwn) }
})

/** The samples that the reducer would apply, given that signatures are right and a merged commit is pushed. */
export const acceptedSamples = Effect.fnUntraced(function* (
  { rows, registry }: RepoContext,
  key: ObjectKey,
  samples: Samples,
  under: IdentityRevision,
): Effect.fn.Return<string[], SapwoodError> {
  const head = (yield* objectRow(rows, key))?.head
  const context = {
    fact: (name: string) => (parseMergeFact(name) ? "contained" : yes),
    acceptedDoc: () => docOf(under),
  }
  const accepted: string[] = []
  for (const [name, action] of Object.entries(samples)) {
    const operation = {
      ...trialOperation(key[1], registry.signer.id, [JSON.stringify(action)]),
      resource: under.id,
    }
    const state = yield* sliceFor(rows, key, head, [operation])
    const turn = { operation, context, concurrent: () => [] }
    if (applyOperation(builtInOrOpaque(key[1]), state, turn).rejection === undefined) accepted.push(name)
  }
  return accepted
})

export const objectCapabilities = (
  context: RepoContext,
  key: ObjectKey,
  samples: Samples,
  revision?: Oid,
): Effect.Effect<Capabilities, SapwoodError> =>
  capabilitiesBy(context, { key, revision }, (under) => acceptedSamples(context, key, samples, under))

/** Samples that change the labels and the assignees, whatever they are. */
export const triageSamples = (
  { labels, assignees }: Record<"labels" | "assignees", readonly string[]>,
  self: string,
): Samples => ({
  label: { type: "label", labels: labels.length > 0 ? [] : ["label"] },
  assign: { type: "assign", assignees: assignees.length > 0 ? [] : [self] },
})
