/** Gathers what the core needs for its verdict on a fetch. Nothing is written here. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { SapwoodError } from "../../core/errors.ts"
import { cobIdIn, identityRootRef } from "../../core/git/ref-name.ts"
import { identityType } from "../../core/identity/identity.ts"
import { docOf, type IdentityState, revisionAt } from "../../core/identity/revision-tree.ts"
import type { NodeId } from "../../core/ids.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { isSignedElsewhere } from "../../core/replication/fork.ts"
import { fetchedRefChanges, type RefChanges } from "../../core/replication/ref-changes.ts"
import { delegatesEver, delegatesOf, isInScope, textSizeMaxBytesFor } from "../../core/replication/scope.ts"
import { judgeFetch, judgeOffer, noIdentity, type Skip, type Taken } from "../../core/replication/verdict.ts"
import { findIdentity, identityAfter } from "../repository/read-news.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { currentDoc, namespaceRefs, namespacesOf } from "../views/repositories.ts"
import { type Candidate, classifyOffer } from "./offers.ts"
import type { Transfer } from "./transfer.ts"

/** A namespace to take, with how it differs from the stored one. */
export interface Move extends Taken {
  readonly held: Refs
  readonly refs: RefChanges
}

export interface Verdict {
  readonly moves: readonly Move[]
  readonly skipped: readonly Skip[]
  /** Signed refs of our own that this home lacks. Their objects are kept, and no ref moves. */
  readonly fork: Move | undefined
  /** The identity, if this is a clone. */
  readonly founding: IdentityState | undefined
  /** How much text the new operations of these moves may hold. */
  readonly textSizeMaxBytes: number
  readonly delegates: ReadonlySet<NodeId>
}

/** The namespaces whose objects the verdict needs. */
export const movesAndFork = ({ moves, fork }: Verdict): readonly Move[] => (fork ? [...moves, fork] : moves)

export const isIdentityRef = (name: string): boolean =>
  name === identityRootRef || cobIdIn(name, identityType.name) !== undefined

const moveOf = ({ repository }: Transfer, taken: Taken): Effect.Effect<Move, SapwoodError> =>
  Effect.map(namespaceRefs(repository.shared.log.rows, repository.id, taken.namespace), (held) => ({
    held,
    refs: fetchedRefChanges(held, taken.signed.refs),
    ...taken,
  }))

/** Judges each namespace on its own. */
const judgeEach = Effect.fnUntraced(function* (transfer: Transfer, candidates: readonly Candidate[]) {
  const { self, row, plan } = transfer
  const passed: Move[] = []
  const skipped: Skip[] = []
  let fork: Move | undefined
  for (const candidate of candidates) {
    const offer = yield* classifyOffer(transfer, candidate)
    const { namespace, signed, relation } = offer
    const pause = pauseAfter(Result.isSuccess(signed) ? signed.success.refs.size : 0)
    const outcome = judgeOffer(offer, plan.minimumLevel)
    yield* pause
    if (namespace === self && row !== undefined) {
      if (Result.isSuccess(signed) && isSignedElsewhere(relation))
        fork = yield* moveOf(transfer, { namespace, signed: signed.success })
    } else if (Result.isFailure(outcome)) skipped.push(outcome.failure)
    else if (outcome.success !== undefined) passed.push(yield* moveOf(transfer, outcome.success))
    yield* pause
  }
  return { passed, skipped, fork }
})

/** The identity as the moves would leave it. Nothing if they do not touch it, or if a clone brings none. */
const movedIdentity = ({ repository, source, row }: Transfer, moves: readonly Move[]) => {
  const { rows } = repository.shared.log
  if (row === undefined) return findIdentity(source, rows, moves)
  const isTouched = moves.some(({ refs }) => Object.keys(refs).some(isIdentityRef))
  return isTouched ? identityAfter(source, rows, row.identity, moves) : Effect.undefined
}

/** `skippedBefore` are namespaces that an earlier stage has ruled out. */
export const judge = Effect.fnUntraced(function* (
  transfer: Transfer,
  candidates: readonly Candidate[],
  skippedBefore: readonly Skip[] = [],
): Effect.fn.Return<Verdict, SapwoodError> {
  const { repository, row, plan, self } = transfer
  const ruledOut = new Set(skippedBefore.map(({ namespace }) => namespace))
  const each = yield* judgeEach(
    transfer,
    candidates.filter(({ namespace }) => !ruledOut.has(namespace)),
  )
  const skipped = [...skippedBefore, ...each.skipped]

  const identity = yield* movedIdentity(transfer, each.passed)
  const doc = identity ? docOf(revisionAt(identity, identity.head.current)) : row && currentDoc(row)
  if (doc === undefined) return yield* noIdentity(repository.id, skipped)

  const delegates = identity ? delegatesEver(identity) : delegatesOf(doc)
  const scope = { self, delegates, followed: plan.followed }
  const moves = each.passed.filter(({ namespace }) => isInScope(scope, namespace))
  yield* Effect.fromResult(judgeFetch({ doc, self, stored: namespacesOf(row), taken: moves, skipped }))
  const textSizeMaxBytes = textSizeMaxBytesFor(
    scope,
    moves.map(({ namespace }) => namespace),
  )
  return {
    moves,
    skipped,
    fork: each.fork,
    founding: row === undefined ? identity : undefined,
    textSizeMaxBytes,
    delegates,
  }
})
