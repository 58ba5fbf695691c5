/** Where each delegate has each branch, and the way to agree with another. */
import type { VNode } from "preact"
import type { Branch, Comparison, ProjectResource } from "../../http/resources.ts"
import type { RefStanding } from "../../http/review-resources.ts"
import { get } from "../data/api.ts"
import { counted, didOf, shortNameOf, shortOid } from "../data/format.ts"
import { useLive, useQuery, useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { usePages } from "../data/pages.ts"
import { useTitle } from "../data/router.ts"
import { ConfirmBox } from "../parts/confirm-box.tsx"
import { Dialog, type Values } from "../parts/controls.tsx"
import { FieldError } from "../parts/form-state.ts"
import { Icon } from "../parts/icon.tsx"
import { Empty, List, Loaded } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"
import { CommitLink, hasDiverged, QuorumTrouble } from "../parts/standing.tsx"
import { CommitRows } from "./commits.tsx"

const commitsShownMax = 10

const places = {
  at: ["good", "Agrees"],
  ahead: ["waiting", "Ahead"],
  behind: ["plain", "Behind"],
  parted: ["bad", "Parted"],
} as const

interface Move {
  readonly project: ProjectResource
  readonly name: string
  /** The user's own tip, or the canonical one if they have none. */
  readonly from: string
  readonly to: string
}

const commitsBetween = async ({ id }: ProjectResource, base: string, head: string) =>
  (await get<Comparison>(`projects/${id}/compare/${base}/${head}`)).commits

const MoveEffects = ({ project, name, from, to }: Move) => {
  const both = () => Promise.all([commitsBetween(project, from, to), commitsBetween(project, to, from)])
  const list = (commits: Comparison["commits"]) => (
    <CommitRows repo={project.id} commits={commits.slice(0, commitsShownMax)} />
  )
  return (
    <Loaded query={useQuery(from + to, both)}>
      {([gained, dropped]) => (
        <>
          <p>
            This is your vote for it. Your <code>{name}</code> gains {counted(gained.length, "commit")}.
          </p>
          {gained.length > 0 && list(gained)}
          {dropped.length > 0 && (
            <>
              <p class="alert bad">
                It gives up {counted(dropped.length, "commit")}, and takes back any merge of a patch among
                them:
              </p>
              {list(dropped)}
              <ConfirmBox label="Give them up" />
            </>
          )}
        </>
      )}
    </Loaded>
  )
}

const Follow = ({ isOwn, ...move }: Move & { readonly isOwn: boolean }) => {
  const { project, name, from, to } = move
  const submit = async ({ anyway }: Values) => {
    if (!anyway && (await commitsBetween(project, to, from)).length > 0)
      throw new FieldError("anyway", "Tick this to go on.")
    const ref = { name: `refs/heads/${name}`, source: to, ...(anyway && { expected: isOwn ? from : null }) }
    await write("POST", `projects/${project.id}/push`, { refs: [ref] })
  }
  return (
    <Dialog
      opener="Follow"
      label={`Follow ${shortOid(to)} on ${name}`}
      title={`Move your ${name} to ${shortOid(to)}?`}
      action="Move my branch"
      needs={[project, "push"]}
      submit={submit}
    >
      <MoveEffects {...move} />
    </Dialog>
  )
}

const VotedBranch = ({
  project,
  standing,
}: {
  readonly project: ProjectResource
  readonly standing: RefStanding
}) => {
  const { did, signedIn } = useSession()
  const { id, target, threshold, votes, lost } = standing
  const [name, own] = [shortNameOf(id), votes.find(({ node }) => didOf(node) === did)]
  const isDefault = name === project.defaultBranch
  const absent = isDefault
    ? project.doc.delegates.filter((one) => !votes.some(({ node }) => didOf(node) === one))
    : []
  const from = own?.target ?? (absent.includes(did) ? target : null)
  const isWorthFollowing = (vote: RefStanding["votes"][number]) =>
    vote.target !== own?.target && (vote.isFurthest || (vote.place === "at" && own?.place !== "ahead"))
  return (
    <div class="stack grow">
      <div class="wrap">
        <Icon name="branch" />
        <a class="title" href={`/projects/${project.id}/files/${encodeURIComponent(name)}`}>
          <bdi>{name}</bdi>
        </a>
        {isDefault && <span class="badge plain">Default</span>}
        <span class="meta">
          {target && <CommitLink repo={project.id} id={target} />} follows {counted(threshold, "delegate")}
        </span>
      </div>
      {(lost !== null || hasDiverged(standing)) && (
        <div class="trouble">
          <QuorumTrouble project={project} standing={standing}>
            with the buttons below
          </QuorumTrouble>
        </div>
      )}
      <ul class="votes">
        {votes.map((vote) => (
          <li key={vote.node}>
            <Person id={vote.node} />
            <CommitLink repo={project.id} id={vote.target} />
            <span class={`badge ${places[vote.place][0]}`}>{places[vote.place][1]}</span>
            {signedIn && vote === own && <span class="muted">Yours</span>}
            {from && isWorthFollowing(vote) && (
              <Follow
                key={from + vote.target}
                project={project}
                name={name}
                from={from}
                to={vote.target}
                isOwn={!!own}
              />
            )}
          </li>
        ))}
        {absent.map((one) => (
          <li key={one}>
            <Person id={one} /> <span class="muted">has not pushed it</span>
          </li>
        ))}
      </ul>
    </div>
  )
}

export const Branches = ({ project }: { readonly project: ProjectResource }): VNode => {
  useTitle("Branches", project.name)
  const [{ value: all }, more] = usePages<Branch>(`projects/${project.id}/branches?limit=40`)
  const personal = all?.items.filter(({ head }) => head === null) ?? []
  return (
    <div class="stack">
      <h2>Decided by vote</h2>
      <List<RefStanding>
        path={`projects/${project.id}/canonical-refs?prefix=refs/heads/&mode=popular`}
        empty={<Empty icon="branch" title="No branch has a vote yet" />}
      >
        {(standing) => <VotedBranch project={project} standing={standing} />}
      </List>
      {personal.length > 0 && (
        <>
          <h2>People's own</h2>
          <ul class="rows">
            {personal.flatMap(({ id, nodes }) =>
              nodes.map(({ node, head }) => (
                <li key={node + id}>
                  <Icon name="branch" />
                  <a
                    class="title grow"
                    href={`/projects/${project.id}/files/${encodeURIComponent(`${node}/${id}`)}`}
                  >
                    <bdi>{id}</bdi>
                  </a>
                  <Person id={node} /> <CommitLink repo={project.id} id={head} />
                </li>
              )),
            )}
          </ul>
        </>
      )}
      {all?.next && (
        <button class="more" onClick={more}>
          Show more of people's own
        </button>
      )}
    </div>
  )
}

/** Tells on every page of a project that its default branch cannot move. */
export const QuorumAlert = ({
  project: { id, defaultBranch },
}: {
  readonly project: ProjectResource
}): VNode | null => {
  const name = `refs/heads/${defaultBranch}`
  const [standing] =
    useLive<RefStanding[]>(`projects/${id}/canonical-refs?prefix=${encodeURIComponent(name)}&limit=1`)
      .value ?? []
  return standing?.id === name && standing.lost !== null ? (
    <p class="alert bad">
      <code>{defaultBranch}</code> has lost its quorum, and cannot move until its delegates agree.{" "}
      <a href={`/projects/${id}/branches`}>See the way out</a>
    </p>
  ) : null
}
