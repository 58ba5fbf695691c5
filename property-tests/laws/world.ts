/** A tangled identity, with an issue and a patch that were written under its revisions, accepted or not. */
import fc from "fast-check"
import { branchRef, namespaced } from "../../src/core/git/ref-name.ts"
import { NotFound, type Repo } from "../../src/index.ts"
import type { Resource } from "../histories/discussion.ts"
import { people } from "../histories/forge.ts"
import { identityPlaybook, identityScripts } from "../histories/identities.ts"
import { issuePlaybook, issueScripts } from "../histories/issues.ts"
import { patchPlaybook, patchScripts } from "../histories/patches.ts"
import { code } from "../histories/project.ts"
import { type History, tangle } from "../histories/script.ts"
import { objectsOf, type RefMoves, type Replica, withReplica } from "../replica.ts"
import { batchesOf, type Schedule } from "./delivery.ts"

export type World = readonly [identity: History, issue: History, patch: History]

export const plans = fc.tuple(identityScripts(12), issueScripts(14), patchScripts(20))

/** The root is there twice more, so that many an operation has rights whatever becomes of the others. */
export const resourcesOf = ({ made }: History): Resource[] => {
  const revisions = made.flatMap(({ id, document }) => (document ? [{ id, ...document }] : []))
  return [...revisions.slice(0, 1), ...revisions.slice(0, 1), ...revisions.slice(0, 3)]
}

export const worldOf = ([identityScript, issueScript, patchScript]: typeof plans extends fc.Arbitrary<
  infer Plan
>
  ? Plan
  : never): World => {
  const identity = tangle(identityPlaybook, identityScript)
  const resources = resourcesOf(identity)
  return [
    identity,
    tangle(issuePlaybook(resources), issueScript),
    tangle(patchPlaybook(resources), patchScript),
  ]
}

export const branchMoves: fc.Arbitrary<RefMoves[number]> = fc
  .tuple(
    fc.constantFrom(...people),
    fc.constantFrom("main", "main", "release"),
    fc.constantFrom(...Object.values(code), null),
  )
  .map(([{ id }, branch, tip]) => [namespaced(id, branchRef(branch)), tip])

/** After a batch, a branch moves, or the refs of an earlier batch are taken back. */
export const upsets = fc.array(
  fc.record({ after: fc.nat(), move: fc.option(branchMoves, { freq: 4 }), undone: fc.nat() }),
  {
    maxLength: 12,
    size: "max",
  },
)

export const upsetBatches = (
  world: readonly History[],
  schedule: Schedule,
  planned: readonly { after: number; move: RefMoves[number] | null; undone: number }[],
): RefMoves[] =>
  batchesOf(world, schedule).flatMap((batch, index, all) => [
    batch,
    ...planned
      .filter(({ after }) => after % all.length === index)
      .map(({ move, undone }): RefMoves =>
        move
          ? [move]
          : all
              .slice(undone % (index + 1), index + 1)
              .flat()
              .map(([name]) => [name, null]),
      ),
  ])

/** Everyone's branches contain the commits that patches merge. */
export const fullBranches: RefMoves = people.flatMap(({ id }) =>
  ["main", "release"].map((branch) => [namespaced(id, branchRef(branch)), code.joined] as const),
)

export const inWorld = <A>(
  world: readonly History[],
  refs: RefMoves,
  use: (replica: Replica) => Promise<A>,
): Promise<A> =>
  withReplica(
    { objects: objectsOf(world.flatMap(({ operations }) => operations)), refs: [...fullBranches, ...refs] },
    use,
  )

export const unlessAbsent = <A>(read: Promise<A>): Promise<A | null> =>
  read.catch((error: unknown) => {
    if (error instanceof NotFound) return null
    throw error
  })

/** All that the stored views say of a world. None of these calls folds a history again. */
export const viewsOf = async (repo: Repo, [, issue, patch]: World): Promise<object> => ({
  identity: await repo.identity.get(),
  doc: (await repo.info()).doc,
  issue: await unlessAbsent(repo.issues.get(issue.id)),
  issues: await repo.issues.list(),
  openIssues: await repo.issues.list({ status: "open", sort: "updated" }),
  issueCounts: await repo.issues.counts(),
  patch: await unlessAbsent(repo.patches.get(patch.id)),
  patches: await repo.patches.list(),
  mergedPatches: await repo.patches.list({ status: "merged" }),
  patchCounts: await repo.patches.counts(),
})
