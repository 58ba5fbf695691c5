/** Finds the entries that moved refs lead to and the log does not hold yet. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Facts } from "../../core/cob/facts.ts"
import { type Entry, parentsOf } from "../../core/cob/operation.ts"
import { FetchFailed, type StorageFailed } from "../../core/errors.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { RefChanges } from "../../core/refs/verdict.ts"
import type { Rows } from "../journal/table.ts"
import { entries } from "../views/entries.ts"
import { objectRow } from "../views/objects.ts"
import { readEntries } from "./read-entries.ts"
import type { Source } from "./read-signed-refs.ts"
import { makeSignatureChecks } from "./signature-checks.ts"

export interface MovedRefs {
  readonly namespace: NodeId
  readonly refs: RefChanges
}

export interface LoadedObject {
  readonly type: string
  readonly id: Oid
  readonly heads: Record<NodeId, Oid | null>
  readonly entries: Entry[]
  /** The facts for those entries, if they have been gathered already. */
  readonly facts?: Facts
}

interface Walk extends LoadedObject {
  readonly isNew: boolean
  readonly seen: Set<Oid>
}

type Step = readonly [walk: Walk, commit: Oid]

const commitsPerTurn = 128

const tooLarge = (what: string) =>
  new FetchFailed({ reason: "too-large", message: `The repository brings ${what}.` })

const isFirstVisit = ([{ seen }, commit]: Step): boolean => !seen.has(commit) && Boolean(seen.add(commit))

/** Those of `steps` that neither the walk nor the log has come to. */
const unknownAmong = (rows: Rows, repo: RepoId, steps: readonly Step[]) => {
  const unseen = steps.filter(isFirstVisit)
  if (unseen.every(([{ isNew }]) => isNew)) return Effect.succeed(unseen)
  return Effect.filter(unseen, ([{ isNew, type, id }, commit]) =>
    isNew ? Effect.succeed(true) : Effect.map(entries.get(rows, [repo, type, id], commit), (known) => !known),
  )
}

/** Gives each entry to its walk, and gives the steps that follow. */
const advance = (turn: readonly Step[], read: readonly Entry[]): Step[] => {
  const next: Step[] = []
  turn.forEach(([walk], index) => {
    const entry = read[index] as Entry
    walk.entries.push(entry)
    for (const parent of parentsOf(entry)) next.push([walk, parent])
  })
  return next
}

const isOverlongIdentity = ([{ type, entries: read }]: Step): boolean =>
  read.length > limits.identityOperationsMax && type === identityType.name

/** Walks all the objects abreast, so that their commits are read in batches. */
export const loadObjects = Effect.fnUntraced(function* (
  source: Source,
  rows: Rows,
  moves: readonly MovedRefs[],
): Effect.fn.Return<LoadedObject[], StorageFailed | FetchFailed, Scope.Scope> {
  const walks = new Map<string, Walk>()
  const tips: Step[] = []
  for (const { namespace, refs } of moves) {
    for (const [name, target] of Object.entries(refs)) {
      const object = parseCobRef(name)
      if (object === undefined) continue
      let walk = walks.get(name)
      if (walk === undefined) {
        const isNew = (yield* objectRow(rows, [source.repo, object.type, object.id])) === undefined
        walks.set(name, (walk = { heads: {}, entries: [], isNew, seen: new Set(), ...object }))
      }
      walk.heads[namespace] = target
      if (target !== null && tips.push([walk, target]) % commitsPerTurn === 0) yield* Effect.yieldNow
    }
  }

  const unread = yield* unknownAmong(rows, source.repo, tips)
  const readObjects = (source.reader.bulkRead && (yield* source.reader.bulkRead)) ?? source.reader.read
  const checks = makeSignatureChecks(source)
  const budget = { textLength: limits.intakeSizeMaxBytes }
  for (let sinceYield = 0; unread.length > 0;) {
    const turn = unread.splice(-commitsPerTurn)
    const commits = turn.map(([, commit]) => commit)
    const read = yield* readEntries(readObjects, checks, commits, budget)
    if (budget.textLength < 0)
      return yield* tooLarge(`more than ${limits.intakeSizeMaxBytes} bytes of new operations`)
    const parents = advance(turn, read)
    if (turn.some(isOverlongIdentity))
      return yield* tooLarge(`more than ${limits.identityOperationsMax} identity operations`)
    for (const step of yield* unknownAmong(rows, source.repo, parents)) unread.push(step)
    if ((sinceYield += turn.length) >= commitsPerTurn) {
      sinceYield = 0
      yield* Effect.yieldNow
    }
  }
  yield* checks.finish
  // Ancestors tend to come first this way, which is how a reader of the changes feed expects them.
  return [...walks.values()].map((walk) => ({
    type: walk.type,
    id: walk.id,
    heads: walk.heads,
    entries: walk.entries.reverse(),
  }))
}, Effect.scoped)
