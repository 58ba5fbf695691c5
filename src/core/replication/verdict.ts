/** What to take from a fetch, once each namespace has been read in quarantine. */
import * as Result from "effect/Result"
import { FetchFailed } from "../errors.ts"
import { identityRef } from "../git/ref-name.ts"
import { type Doc, isDelegate } from "../identity/doc.ts"
import type { NodeId, RepoId } from "../ids.ts"
import {
  type FeatureLevel,
  isBelow,
  type SignedRefs,
  type SignedRefsFault,
  standsAlone,
} from "../refs/signed-refs.ts"
import type { Relation } from "./fork.ts"
import { unstorableName } from "./ref-changes.ts"
import { shortfallOf } from "./threshold.ts"

export interface Offer {
  readonly namespace: NodeId
  readonly signed: Result.Result<SignedRefs, SignedRefsFault>
  readonly relation: Relation
  readonly listsIdentityRef: boolean
}

export interface Skip {
  readonly namespace: NodeId
  readonly reason: "invalid" | "other-repository" | "below-level" | "behind" | "diverged" | "incomplete"
  readonly message: string
}

export interface Taken {
  readonly namespace: NodeId
  readonly signed: SignedRefs
}

/** One namespace on its own: taken, skipped, or nothing if it is already stored. */
export const judgeOffer = (
  offer: Offer,
  minimumLevel: FeatureLevel,
): Result.Result<Taken | undefined, Skip> => {
  const { namespace, relation } = offer
  const skip = (reason: Skip["reason"], message: string) => Result.fail({ namespace, reason, message })
  if (Result.isFailure(offer.signed)) {
    const { reason, message } = offer.signed.failure
    return skip(reason === "other-repository" ? reason : "invalid", message)
  }
  const signed = offer.signed.success
  if (isBelow(signed.level, minimumLevel) && !standsAlone(signed))
    return skip("below-level", `signed at feature level ${signed.level}`)
  if (offer.listsIdentityRef && !signed.refs.has(identityRef))
    return skip("invalid", `${identityRef} is not signed`)
  if (relation === "same") return Result.succeed(undefined)
  if (relation === "behind") return skip("behind", "the stored signed refs are newer")
  if (relation === "diverged") return skip("diverged", "the signed refs have forked from the stored ones")
  const clash = unstorableName(signed.refs)
  if (clash !== undefined)
    return skip("invalid", `${clash} is too long, or is both a ref and a folder of refs`)
  return Result.succeed({ namespace, signed })
}

const causesIn = (skipped: readonly Skip[]): string =>
  skipped.map(({ namespace, message }) => ` ${namespace}: ${message}.`).join("")

/** Why a clone fails whose namespaces hold no identity for the repository. */
export const noIdentity = (repo: RepoId, skipped: readonly Skip[]): FetchFailed =>
  new FetchFailed({
    reason: skipped.some(({ reason }) => reason === "other-repository") ? "wrong-repository" : "bad-identity",
    message: `What the peer sent has no signed identity that leads to ${repo}.${causesIn(skipped.slice(0, 3))}`,
  })

/** Whether the fetch as a whole may be applied: enough delegates stand, and none has forked. */
export const judgeFetch = (fetch: {
  readonly doc: Doc
  readonly self: NodeId
  readonly stored: readonly NodeId[]
  readonly taken: readonly Taken[]
  readonly skipped: readonly Skip[]
}): Result.Result<void, FetchFailed> => {
  const { doc, self, stored, taken } = fetch
  const skipped = fetch.skipped.filter(
    ({ namespace, reason }) => isDelegate(doc, namespace) && reason !== "behind",
  )
  const fork = skipped.find(({ reason }) => reason === "diverged")
  if (fork !== undefined) {
    const message = `The delegate ${fork.namespace} has signed refs that fork from the stored ones.`
    return Result.fail(new FetchFailed({ reason: "diverged", message }))
  }
  const valid = new Set([...stored, ...taken.map(({ namespace }) => namespace)])
  for (const { namespace } of skipped) valid.delete(namespace)
  const shortfall = shortfallOf(doc, isDelegate(doc, self) ? "fetch-by-delegate" : "fetch", (node) =>
    valid.has(node),
  )
  if (shortfall === undefined) return Result.succeed(undefined)
  const message = `Only ${shortfall.present} of the ${shortfall.needed} delegates needed have valid refs there.${causesIn(skipped)}`
  return Result.fail(new FetchFailed({ reason: "below-threshold", message }))
}
