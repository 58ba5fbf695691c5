/** What a reviewer reads before deciding: how a merge would go, what a revision changed, and where branches stand. */
import * as Schema from "effect/Schema"
import { RevisionPair } from "../../api/code.ts"
import { IdInput } from "../../api/input.ts"
import type { CanonicalRef, Repo } from "../../api/repos.ts"
import { listFields, pageOf } from "../paging.ts"
import { MergeOutlook, RefStanding, RevisionChanges } from "../review-resources.ts"
import { type Route, route } from "../route.ts"
import { openRepo } from "../site.ts"
import { compareInTurn, fileField, presentDiff, scopeOf } from "../source/diff.ts"

const one = "/projects/:project/patches/:patch"

const standingOf = async ({ code }: Repo, { name, votes, ...ref }: CanonicalRef): Promise<RefStanding> => {
  // A tag may lead to something that has no history.
  const contains = async (tip: string | null, commit: string | null) =>
    commit === null || (tip !== null && (await code.isAncestor(commit, tip).catch(() => false)))
  const place = async (tip: string): Promise<RefStanding["votes"][number]["place"]> => {
    if (tip === ref.target) return "at"
    return (await contains(tip, ref.target))
      ? "ahead"
      : (await contains(ref.target, tip))
        ? "behind"
        : "parted"
  }
  const isFurthest = async (tip: string) => {
    for (const { target } of votes) if (target !== tip && (await contains(target, tip))) return false
    return true
  }
  const placed = votes.map(async (vote) => ({
    ...vote,
    place: await place(vote.target),
    isFurthest: await isFurthest(vote.target),
  }))
  return { id: name, ...ref, votes: await Promise.all(placed) }
}

export const reviewRoutes: readonly Route[] = [
  route(
    `GET ${one}/merge`,
    {
      summary: "Tell how merging a revision would go",
      query: { revision: Schema.optionalKey(IdInput) },
      success: MergeOutlook,
    },
    async ({ visit, params, query }) => {
      const { repo } = await openRepo(visit, params.project)
      const preview = await compareInTurn(visit, () =>
        repo.patches.previewMerge(params.patch, query.revision),
      )
      const ref = (await repo.canonicalRefs()).find(({ name }) => name === preview.branch)
      return { ...preview, standing: ref ? await standingOf(repo, ref) : null }
    },
  ),
  route(
    `GET ${one}/compare`,
    {
      summary: "Get what changed from one revision to another, less what a rebase brought in",
      query: { from: RevisionPair.fields.from, to: RevisionPair.fields.to, ...fileField },
      success: RevisionChanges,
    },
    async ({ visit, params, query: { file, ...pair } }) => {
      const { code } = (await openRepo(visit, params.project)).repo
      const changes = await compareInTurn(visit, (signal) =>
        code.compareRevisions(params.patch, { ...pair, ...scopeOf(file), signal }),
      )
      return { ...changes, diff: presentDiff(changes) }
    },
  ),
  route(
    "GET /projects/:project/canonical-refs",
    {
      summary: "List the refs that are decided by vote, with where each voter stands",
      query: { ...listFields, prefix: Schema.optionalKey(Schema.String) },
      success: Schema.Array(RefStanding),
    },
    async ({ visit, params, query }) => {
      const { repo } = await openRepo(visit, params.project)
      const refs = (await repo.canonicalRefs())
        .filter(({ name }) => name.startsWith(query.prefix ?? ""))
        .map((ref) => ({ id: ref.name, ...ref }))
      const page = await pageOf(visit, query, refs, ({ votes }) => votes.length)
      return Promise.all(page.map((ref) => standingOf(repo, ref)))
    },
  ),
]
