/** A repository as its nodes signed it, which is what a clone of it would hold. */
import * as Effect from "effect/Effect"
import { RepoIdInput } from "../../api/input.ts"
import { byteOrder } from "../../core/bytes.ts"
import { type FetchFailed, InvalidInput, type StorageFailed } from "../../core/errors.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import { signedRefsRef, splitNamespaced } from "../../core/git/ref-name.ts"
import type { IdentityState } from "../../core/identity/revision-tree.ts"
import { type NodeId, type Oid, parseOid } from "../../core/ids.ts"
import type { Refs } from "../../core/refs/signed-refs.ts"
import { refChanges } from "../../core/replication/ref-changes.ts"
import { verifySignature } from "../../core/signature.ts"
import { argument } from "../argument.ts"
import { type Inquiry, inquiryOf } from "../read/gather-facts.ts"
import { nothingPrior, type Prior } from "../read/prior.ts"
import { findIdentity } from "../read/read-identity.ts"
import type { Source } from "../read/read-signed-refs.ts"
import { checkedObjects, readerOf, type ReadObject } from "./checked-objects.ts"
import { believedRefs, compareRefs } from "./namespaces.ts"
import type { Report } from "./problems.ts"

/** A copy of a repository, from anywhere. Only `id` is trusted. */
export interface RepositoryContents {
  /** The repository that it should be: `rad:z…`. */
  readonly id: string
  /** Each full name with its object id, as in storage. Symbolic refs are given resolved, and may be left out. */
  readonly refs: Readonly<Record<string, string>> | ReadonlyMap<string, string>
  readonly read: ReadObject
}

export interface SignedRepository extends Inquiry {
  readonly objects: ObjectSource
  readonly report: Report
  /** The refs that each node signed, whatever its namespace holds. */
  readonly namespaces: ReadonlyMap<NodeId, Readonly<Record<string, Oid>>>
  readonly signedRefsCommits: readonly Oid[]
  /** The refs outside the namespaces, as they were given. */
  readonly topLevel: Refs
  readonly identity: IdentityState | undefined
}

export const sourceOf = (id: string, objects: ObjectSource): Source => ({
  repo: argument(RepoIdInput, "repository id", id),
  reader: readerOf(objects),
  verify: verifySignature,
})

/** Runs a reader, which has nothing to wait for here, and can fail only at a limit. */
export const withinLimits = <A>(
  reading: Effect.Effect<A, FetchFailed | StorageFailed>,
  what: string,
  report: Report,
): A | undefined =>
  Effect.runSync(
    Effect.catchTag(reading, "FetchFailed", ({ message }) => {
      report({ kind: "too-large", message: `${what} was not evaluated. ${message}` })
      return Effect.undefined
    }),
  )

const byNamespace = (refs: RepositoryContents["refs"], report: Report) => {
  if (typeof refs !== "object" || refs === null)
    throw new InvalidInput({ message: "Give `refs`, an object or a Map from full ref names to ids." })
  const given: [string, unknown][] = Symbol.iterator in refs ? [...refs] : Object.entries(refs)
  const [held, topLevel] = [new Map<NodeId, Map<string, Oid>>(), new Map<string, Oid>()]
  for (const [ref, value] of given.sort(([a], [b]) => byteOrder(a, b))) {
    const oid = typeof value === "string" ? parseOid(value) : undefined
    const place = splitNamespaced(ref)
    if (oid === undefined) report({ kind: "invalid-ref", ref, message: `${ref} does not hold an object id.` })
    else if (place === undefined) topLevel.set(ref, oid)
    else held.set(place.node, (held.get(place.node) ?? new Map<string, Oid>()).set(place.name, oid))
  }
  return { held, topLevel }
}

export const signedRepository = (
  { id, refs, read }: RepositoryContents,
  report: Report,
): SignedRepository => {
  const objects = checkedObjects(read, report)
  const source = sourceOf(id, objects)
  const { held, topLevel } = byNamespace(refs, report)
  const namespaces = new Map<NodeId, Readonly<Record<string, Oid>>>()
  const signedRefsCommits: Oid[] = []
  for (const [node, own] of held) {
    const tip = own.get(signedRefsRef)
    if (!tip) report({ kind: "no-signed-refs", node, message: `The namespace ${node} has no signed refs.` })
    const signed = tip && believedRefs(source, node, tip, report)
    if (!signed) continue
    compareRefs(node, own, signed.refs, report)
    namespaces.set(node, refChanges(new Map(), signed.refs) as Record<string, Oid>)
    signedRefsCommits.push(signed.commit)
  }

  const prior: Prior = { ...nothingPrior, ref: (node, name) => Effect.succeed(namespaces.get(node)?.[name]) }
  const moves = Array.from(namespaces, ([namespace, signed]) => ({ namespace, refs: signed }))
  const identity = withinLimits(findIdentity(source, prior, moves), "The identity", report)
  if (identity === undefined)
    report({ kind: "no-identity", message: `No signed ref leads to a valid identity of ${source.repo}.` })
  return { ...inquiryOf(source, prior), objects, report, namespaces, signedRefsCommits, topLevel, identity }
}
