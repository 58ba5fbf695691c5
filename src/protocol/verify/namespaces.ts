/** What each node has signed, and how the refs that a repository holds differ from that. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { namespaced, signedRefsRef } from "../../core/git/ref-name.ts"
import type { NodeId, Oid } from "../../core/ids.ts"
import {
  isSignable,
  type Refs,
  type SignedRefs,
  type SignedRefsFault,
  validateNamespace,
} from "../../core/refs/signed-refs.ts"
import { judgeOffer } from "../../core/replication/verdict.ts"
import { type Source, verifiedRefs } from "../read/read-signed-refs.ts"
import type { Report } from "./problems.ts"

const kinds: Partial<Record<SignedRefsFault["reason"], "forged-signature" | "other-repository">> = {
  "bad-signature": "forged-signature",
  "other-repository": "other-repository",
}

/** The list that a node would take in a fetch, if any. */
export const believedRefs = (
  source: Source,
  node: NodeId,
  tip: Oid,
  report: Report,
): SignedRefs | undefined => {
  const signed = Effect.runSync(verifiedRefs(source, node, tip))
  const verdict = judgeOffer({ namespace: node, signed, relation: "ahead", listsIdentityRef: false }, "none")
  if (Result.isFailure(verdict)) {
    const kind = (Result.isFailure(signed) && kinds[signed.failure.reason]) || "invalid-signed-refs"
    report({ kind, node, message: `The namespace ${node} does not verify: ${verdict.failure.message}.` })
    return undefined
  }
  const believed = Result.getOrThrow(signed)
  if (believed.commit !== tip) {
    const message = `The signed refs ${tip} of ${node} repeat older ones, so ${believed.commit} counts.`
    report({ kind: "replayed-signed-refs", node, message })
  }
  return believed
}

export const refFaults = {
  unsigned: "is not signed",
  moved: "is not where it was signed",
  missing: "is signed, but missing",
}

/** `held` and `signed` are without the namespace's prefix. */
export const compareRefs = (node: NodeId, held: Refs, signed: Refs, report: Report): void => {
  // A node passes over its own temporary refs, but a copy that serves them serves what nobody signed.
  const unsignable = [...held.keys()].filter((name) => !isSignable(name) && name !== signedRefsRef)
  for (const { name, fault } of [
    ...validateNamespace(held, signed),
    ...unsignable.map((name) => ({ name, fault: "unsigned" as const })),
  ]) {
    const ref = namespaced(node, name)
    const [expected, found] = [signed.get(name) ?? null, held.get(name) ?? null]
    report({ kind: `${fault}-ref`, ref, expected, found, message: `${ref} ${refFaults[fault]}.` })
  }
}
