import type { VNode } from "preact"
import type { CommitResource, ProjectResource } from "../../http/resources.ts"
import type { Commit as CommitShape } from "../../http/source/shapes.ts"
import { shortOid } from "../data/format.ts"
import { useFixed, useLive } from "../data/live.ts"
import { navigate, useParameter, useTitle } from "../data/router.ts"
import { DiffView } from "../parts/diff.tsx"
import { Icon } from "../parts/icon.tsx"
import { Loaded, Time } from "../parts/layout.tsx"
import { BranchPicker } from "./branches.tsx"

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

export const Commits = ({ project }: { readonly project: ProjectResource }): VNode => {
  useTitle("Commits", project.name)
  const [revision, page] = [useParameter("revision"), Number(useParameter("page")) || 0]
  const wanted = encodeURIComponent(revision ?? project.defaultBranch ?? "HEAD")
  return (
    <div class="stack">
      <div>
        <BranchPicker
          project={project}
          revision={revision}
          onPick={(picked) => navigate(`?revision=${picked}`)}
        />
      </div>
      <Loaded
        query={useLive<CommitShape[]>(
          `repos/${project.id}/commits?parent=${wanted}&page=${page}&perPage=${perPage}`,
        )}
      >
        {(commits) => (
          <>
            <CommitRows repo={project.id} commits={commits} />
            <div class="actions">
              {page > 0 && (
                <a class="button" href={`?revision=${wanted}&page=${page - 1}`}>
                  Newer
                </a>
              )}
              {commits.length === perPage && (
                <a class="button" href={`?revision=${wanted}&page=${page + 1}`}>
                  Older
                </a>
              )}
            </div>
          </>
        )}
      </Loaded>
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
