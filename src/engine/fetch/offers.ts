/** The first stages of a fetch: which namespaces a peer has news of, and what their signed refs say. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { byteOrder } from "../../core/bytes.ts"
import { parseChangeCommit } from "../../core/cob/change-commit.ts"
import { FetchFailed, type SapwoodError } from "../../core/errors.ts"
import {
  identityRef,
  namespaced,
  namespacesPrefix,
  onlyRadicleRefs,
  signedRefsRef,
  splitNamespaced,
} from "../../core/git/ref-name.ts"
import { type NodeId, nodeIdOf, type Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { SignedRefsFault } from "../../core/refs/signed-refs.ts"
import { relationOf } from "../../core/replication/fork.ts"
import { isInScope } from "../../core/replication/scope.ts"
import type { Offer } from "../../core/replication/verdict.ts"
import { embeddedDocument, readObject } from "../../protocol/read/read-documents.ts"
import {
  boundToRepository,
  type ReadSignedRefs,
  readSignedRefs,
} from "../../protocol/read/read-signed-refs.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { answer } from "../repository/answer.ts"
import { currentDoc } from "../views/repositories.ts"
import { requestObjects, type Transfer } from "./transfer.ts"

/** Who the peer says the delegates are, and who voted that in. This picks what to fetch, and is trusted no further. */
const claimedDelegates = Effect.fnUntraced(function* (transfer: Transfer, claimed: Oid | undefined) {
  const { row, quarantine } = transfer
  const delegates = row === undefined ? [] : [...currentDoc(row).delegates]
  if (claimed !== undefined && claimed !== row?.current) {
    yield* requestObjects(transfer, [claimed], row && [row.current])
    const history = yield* quarantine.commits({ wants: [claimed], haves: row ? [row.current] : [] })
    for (const commit of history.slice(0, limits.identityOperationsMax)) {
      const object = yield* readObject(quarantine, commit, limits.metadataObjectSizeMaxBytes)
      if (Result.isFailure(parseChangeCommit(object))) break
      delegates.push(...((yield* embeddedDocument(quarantine, commit))?.doc.delegates ?? []))
    }
  }
  return new Set(delegates.map(nodeIdOf))
})

/** A namespace whose signed refs have been read, but not yet tied to the repository. */
export interface Candidate {
  readonly namespace: NodeId
  readonly listsIdentityRef: boolean
  readonly read: Result.Result<ReadSignedRefs, SignedRefsFault>
}

const tooMany = (what: string) =>
  new FetchFailed({ reason: "too-large", message: `More than ${what} were offered.` })

const signedRefsOf = (node: NodeId): string => namespaced(node, signedRefsRef)

/** The peer's identity and signed refs, by their full names. A clone needs them all, whatever was wanted. */
const listPeerRefs = ({
  remote,
  plan: { wanted },
  row,
}: Transfer): Effect.Effect<Map<string, Oid>, FetchFailed> => {
  if (row === undefined || wanted.type === "all")
    return remote.listRefs([identityRef, namespacesPrefix, onlyRadicleRefs])
  if (wanted.type === "named") return remote.listRefs([identityRef, ...wanted.namespaces.map(signedRefsOf)])
  return Effect.succeed(new Map(wanted.tips.map(([node, tip]) => [signedRefsOf(node), tip])))
}

/** The listed signed refs that differ from ours, and that the plan lets in. */
const tipsToRead = Effect.fnUntraced(function* (transfer: Transfer, listed: ReadonlyMap<string, Oid>) {
  const { plan, row, self } = transfer
  const { followed } = plan
  const delegates =
    followed === "everyone" ? new Set<NodeId>() : yield* claimedDelegates(transfer, listed.get(identityRef))
  const tips = new Map<NodeId, Oid>()
  for (const [fullName, tip] of listed) {
    const { node, name } = (fullName.endsWith(signedRefsRef) && splitNamespaced(fullName)) || {}
    if (node === undefined || name !== signedRefsRef) continue
    if (tip === row?.namespaces[node]?.commit) {
      if (node !== self) plan.onUnchanged?.(node)
    } else if (plan.blocked.has(node)) continue
    else if (!isInScope({ self, delegates, followed }, node)) plan.onOutOfScope?.(node, tip)
    else if (plan.admits(node, tip)) tips.set(node, tip)
  }
  return tips.size > limits.namespacesMax ? yield* tooMany(`${limits.namespacesMax} namespaces`) : tips
})

/** Lists the peer's namespaces, and fetches and verifies the signed refs of those that differ from ours. */
export const readCandidates = Effect.fnUntraced(function* (
  transfer: Transfer,
): Effect.fn.Return<Candidate[], SapwoodError> {
  const listed = yield* listPeerRefs(transfer)
  const tips = yield* tipsToRead(transfer, listed)
  const storedTips = [...tips.keys()].flatMap((node) => transfer.row?.namespaces[node]?.commit ?? [])
  yield* requestObjects(transfer, tips.values(), storedTips)

  const candidates: Candidate[] = []
  let listsSizeBytes = 0
  for (const [namespace, tip] of [...tips].sort(([a], [b]) => byteOrder(a, b))) {
    const read = yield* Effect.andThen(Effect.yieldNow, readSignedRefs(transfer.source, namespace, tip))
    const names = Result.isSuccess(read) ? [...read.success.signed.refs.keys()] : []
    for (const name of names) listsSizeBytes += tip.length + name.length
    if (listsSizeBytes > limits.fetchedRefListsSizeMaxBytes)
      return yield* tooMany(`${limits.fetchedRefListsSizeMaxBytes} bytes of signed refs`)
    yield* pauseAfter(names.length)
    candidates.push({ namespace, read, listsIdentityRef: listed.has(namespaced(namespace, identityRef)) })
  }
  return candidates
})

/** Completes the facts about one namespace, once the identity's commits are at hand. */
export const classifyOffer = Effect.fnUntraced(function* (
  { source, row }: Transfer,
  { namespace, read, listsIdentityRef }: Candidate,
): Effect.fn.Return<Offer, SapwoodError> {
  const signed = yield* boundToRepository(source, read)
  const stored = row?.namespaces[namespace]?.commit
  const relation = Result.isSuccess(signed)
    ? yield* answer(source.reader, relationOf(signed.success, stored))
    : "same"
  return { namespace, signed, relation, listsIdentityRef }
})
