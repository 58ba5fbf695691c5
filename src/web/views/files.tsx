import type { VNode } from "preact"
import { useState } from "preact/hooks"
import type { ProjectResource } from "../../http/resources.ts"
import type { Tree } from "../../http/source/shapes.ts"
import { ApiError, download, get } from "../data/api.ts"
import { counted, shortOid } from "../data/format.ts"
import { useQuery } from "../data/live.ts"
import { encodePath, useTitle } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { Icon } from "../parts/icon.tsx"
import { stepFocus } from "../parts/keys.ts"
import { Copyable, Empty, Loaded, Section, Time } from "../parts/layout.tsx"
import type { FilePlace } from "../parts/markdown.tsx"
import { NameMenu, useLocation } from "../parts/name-menu.tsx"
import { Person } from "../parts/names.tsx"
import { Receipts } from "../parts/progress.tsx"
import { File } from "./file.tsx"

interface Place extends FilePlace {
  readonly project: ProjectResource
}

const entriesAtATime = 1000

const Folder = ({
  tree: { entries, lastCommit },
  project,
  commit,
  root,
}: Place & { readonly tree: Tree }) => {
  const [shown, setShown] = useState(entriesAtATime)
  const readme = entries.find(
    ({ name, kind }) => kind === "blob" && /^readme(\.(md|markdown|txt|rst|org))?$/i.test(name),
  )
  return (
    <>
      <div class="card">
        <div class="bar">
          <bdi class="strong">{lastCommit.author.name}</bdi>
          <a class="grow clipped" href={`/projects/${project.id}/commits/${commit}`}>
            {lastCommit.summary || shortOid(commit)}
          </a>
          <span class="meta">
            <code>{shortOid(commit)}</code> <Time ms={lastCommit.committer.time * 1000} />
          </span>
        </div>
        {entries.length === 0 && (
          <Empty icon="folder" title="No files yet">
            Clone the project, commit, and <code>git push</code>.
          </Empty>
        )}
        <ul class="entries" onKeyDown={(event) => stepFocus(event, "a")}>
          {entries.slice(0, shown).map(({ name, path, kind, oid }) => (
            <li key={path}>
              <Icon name={kind === "blob" ? "file" : "folder"} tone={kind === "tree" ? "good" : ""} />
              {kind === "submodule" ? (
                <bdi>
                  {name} @ {shortOid(oid)}
                </bdi>
              ) : (
                <a href={`${root}/${encodePath(path)}`}>{name}</a>
              )}
            </li>
          ))}
        </ul>
      </div>
      {entries.length > shown && (
        <button class="more" onClick={() => setShown(shown + entriesAtATime)}>
          Show more
        </button>
      )}
      {readme && <File repo={project.id} place={{ commit, root, path: readme.path }} />}
    </>
  )
}

const Entry = ({ project, ...place }: Place) => {
  const path = `repos/${project.id}/tree/${place.commit}/${encodePath(place.path)}`
  const load = () =>
    get<Tree>(path).catch((error: unknown) => {
      if (!(error instanceof ApiError && error.status === 404)) throw error
      return null
    })
  return (
    <Loaded query={useQuery(path, load)}>
      {(tree) =>
        tree ? <Folder {...place} project={project} tree={tree} /> : <File repo={project.id} place={place} />
      }
    </Loaded>
  )
}

const About = ({ project, commit }: Pick<Place, "project" | "commit">) => (
  <div class="sidebar">
    <Section title="Clone">
      <Copyable text={`rad clone ${project.id}`} />
      {project.doc.visibility.type === "public" && (
        <Copyable text={`git clone ${location.origin}/${project.id.slice(4)}.git`} />
      )}
      <Button
        run={() => download(`/raw/${project.id}/${commit}.zip`, `${project.name}-${shortOid(commit)}.zip`)}
      >
        Download as zip
      </Button>
    </Section>
    <Section title="Delegates">
      <div class="wrap">
        {project.doc.delegates.map((did) => (
          <Person key={did} id={did} />
        ))}
      </div>
      <p class="muted">
        The default branch follows {project.doc.threshold} of{" "}
        {counted(project.doc.delegates.length, "delegate")}.
      </p>
    </Section>
    <Receipts transactions={project.transactions} />
  </div>
)

/** `address` is a branch, a tag or a commit, and then a path. */
export const Files = ({ project, address }: Pick<Place, "project"> & { readonly address: string }): VNode => {
  const query = useLocation(project.id, address || (project.defaultBranch ?? ""))
  const { id = "", path = "", commit } = query.value ?? {}
  useTitle(path, project.name)
  const rootOf = (name: string) => `/projects/${project.id}/files/${encodeURIComponent(name)}`
  const [root, parts] = [rootOf(id), path.split("/").filter(Boolean)]
  if (!query.value && !query.error) return <Loaded query={query}>{() => null}</Loaded>
  return (
    <div class={path === "" ? "columns" : undefined}>
      <div class="stack">
        <div class="wrap">
          <NameMenu
            repo={project.id}
            current={query.value}
            addressOf={(name) => [rootOf(name), ...parts.map(encodeURIComponent)].join("/")}
          />
          <nav class="crumbs grow" aria-label="Folders">
            {path !== "" && <a href={root}>{project.name || "root"}</a>}
            {parts.map((part, index) => (
              <a key={index} href={`${root}/${encodePath(parts.slice(0, index + 1).join("/"))}`}>
                {part}
              </a>
            ))}
          </nav>
          <a class="button quiet" href={`/projects/${project.id}/commits?revision=${encodeURIComponent(id)}`}>
            <Icon name="commit" /> History
          </a>
          <a class="button quiet" href={`/projects/${project.id}/tags`}>
            <Icon name="tag" /> Tags
          </a>
        </div>
        <Loaded query={query}>
          {(found) => <Entry project={project} commit={found.commit} path={path} root={root} />}
        </Loaded>
      </div>
      {path === "" && commit && <About project={project} commit={commit} />}
    </div>
  )
}
