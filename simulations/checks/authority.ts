/** Nothing takes effect without the right to it. The votes are counted again here, with none of the engine's rules. */
import type { Identity } from "../../src/api/identity.ts"
import type { CanonicalRef } from "../../src/api/repos.ts"
import { didOf, type Oid } from "../../src/core/ids.ts"
import type { World } from "../world/world.ts"
import type { RepoState } from "./state.ts"
import { short } from "./watch.ts"

/** Dishonest peers write this wherever they have no right to write. */
export const forbiddenText = "forbidden"

const identityFault = ({ revisions }: Identity): string | undefined => {
  const accepted = revisions.filter(({ state }) => state.status === "accepted")
  for (const { id, parent, verdicts } of accepted.filter((revision) => revision.parent !== null)) {
    const voters = accepted.find((revision) => revision.id === parent)?.doc.delegates ?? []
    const votes = voters.filter((did) =>
      verdicts.some(({ delegate, verdict }) => delegate === did && verdict === "accept"),
    )
    if (2 * votes.length <= voters.length)
      return `adopted the identity revision ${short(id)} with ${votes.length} of ${voters.length} votes`
    if (accepted.some((rival) => rival.id !== id && rival.parent === parent))
      return `adopted both ${short(id)} and a rival of it`
  }
  return undefined
}

const branchFault = (
  { watch }: World,
  { doc }: Identity,
  { name, target, lost, votes }: CanonicalRef,
): string | undefined => {
  const tips = doc.delegates.flatMap((did) => votes.find(({ node }) => didOf(node) === did)?.target ?? [])
  const supportOf = (commit: Oid) => tips.filter((tip) => watch.contains(tip, commit)).length
  const backed = tips.filter((tip) => supportOf(tip) >= doc.threshold)
  const due = backed.find((tip) => backed.every((other) => watch.contains(tip, other)))
  if (lost === null && target !== null && target !== due)
    return `set ${name} to ${short(target)}, which ${supportOf(target)} delegates hold at a threshold of ${doc.threshold}, instead of ${due ? short(due) : "losing quorum"}`
  return lost !== null && lost !== "unrelated-histories" && due !== undefined
    ? `lost quorum on ${name}, though ${short(due)} has it`
    : undefined
}

/** What is wrong with one node's state, to follow its name. */
export const authorityFault = (
  world: World,
  { identity, issues, canonical }: RepoState,
): string | undefined => {
  const defaced = issues.find(({ title }) => title === forbiddenText)
  if (defaced !== undefined) return `let a stranger retitle the issue ${short(defaced.id)}`
  if (identity.revisions.some(({ title }) => title === forbiddenText))
    return "let a stranger propose an identity revision"
  const branches = canonical.filter(
    ({ name }) =>
      name ===
      `refs/heads/${(identity.doc.payload["xyz.radicle.project"] as { defaultBranch?: string } | undefined)?.defaultBranch}`,
  )
  return identityFault(identity) ?? branches.map((ref) => branchFault(world, identity, ref)).find(Boolean)
}
