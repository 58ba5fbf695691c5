/** What a node may do to a ref of its own namespace. */
import { WriteRefused } from "../errors.ts"
import type { ObjectType } from "../git/object.ts"
import { branchRef, fitsOnDisk, isQualifiedRefName } from "../git/ref-name.ts"
import { type Doc, isDelegate } from "../identity/doc.ts"
import type { NodeId, Oid } from "../ids.ts"
import type { NoQuorum } from "../refs/quorum.ts"
import { defaultBranchOf } from "../refs/rules.ts"
import { type Asking, contains } from "./ancestry.ts"
import { type Divergence, harmBy, type RefChange, standstillAfter } from "./divergence.ts"

export interface RefPush {
  readonly name: string
  /** Null deletes the ref. */
  readonly target: Oid | null
  readonly force?: boolean | undefined
  /** A lease: the push is forced, but only if the ref is here. */
  readonly expected?: Oid | null | undefined
  readonly mayDiverge?: boolean | undefined
}

export interface PushFacts {
  readonly doc: Doc
  readonly pusher: NodeId
  readonly old: Oid | null
  readonly targetType: ObjectType | undefined
  /** A ref of the pusher's above or below the name. */
  readonly neighbour: string | undefined
}

export type PushRefusal =
  | { readonly reason: "bad-name" | "no-such-ref" | "default-branch" | "not-a-commit" | "tag-exists" }
  | { readonly reason: "stale-lease"; readonly old: Oid | null; readonly expected: Oid | null }
  | { readonly reason: "obstructed"; readonly neighbour: string }
  | { readonly reason: "not-forward"; readonly old: Oid; readonly target: Oid }
  | { readonly reason: "incomparable"; readonly lost: NoQuorum }

export const isForced = ({ force, expected }: RefPush): boolean => force === true || expected !== undefined

/** The protocol's own refs move only by its operations. */
export const refusalOfName = (name: string): PushRefusal | undefined =>
  isQualifiedRefName(name) && fitsOnDisk(name) && !/^refs\/(rad|cobs|namespaces|tmp)\//.test(name)
    ? undefined
    : { reason: "bad-name" }

const refusalOfDeletion = (name: string, { doc, pusher, old }: PushFacts): PushRefusal | undefined => {
  if (old === null) return { reason: "no-such-ref" }
  return name === defaultBranchOf(doc) && isDelegate(doc, pusher) ? { reason: "default-branch" } : undefined
}

export const refusalOfLease = ({ expected }: RefPush, old: Oid | null): PushRefusal | undefined =>
  expected === undefined || expected === old ? undefined : { reason: "stale-lease", old, expected }

/** Without force, a ref only moves forward. */
export function* refusalOfRewrite(push: RefPush, old: Oid | null): Asking<PushRefusal | undefined> {
  const { target } = push
  if (old === null || target === null || old === target || isForced(push)) return undefined
  return (yield* contains(target, old)) ? undefined : { reason: "not-forward", old, target }
}

export function* refusalOfPush(push: RefPush, facts: PushFacts): Asking<PushRefusal | undefined> {
  const { name, target } = push
  const { old, targetType, neighbour } = facts
  const stale = refusalOfLease(push, old)
  if (stale !== undefined) return stale
  if (target === null) return refusalOfDeletion(name, facts)
  if (name.startsWith(branchRef("")) && targetType !== "commit") return { reason: "not-a-commit" }
  if (old === null) return neighbour === undefined ? undefined : { reason: "obstructed", neighbour }
  if (name.startsWith("refs/tags/") && old !== target && !isForced(push)) return { reason: "tag-exists" }
  return yield* refusalOfRewrite(push, old)
}

/** Not even force may cast a vote that cannot be compared with the others. `lost` is from the count after the push. */
export const refusalOfVote = (lost: NoQuorum | null): PushRefusal | undefined =>
  lost === "unrelated-histories" || lost === "not-a-commit-or-tag"
    ? { reason: "incomparable", lost }
    : undefined

/** A push that harms the canonical ref is refused unless it has leave. With leave, or if it is not to blame, it is warned. */
export const effectOnCanonical = (
  push: RefPush,
  change: RefChange,
  merged: readonly Oid[],
): { readonly divergence: Divergence; readonly isRefused: boolean } | undefined => {
  const harm = harmBy(change, merged, { isForced: isForced(push) })
  const divergence = harm ?? standstillAfter(change)
  return divergence && { divergence, isRefused: harm !== undefined && !isForced(push) && !push.mayDiverge }
}

const explain = (refusal: PushRefusal): [WriteRefused["reason"], cause: string] => {
  switch (refusal.reason) {
    case "bad-name":
      return ["invalid", "that is no name for a branch, a tag or another ref of one's own"]
    case "not-a-commit":
      return ["invalid", "a branch must point at a commit"]
    case "default-branch":
      return ["unauthorized", "a delegate cannot delete the default branch"]
    case "no-such-ref":
      return ["conflict", "there is no such ref to delete"]
    case "stale-lease":
      return ["conflict", `it is at ${refusal.old}, not ${refusal.expected}`]
    case "obstructed":
      return ["conflict", `Git cannot hold it beside ${refusal.neighbour}`]
    case "tag-exists":
      return ["conflict", "the tag exists. Force the push to move it"]
    case "not-forward":
      return [
        "conflict",
        `${refusal.target} does not contain ${refusal.old}. Merge that first, or force the push`,
      ]
    case "incomparable":
      return ["conflict", `it cannot be weighed against the other delegates' refs (${refusal.lost})`]
  }
}

export const notPushed = (name: string, refusal: PushRefusal): WriteRefused => {
  const [reason, cause] = explain(refusal)
  return new WriteRefused({ reason, message: `${name} was not pushed: ${cause}.` })
}
