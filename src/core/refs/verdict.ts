/** What to take from a fetch, once each namespace has been read in quarantine. */
import * as Result from "effect/Result"
import { FetchFailed } from "../errors.ts"
import { fitsOnDisk, foldersOf, identityRef, isQualifiedRefName, signedRefsRef } from "../git/ref-name.ts"
import { type Doc, isDelegate } from "../identity/doc.ts"
import type { NodeId, Oid } from "../ids.ts"
import {
  type FeatureLevel,
  isBelow,
  isSignable,
  type Refs,
  type SignedRefs,
  standsAlone,
} from "./signed-refs.ts"

export interface Offer {
  readonly namespace: NodeId
  readonly signed: Result.Result<SignedRefs, string>
  /** How the offered signed refs stand to the stored ones. */
  readonly relation: "ahead" | "same" | "behind" | "diverged"
  readonly listsIdentityRef: boolean
}

export interface Skip {
  readonly namespace: NodeId
  readonly reason: "invalid" | "below-level" | "behind" | "diverged" | "incomplete"
  readonly message: string
}

export interface Taken {
  readonly namespace: NodeId
  readonly signed: SignedRefs
}

/** A name that Git could not store beside the others. It cannot hold both `a` and `a/b`. */
const unstorableName = (refs: Refs): string | undefined => {
  const folders = new Set(foldersOf(signedRefsRef))
  for (const name of refs.keys()) {
    if (!fitsOnDisk(name)) return name.slice(0, 80)
    if (!folders.has(name.slice(0, name.lastIndexOf("/"))))
      for (const folder of foldersOf(name)) folders.add(folder)
  }
  return [...folders].find((folder) => folder === signedRefsRef || refs.has(folder))
}

/** One namespace on its own: taken, skipped, or nothing if it is already stored. */
export const judgeOffer = (
  offer: Offer,
  minimumLevel: FeatureLevel,
): Result.Result<Taken | undefined, Skip> => {
  const { namespace, relation } = offer
  const skip = (reason: Skip["reason"], message: string) => Result.fail({ namespace, reason, message })
  if (Result.isFailure(offer.signed)) return skip("invalid", offer.signed.failure)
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
  const valid = new Set(
    [...stored, ...taken.map(({ namespace }) => namespace)].filter((node) => isDelegate(doc, node)),
  )
  for (const { namespace } of skipped) valid.delete(namespace)
  const needed = doc.threshold - (isDelegate(doc, self) ? 1 : 0)
  if (valid.size >= needed) return Result.succeed(undefined)
  const causes = skipped.map(({ namespace, message }) => ` ${namespace}: ${message}.`).join("")
  const message = `Only ${valid.size} of the ${needed} delegates needed have valid refs there.${causes}`
  return Result.fail(new FetchFailed({ reason: "below-threshold", message }))
}

export type RefChanges = Readonly<Record<string, Oid | null>>

/** What turns the refs `held` into those `wanted`. Names that are no place for a ref are passed over. */
export const refChanges = (held: Refs, wanted: Refs): RefChanges => {
  const changes: Record<string, Oid | null> = {}
  for (const name of held.keys()) if (!wanted.has(name)) changes[name] = null
  for (const [name, oid] of wanted) {
    if (held.get(name) !== oid && isSignable(name) && isQualifiedRefName(name)) changes[name] = oid
  }
  return changes
}

/** A fetch does not delete a ref under `refs/rad`, unless it is in the way of a signed one. */
export const fetchedRefChanges = (held: Refs, signed: Refs): RefChanges => {
  const changes = refChanges(held, signed)
  const kept = new Map<string, Oid>()
  for (const [name, oid] of held) if (name.startsWith("refs/rad") && !signed.has(name)) kept.set(name, oid)
  const canKeep = kept.size > 0 && unstorableName(new Map([...signed, ...kept])) === undefined
  return canKeep ? Object.fromEntries(Object.entries(changes).filter(([name]) => !kept.has(name))) : changes
}
