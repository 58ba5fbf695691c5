/** The tie between an org and a project has a half in each of their identities. */
import { asWrite } from "../../api/handle.ts"
import type { ProjectLink } from "../../api/orgs.ts"
import type { Transactions, Write } from "../../api/transactions.ts"
import type { RepoId } from "../../core/ids.ts"
import type { Proposed } from "./amendments.ts"

export type Half = readonly [repo: RepoId, revision: Proposed]

/** The writes that a call makes besides the one that has its idempotency key. */
export const orgSteps = { founding: "founding", otherHalf: "other half" } as const

export const isAdopted = ([, { state }]: Half): boolean => state.status === "accepted"

/** A project joins once both halves are adopted. */
export const decidingHalf = (halves: readonly Half[]): Half | undefined =>
  halves.findLast((half) => !isAdopted(half)) ?? halves.at(-1)

/** `deciding` stands for the write: its transaction fails if the change does. */
export const linkOf = (
  transactions: Transactions<"effect">,
  project: RepoId,
  halves: readonly Half[],
  [, deciding]: Half,
): ProjectLink & Write<"effect"> => {
  const revisions = halves.map((half) => {
    const [repo, { id, transaction }] = half
    return { repo, id, transaction, adopted: isAdopted(half) }
  })
  return asWrite({ id: deciding.id, transaction: deciding.transaction, project, revisions }, transactions)
}
