/** Whether enough of a document's delegates have refs for its threshold to be reached. */
import type { Doc } from "../identity/doc.ts"
import { type Did, type NodeId, nodeIdOf } from "../ids.ts"

export interface Shortfall {
  readonly needed: number
  readonly present: number
  readonly absent: readonly Did[]
}

/** A delegate who fetches stands in for one. Anyone else's fetch needs the whole threshold, as a branch's quorum does. */
export type Purpose = "fetch-by-delegate" | "fetch" | "quorum"

/** Nothing if the threshold is within reach. `hasRefs` tells who has the refs that the purpose needs. */
export const shortfallOf = (
  { delegates, threshold }: Pick<Doc, "threshold"> & { readonly delegates: readonly Did[] },
  purpose: Purpose,
  hasRefs: (delegate: NodeId) => boolean,
): Shortfall | undefined => {
  const absent = delegates.filter((did) => !hasRefs(nodeIdOf(did)))
  const present = delegates.length - absent.length
  const needed = purpose === "fetch-by-delegate" ? threshold - 1 : threshold
  return present >= needed ? undefined : { needed, present, absent }
}
