/** Where a local write stands, given what is known of it. */
import type { NodeId } from "./ids.ts"

export interface Holding {
  readonly node: NodeId
  readonly since: number
}

export interface TransactionFacts {
  /** Earliest first. */
  readonly holders: readonly Holding[]
  readonly holdersNeeded: number
  readonly submittedAt: number
  readonly pruned: { readonly reason: string; readonly at: number } | undefined
  /** The identity revision that it proposed or accepted has been turned down. */
  readonly rejected: { readonly cause: "vote" | "parent" | "sibling"; readonly at: number } | undefined
  readonly forkedAt: number | undefined
}

export type Standing =
  | { readonly status: "unconfirmed" }
  | { readonly status: "confirmed"; readonly at: number }
  | {
      readonly status: "failed"
      readonly at: number
      readonly cause: "pruned" | "rejected" | "forked"
      readonly message: string
    }

const rejections = {
  vote: "The delegates rejected the revision.",
  parent: "The revision that it built on was rejected.",
  sibling: "A rival revision was adopted in its place.",
}

/** Being held does not save a write that has no effect. A fork stops only those that have not got out. */
export const standingOf = ({
  holders,
  holdersNeeded,
  submittedAt,
  pruned,
  rejected,
  forkedAt,
}: TransactionFacts): Standing => {
  if (pruned !== undefined) {
    const message = `Concurrent history pruned the operation: ${pruned.reason}. Read the object again, and repeat the write if it still applies.`
    return { status: "failed", at: pruned.at, cause: "pruned", message }
  }
  if (rejected !== undefined) {
    const message = `${rejections[rejected.cause]} Propose the change again from the current document.`
    return { status: "failed", at: rejected.at, cause: "rejected", message }
  }
  if (holders.length >= holdersNeeded)
    return { status: "confirmed", at: holders[holdersNeeded - 1]?.since ?? submittedAt }
  if (forkedAt === undefined) return { status: "unconfirmed" }
  const message =
    "The network holds other refs that this key signed, so no node will take these. Catch up, and the write goes out."
  return { status: "failed", at: forkedAt, cause: "forked", message }
}
