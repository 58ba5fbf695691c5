import type { NodeId, Oid } from "../../core/ids.ts"

/** Something in a repository that is not as its signatures and rules say. `message` tells it in a sentence. */
export type RepositoryProblem = { readonly message: string } & (
  | {
      /** `read` gave nothing, threw, or gave what does not hash to the id or is not the object that its link needs. */
      readonly kind: "missing-object" | "unreadable-object" | "corrupt-object"
      readonly object: Oid
    }
  | {
      /** The node's signed refs are absent or not to be believed, so nothing in its namespace counts. */
      readonly kind: "no-signed-refs" | "forged-signature" | "other-repository" | "invalid-signed-refs"
      readonly node: NodeId
    }
  | {
      /** An old list was put on top of newer ones. The newest original counts. */
      readonly kind: "replayed-signed-refs"
      readonly node: NodeId
    }
  | {
      /** The first three differ from what a node signed, and the others from what the rules decide. */
      readonly kind: "unsigned-ref" | "moved-ref" | "missing-ref" | "wrong-canonical-ref" | "no-quorum"
      /** The full name. */
      readonly ref: string
      readonly expected: Oid | null
      readonly found: Oid | null
    }
  | {
      /** Its value is not an object id. */
      readonly kind: "invalid-ref"
      readonly ref: string
    }
  | {
      /** There is no valid identity, or its rules for canonical refs are void. */
      readonly kind: "no-identity" | "invalid-rules"
    }
  | {
      /** Every node drops this operation of an issue, a patch or another object, and all that builds on it. */
      readonly kind: "pruned-operation"
      readonly type: string
      readonly object: Oid
      readonly operation: Oid
      readonly reason: string
    }
  | {
      /** A history is past a limit, and was not evaluated. */
      readonly kind: "too-large"
    }
)

export type Report = (problem: RepositoryProblem) => void

/** Collects problems in the order in which they are met, each once. */
export const collectProblems = (): { readonly report: Report; readonly all: () => RepositoryProblem[] } => {
  const byMessage = new Map<string, RepositoryProblem>()
  return {
    report: (problem) => void byMessage.set(problem.message, problem),
    all: () => [...byMessage.values()],
  }
}
