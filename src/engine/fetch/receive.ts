/** The stages of a fetch that bring in what signed refs name: first the identity, and after the verdict the rest. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { issueType } from "../../core/cob/issue.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { cobIdIn, parseCobRef } from "../../core/git/ref-name.ts"
import type { Oid } from "../../core/ids.ts"
import type { Skip } from "../../core/replication/verdict.ts"
import { expectChecks } from "../../protocol/read/signature-checks.ts"
import { objectRow } from "../views/objects.ts"
import { knownTips } from "../write/import-commits.ts"
import { isIdentityRef, type Move } from "./judge.ts"
import type { Candidate } from "./offers.ts"
import { requestObjects, type Transfer } from "./transfer.ts"

export const receiveIdentity = (
  transfer: Transfer,
  candidates: readonly Candidate[],
): Effect.Effect<void, SapwoodError> => {
  const tips = candidates.flatMap(({ read }) =>
    Result.isFailure(read)
      ? []
      : [...read.success.signed.refs].filter(([name]) => isIdentityRef(name)).map(([, oid]) => oid),
  )
  return requestObjects(transfer, tips, transfer.row && [transfer.row.current])
}

const targetsOf = (moves: readonly Move[]): Oid[] =>
  moves.flatMap(({ refs }) => Object.values(refs).filter((oid) => oid !== null))

/** What the peer can leave out: where the moving refs were, and where others' refs of the same objects are. */
const havesFor = Effect.fnUntraced(function* ({ repository, row }: Transfer, moves: readonly Move[]) {
  if (row === undefined) return []
  const haves = [row.current]
  for (const { held, refs } of moves) {
    for (const name of Object.keys(refs)) {
      const object = parseCobRef(name)
      const stored =
        object && (yield* objectRow(repository.shared.log.rows, [repository.id, object.type, object.id]))
      haves.push(...(stored ? Object.values(stored.heads) : [held.get(name) ?? row.current]))
    }
  }
  // No issue leads to code.
  const isIssuesOnly = moves.every(({ refs }) =>
    Object.keys(refs).every((name) => cobIdIn(name, issueType.name)),
  )
  return isIssuesOnly ? haves : [...haves, ...(yield* knownTips(repository))]
})

export const receiveData = Effect.fnUntraced(function* (
  transfer: Transfer,
  moves: readonly Move[],
): Effect.fn.Return<void, SapwoodError, Scope.Scope> {
  const targets = targetsOf(moves)
  yield* expectChecks(transfer.source, targets.length)
  yield* requestObjects(transfer, targets, yield* havesFor(transfer, moves))
})

/** The namespaces that lead to objects which the peer did not send. */
export const incompleteAmong = Effect.fnUntraced(function* (
  { quarantine }: Transfer,
  moves: readonly Move[],
): Effect.fn.Return<Skip[], SapwoodError> {
  const areWhole = (some: readonly Move[]) =>
    quarantine.isComplete([...targetsOf(some), ...some.map(({ signed }) => signed.commit)])
  if (yield* areWhole(moves)) return []
  const incomplete: Skip[] = []
  for (const move of moves) {
    if (!(yield* areWhole([move])))
      incomplete.push({ namespace: move.namespace, reason: "incomplete", message: "objects are missing" })
  }
  return incomplete
})
