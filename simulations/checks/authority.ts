/** Nothing takes effect without the right to it. The votes are counted again here, with none of the engine's rules. */
import * as Effect from "effect/Effect"
import type { Identity } from "../../src/api/identity.ts"
import type { CanonicalRef, Repo } from "../../src/api/repos.ts"
import type { SapwoodError } from "../../src/core/errors.ts"
import type { Oid, RepoId } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import type { Setting } from "../world/setting.ts"
import { short } from "./state.ts"

export interface Patrolled extends Setting {
  readonly watch: {
    copiesOf(machine: Machine): ReadonlyMap<RepoId, unknown>
    contains(tip: Oid, commit: Oid): boolean
  }
}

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
  { watch }: Patrolled,
  threshold: number,
  tips: readonly Oid[],
  { name, target, lost }: CanonicalRef,
): string | undefined => {
  const supportOf = (commit: Oid) => tips.filter((tip) => watch.contains(tip, commit)).length
  const backed = tips.filter((tip) => supportOf(tip) >= threshold)
  const due = backed.find((tip) => backed.every((other) => watch.contains(tip, other)))
  if (lost === null && target !== null && target !== due)
    return `set ${name} to ${short(target)}, which ${supportOf(target)} delegates hold at a threshold of ${threshold}, instead of ${due ? short(due) : "losing quorum"}`
  return lost !== null && lost !== "unrelated-histories" && due !== undefined
    ? `lost quorum on ${name}, though ${short(due)} has it`
    : undefined
}

/** What is wrong with one node's copy, to follow its name. */
export const authorityFault = Effect.fnUntraced(function* (
  world: Patrolled,
  repo: Repo<"effect">,
): Effect.fn.Return<string | undefined, SapwoodError> {
  const identity = yield* repo.identity.get()
  const defaced = (yield* repo.issues.list()).find(({ title }) => title === forbiddenText)
  if (defaced !== undefined) return `let a stranger retitle the issue ${short(defaced.id)}`
  if (identity.revisions.some(({ title }) => title === forbiddenText))
    return "let a stranger propose an identity revision"
  const { doc } = identity
  const name = `refs/heads/${(doc.payload["xyz.radicle.project"] as { defaultBranch?: string } | undefined)?.defaultBranch}`
  const branch = (yield* repo.canonicalRefs()).find((ref) => ref.name === name)
  const held = yield* Effect.forEach(doc.delegates, (node) => repo.refs({ node, prefix: name }))
  const tips = held.flatMap((refs) => refs[name] ?? [])
  return identityFault(identity) ?? (branch && branchFault(world, doc.threshold, tips, branch))
})

/** Judges a copy that has just changed. If it changes again meanwhile, the look that follows from that does. */
export const patrol = (world: Patrolled, machine: Machine, id: RepoId): Effect.Effect<void, SapwoodError> =>
  machine.useRepo(
    id,
    Effect.fnUntraced(function* (repo) {
      const copy = () => world.watch.copiesOf(machine).get(id)
      const before = copy()
      const fault = yield* authorityFault(world, repo)
      if (fault && copy() === before)
        world.record.violate("authorised", [machine.name], `${machine.name} ${fault}`)
    }),
  )
