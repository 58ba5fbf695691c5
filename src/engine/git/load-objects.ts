/** Finds the entries that moved refs lead to and the log does not hold yet. */
import * as Effect from "effect/Effect"
import type { Facts } from "../../core/cob/facts.ts"
import { type Entry, isOperation, parentsOf } from "../../core/cob/operation.ts"
import { FetchFailed, type StorageFailed } from "../../core/errors.ts"
import { parseCobRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { RefChanges } from "../../core/refs/verdict.ts"
import type { Rows } from "../journal/table.ts"
import { entries, objectRow } from "../views/objects.ts"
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

const commitsPerTurn = 64

const tooLarge = (what: string) =>
  new FetchFailed({ reason: "too-large", message: `The repository brings ${what}.` })

/** Walks all the objects abreast, so that their commits are read in batches. */
export const loadObjects = Effect.fnUntraced(function* (
  source: Source,
  rows: Rows,
  moves: readonly MovedRefs[],
): Effect.fn.Return<LoadedObject[], StorageFailed | FetchFailed> {
  const walks = new Map<string, Walk>()
  const unread: [Walk, Oid][] = []
  const reach = Effect.fnUntraced(function* (walk: Walk, oid: Oid) {
    if (walk.seen.has(oid)) return
    walk.seen.add(oid)
    const isLogged =
      !walk.isNew && (yield* entries.get(rows, [source.repo, walk.type, walk.id, oid])) !== undefined
    if (!isLogged) unread.push([walk, oid])
  })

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
      if (target !== null) yield* reach(walk, target)
    }
  }

  const checks = makeSignatureChecks(source)
  let textLength = 0
  for (let sinceYield = 0; unread.length > 0;) {
    const turn = unread.splice(-commitsPerTurn)
    const take = Effect.fnUntraced(function* (entry: Entry, index: number) {
      const [walk] = turn[index] as [Walk, Oid]
      if (walk.entries.push(entry) > limits.identityOperationsMax && walk.type === identityType.name) {
        return yield* tooLarge(`more than ${limits.identityOperationsMax} identity operations`)
      }
      for (const action of isOperation(entry) ? entry.actions : []) textLength += action?.length ?? 0
      if (textLength > limits.intakeSizeMaxBytes) {
        return yield* tooLarge(`more than ${limits.intakeSizeMaxBytes} bytes of new operations`)
      }
      for (const parent of parentsOf(entry)) yield* reach(walk, parent)
    })
    yield* readEntries(
      source.reader,
      checks,
      turn.map(([, oid]) => oid),
      take,
    )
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
})
