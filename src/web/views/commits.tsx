import type { VNode } from "preact"
import type { CommitResource, ProjectResource } from "../../http/resources.ts"
import type { Commit as CommitShape } from "../../http/source/shapes.ts"
import { shortOid } from "../data/format.ts"
import { useFixed } from "../data/live.ts"
import { addressWith, useParameter, useTitle } from "../data/router.ts"
import { DiffView } from "../parts/diff.tsx"
import { Icon } from "../parts/icon.tsx"
import { Empty, Loaded, Time } from "../parts/layout.tsx"
import { NameMenu, useLocation } from "../parts/name-menu.tsx"

const perPage = 30

const Byline = ({ commit }: { readonly commit: CommitShape }) => (
  <>
    <code>{shortOid(commit.id)}</code>{" "}
    <bdi class="strong" title={commit.author.email}>
      {commit.author.name}
    </bdi>{" "}
    committed <Time ms={commit.committer.time * 1000} />
  </>
)

export const CommitRows = ({
  repo,
  commits,
}: {
  readonly repo: string
  readonly commits: readonly CommitShape[]
}): VNode => (
  <ul class="rows">
    {commits.map((commit) => (
      <li key={commit.id}>
        <Icon name="commit" />
        <div class="grow">
          <a class="title" href={`/projects/${repo}/commits/${commit.id}`}>
            {commit.summary || "No message"}
          </a>
          <div class="meta">
            <Byline commit={commit} />
          </div>
        </div>
      </li>
    ))}
  </ul>
)

const History = ({ repo, head }: { readonly repo: string; readonly head: string }) => {
  const page = Number(useParameter("page")) || 0
  const log = `repos/${repo}/commits?parent=${head}`
  const [next] = useFixed<CommitShape[]>(`${log}&page=${(page + 1) * perPage}&perPage=1`).value ?? []
  return (
    <Loaded query={useFixed<CommitShape[]>(`${log}&page=${page}&perPage=${perPage}`)}>
      {(commits) => (
        <>
          {commits.length > 0 ? (
            <CommitRows repo={repo} commits={commits} />
          ) : (
            <Empty icon="commit" title="The history ends before this page" />
          )}
          <div class="actions">
            {page > 0 && (
              <a class="button" href={addressWith({ page: String(page - 1) })}>
                Newer
              </a>
            )}
            {next && (
              <a class="button" href={addressWith({ page: String(page + 1) })}>
                Older
              </a>
            )}
          </div>
        </>
      )}
    </Loaded>
  )
}

export const Commits = ({ project }: { readonly project: ProjectResource }): VNode => {
  useTitle("Commits", project.name)
  const query = useLocation(project.id, useParameter("revision") || (project.defaultBranch ?? ""))
  return (
    <div class="stack">
      <div class="wrap">
        <NameMenu
          repo={project.id}
          current={query.value}
          addressOf={(revision) => addressWith({ revision, page: "" })}
        />
      </div>
      <Loaded query={query}>{({ commit }) => <History repo={project.id} head={commit} />}</Loaded>
    </div>
  )
}

export const Commit = ({
  project,
  id,
}: {
  readonly project: ProjectResource
  readonly id: string
}): VNode => {
  const query = useFixed<CommitResource>(`projects/${project.id}/commits/${encodeURIComponent(id)}`)
  useTitle(query.value?.summary, project.name)
  return (
    <Loaded query={query}>
      {(commit) => (
        <>
          <div class="heading">
            <div>
              <h2>{commit.summary || "No message"}</h2>
              <div class="meta">
                <Byline commit={commit} />
              </div>
            </div>
            <div class="actions">
              {commit.parents.map((parent) => (
                <a key={parent} class="button" href={`/projects/${project.id}/commits/${parent}`}>
                  Parent {shortOid(parent)}
                </a>
              ))}
              <a class="button" href={`/projects/${project.id}/files/${commit.id}`}>
                Browse files
              </a>
            </div>
          </div>
          {commit.description && <p class="message">{commit.description}</p>}
          <DiffView diff={commit.diff} />
        </>
      )}
    </Loaded>
  )
}
