/** Why a canonical ref stands still, and the way out. */
import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import type { RefStanding } from "../../http/review-resources.ts"
import { counted, didOf, shortNameOf, shortOid } from "../data/format.ts"
import { useSession } from "../data/live.ts"
import { branchWord, Commands } from "./commands.tsx"
import type { Parent } from "./layout.tsx"

type Vote = RefStanding["votes"][number]

/** One vote for each commit that no other contains. */
const rivalsOf = ({ votes }: RefStanding): Vote[] => [
  ...new Map(votes.filter(({ isFurthest }) => isFurthest).map((vote) => [vote.target, vote])).values(),
]

export const hasDiverged = (standing: RefStanding): boolean => rivalsOf(standing).length > 1

export const CommitLink = ({ repo, id }: { readonly repo: string; readonly id: string }): VNode => (
  <a class="link" href={`/projects/${repo}/commits/${id}`}>
    <code>{shortOid(id)}</code>
  </a>
)

interface Props extends Parent {
  readonly project: ProjectResource
  readonly standing: RefStanding
}

const Cause = ({ project, standing }: Props) => {
  const { id, lost, target, threshold } = standing
  const name = <code>{shortNameOf(id)}</code>
  if (lost === null)
    return <>The delegates' branches of {name} have parted: some have commits that others lack.</>
  const cause =
    lost === "unrelated-histories"
      ? "the delegates' histories have no commit in common"
      : hasDiverged(standing)
        ? "the delegates have pushed commits that do not contain each other"
        : `it takes ${counted(threshold, "delegate")} to agree, and fewer have pushed it`
  return (
    <>
      <strong>{name} has lost its quorum</strong>: {cause}.{" "}
      {target && (
        <>
          It stays at <CommitLink repo={project.id} id={target} />.
        </>
      )}
    </>
  )
}

/** For a ref that has lost its quorum or whose voters have parted. Its children tell where to follow another's commit. */
export const QuorumTrouble = (props: Props): VNode => {
  const { project, standing, children } = props
  const { did, signedIn } = useSession()
  const word = branchWord(shortNameOf(standing.id))
  const own = signedIn ? standing.votes.find(({ node }) => didOf(node) === did) : undefined
  const pulls = rivalsOf(standing)
    .filter(({ target }) => target !== own?.target)
    .map(({ node }) => `git pull --no-rebase --no-edit rad://${project.id.slice(4)}/${node} ${word}`)
  const following = children ?? (
    <a class="link" href={`/projects/${project.id}/branches`}>
      on the page of branches
    </a>
  )
  return (
    <div class="stack">
      <p>
        <Cause {...props} />
      </p>
      {hasDiverged(standing) ? (
        <>
          <p>To keep everyone's work, one delegate joins it in a working copy:</p>
          <Commands lines={[`git switch ${word}`, ...pulls, `git push rad ${word}`]} />
          <p>
            The others then follow that commit {following}. Following one side at once gives up the other.
          </p>
        </>
      ) : (
        <p>It moves again once enough delegates follow one commit, which they can do {following}.</p>
      )}
    </div>
  )
}
