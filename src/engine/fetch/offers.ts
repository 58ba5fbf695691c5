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
  signedRefsRef,
  splitNamespaced,
} from "../../core/git/ref-name.ts"
import { type NodeId, nodeIdOf, type Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { SignedRefs } from "../../core/refs/signed-refs.ts"
import type { Offer } from "../../core/replication/verdict.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import { embeddedDocument, entryAt, readObject } from "../../protocol/read/read-documents.ts"
import { boundToRepository, readSignedRefs, type Source } from "../../protocol/read/read-signed-refs.ts"
import type { FetchPlan, Remote } from "../network/replicas.ts"
import { pauseAfter } from "../../protocol/read/pause.ts"
import { currentDoc, type RepositoryRow } from "../views/repositories.ts"

/** One fetch in progress. */
export interface Transfer {
  readonly source: Source
  readonly quarantine: Quarantine
  readonly remote: Remote
  readonly plan: FetchPlan
  readonly self: NodeId
  /** The repository as it was stored when the fetch began. */
  readonly row: RepositoryRow | undefined
}

/** Asks for those of `tips` that are not here whole. An object may be present while what it leads to is not. */
export const obtain = Effect.fnUntraced(function* (
  { quarantine, remote }: Transfer,
  tips: Iterable<Oid>,
  haves: Iterable<Oid> = [],
): Effect.fn.Return<void, SapwoodError> {
  const wanted = [...new Set(tips)]
  const infos = yield* quarantine.info(wanted)
  const present = wanted.filter((_, index) => infos[index] !== undefined)
  const isWhole = present.length === 0 || (yield* quarantine.isComplete(present))
  const wants = isWhole ? wanted.filter((_, index) => infos[index] === undefined) : wanted
  if (wants.length === 0) return
  yield* quarantine.receive(remote.pack({ wants, haves: [...new Set(haves)].slice(0, limits.havesMax) }))
})

/** Who the peer says the delegates are, and who voted that in. This picks what to fetch, and is trusted no further. */
const claimedDelegates = Effect.fnUntraced(function* (transfer: Transfer, claimed: Oid | undefined) {
  const { row, quarantine } = transfer
  const delegates = row === undefined ? [] : [...currentDoc(row).delegates]
  if (claimed !== undefined && claimed !== row?.current) {
    yield* obtain(transfer, [claimed], row && [row.current])
    const history = yield* quarantine.commits({ wants: [claimed], haves: row ? [row.current] : [] })
    for (const commit of history.slice(0, limits.identityOperationsMax)) {
      if (
        Result.isFailure(
          parseChangeCommit(yield* readObject(quarantine, commit, limits.metadataObjectSizeMaxBytes)),
        )
      )
        break
      delegates.push(...((yield* embeddedDocument(quarantine, commit))?.doc.delegates ?? []))
    }
  }
  return new Set(delegates.map(nodeIdOf))
})

/** Whether the history of `tip`, since it parted from that of `other`, holds the signed list that `other` holds. */
const holdsListOf = Effect.fnUntraced(function* (quarantine: Quarantine, tip: Oid, other: Oid) {
  const signatureIn = (commit: Oid) =>
    Effect.flatMap(readObject(quarantine, commit, limits.metadataObjectSizeMaxBytes), (object) =>
      entryAt(quarantine, object, ["signature"]),
    )
  const signature = yield* signatureIn(other)
  for (const commit of (yield* quarantine.commits({ wants: [tip], haves: [other] })).reverse())
    if ((yield* signatureIn(commit)) === signature) return true
  return false
})

const relationOf = Effect.fnUntraced(function* (
  { quarantine }: Transfer,
  offered: SignedRefs,
  stored: Oid | undefined,
) {
  if (stored === offered.commit) return "same"
  if (
    stored === undefined ||
    stored === offered.parent ||
    (yield* quarantine.isAncestor(stored, offered.commit))
  )
    return "ahead"
  // The list is signed and its commit is not, so anyone can wrap it anew. That is no fork by its signer.
  if (
    (yield* quarantine.isAncestor(offered.commit, stored)) ||
    (yield* holdsListOf(quarantine, stored, offered.commit))
  )
    return "behind"
  // Only a list that names its parent vouches for the history behind it.
  const isAhead = offered.level === "parent" && (yield* holdsListOf(quarantine, offered.commit, stored))
  return isAhead ? "ahead" : "diverged"
})

export interface Offered {
  readonly namespace: NodeId
  readonly listsIdentityRef: boolean
  readonly read: Effect.Success<ReturnType<typeof readSignedRefs>>
}

/** The peer's identity and signed refs. Of a stored repository, only the namespaces that the plan names. */
const listOffered = ({ remote, plan, row }: Transfer): Effect.Effect<Map<string, Oid>, FetchFailed> => {
  const nameOf = (node: NodeId) => namespaced(node, signedRefsRef)
  if (row && plan.announced)
    return Effect.succeed(new Map(plan.announced.map(([node, at]) => [nameOf(node), at])))
  return remote.listRefs([identityRef, ...((row && plan.namespaces?.map(nameOf)) ?? [namespacesPrefix])])
}

/** Lists the peer's namespaces, and fetches and verifies the signed refs of those that differ from ours. */
export const readOffered = Effect.fnUntraced(function* (
  transfer: Transfer,
): Effect.fn.Return<Offered[], SapwoodError> {
  const { plan, row, self } = transfer
  const listed = yield* listOffered(transfer)
  const delegates = plan.followed && (yield* claimedDelegates(transfer, listed.get(identityRef)))
  const isInScope = (node: NodeId) =>
    !plan.followed || node === self || plan.followed.has(node) || delegates?.has(node)

  const tips = new Map<NodeId, Oid>()
  for (const [name, oid] of listed) {
    const node = name.endsWith(signedRefsRef) ? splitNamespaced(name)?.node : undefined
    if (
      node === undefined ||
      name !== namespaced(node, signedRefsRef) ||
      oid === row?.namespaces[node]?.commit
    )
      continue
    if (isInScope(node) && !plan.blocked.has(node) && plan.admits(node, oid)) tips.set(node, oid)
  }
  if (tips.size > limits.namespacesMax) {
    return yield* new FetchFailed({
      reason: "too-large",
      message: `More than ${limits.namespacesMax} namespaces were offered.`,
    })
  }
  yield* obtain(
    transfer,
    tips.values(),
    [...tips.keys()].flatMap((node) => row?.namespaces[node]?.commit ?? []),
  )
  const offered: Offered[] = []
  let listsSizeBytes = 0
  for (const [namespace, tip] of [...tips].sort(([a], [b]) => byteOrder(a, b))) {
    const read = yield* Effect.andThen(Effect.yieldNow, readSignedRefs(transfer.source, namespace, tip))
    for (const name of Result.isSuccess(read) ? read.success.signed.refs.keys() : [])
      listsSizeBytes += tip.length + name.length
    if (listsSizeBytes > limits.fetchedRefListsSizeMaxBytes) {
      return yield* new FetchFailed({
        reason: "too-large",
        message: `More than ${limits.fetchedRefListsSizeMaxBytes} bytes of signed refs were offered.`,
      })
    }
    yield* pauseAfter(Result.isSuccess(read) ? read.success.signed.refs.size : 0)
    offered.push({ namespace, read, listsIdentityRef: listed.has(namespaced(namespace, identityRef)) })
  }
  return offered
})

/** Completes the checks of one namespace, once the identity's commits are at hand. */
export const classifyOffer = Effect.fnUntraced(function* (
  transfer: Transfer,
  { namespace, read, listsIdentityRef }: Offered,
): Effect.fn.Return<Offer, SapwoodError> {
  const signed = yield* boundToRepository(transfer.source, read)
  const stored = transfer.row?.namespaces[namespace]?.commit
  const relation = Result.isSuccess(signed) ? yield* relationOf(transfer, signed.success, stored) : "same"
  return { namespace, signed, relation, listsIdentityRef }
})
