import type { VNode } from "preact"
import { useLayoutEffect, useRef } from "preact/hooks"
import type { ProjectResource } from "../../http/resources.ts"
import type { Blob, Commit, Tree } from "../../http/source/shapes.ts"
import { ApiError, download, get, imageAt } from "../data/api.ts"
import { counted, shortOid } from "../data/format.ts"
import { useFixed, useLive, useQuery } from "../data/live.ts"
import { encodePath, navigate, useTitle } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { showCode } from "../parts/highlight.ts"
import { Icon } from "../parts/icon.tsx"
import { Copyable, Empty, Loaded, Section, Time } from "../parts/layout.tsx"
import { Markdown } from "../parts/markdown.tsx"
import { Person } from "../parts/names.tsx"
import { Receipts } from "../parts/progress.tsx"
import { BranchPicker } from "./branches.tsx"

interface Place {
  readonly project: ProjectResource
  readonly commit: string
  readonly path: string
  /** The address of the root folder. */
  readonly root: string
}

const Code = ({ blob: { content, name } }: { readonly blob: Blob }) => {
  const element = useRef<HTMLElement>(null)
  useLayoutEffect(() => {
    if (element.current) showCode(element.current, content, name.split(".").at(-1))
  }, [content, name])
  const numbers = content
    .replace(/\n$/, "")
    .split("\n")
    .map((_, index) => index + 1)
  return (
    <div class="source" tabIndex={0} role="group" aria-label={name}>
      <pre aria-hidden="true">{numbers.join("\n")}</pre>
      <pre>
        <code ref={element} />
      </pre>
    </div>
  )
}

const Picture = ({ path, name }: { readonly path: string; readonly name: string }) => (
  <Loaded query={useQuery(path, () => imageAt(path))}>
    {(url) => <img class="picture" src={url} alt={name} />}
  </Loaded>
)

/** `blob` is missing for a file that is too large to show. */
const File = ({ project, commit, path, blob }: Place & { readonly blob?: Blob | undefined }) => {
  const [raw, name] = [`/raw/${project.id}/${commit}/${encodePath(path)}`, path.split("/").at(-1) ?? ""]
  const content = () => {
    if (/\.(png|jpe?g|gif|webp|avif|svg)$/i.test(name)) return <Picture path={raw} name={name} />
    if (!blob || blob.binary)
      return <Empty icon="file" title={blob ? "A binary file" : "Too large to show"} />
    if (!/\.(md|markdown)$/i.test(name)) return <Code blob={blob} />
    return (
      <div class="document">
        <Markdown text={blob.content} repo={project.id} place={{ commit, path }} />
      </div>
    )
  }
  return (
    <div class="card">
      <div class="bar">
        <Icon name="file" /> <bdi class="grow">{name}</bdi>
        <Button look="quiet" run={() => download(raw, name)}>
          Download
        </Button>
      </div>
      {content()}
    </div>
  )
}

const Folder = ({ tree: { entries, lastCommit }, ...place }: Place & { readonly tree: Tree }) => {
  const { project, commit, root } = place
  const readme = entries.find(
    ({ name, kind }) => kind === "blob" && /^readme(\.(md|markdown|txt|rst|org))?$/i.test(name),
  )
  const blob = useFixed<Blob>(readme && `repos/${project.id}/blob/${commit}/${encodePath(readme.path)}`).value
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
        <ul class="entries">
          {entries.map(({ name, path, kind, oid }) => (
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
      {blob && <File {...place} path={blob.path} blob={blob} />}
    </>
  )
}

const Entry = (place: Place) => {
  const at = (kind: string) => `repos/${place.project.id}/${kind}/${place.commit}/${encodePath(place.path)}`
  const unless = (status: number) => (error: unknown) => {
    if (!(error instanceof ApiError && error.status === status)) throw error
    return undefined
  }
  const load = async () => {
    const tree = await get<Tree>(at("tree")).catch(unless(404))
    return { tree, blob: tree ? undefined : await get<Blob>(at("blob")).catch(unless(413)) }
  }
  return (
    <Loaded query={useQuery(at("tree"), load)}>
      {({ tree, blob }) => (tree ? <Folder {...place} tree={tree} /> : <File {...place} blob={blob} />)}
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

export const Files = ({
  project,
  revision,
  path,
}: Pick<Place, "project" | "path"> & { readonly revision: string | undefined }): VNode => {
  useTitle(path, project.name)
  const [files, wanted] = [
    `/projects/${project.id}/files`,
    encodeURIComponent(revision ?? project.defaultBranch ?? "HEAD"),
  ]
  const [root, parts] = [`${files}/${wanted}`, path.split("/").filter(Boolean)]
  return (
    <Loaded query={useLive<[Commit]>(`repos/${project.id}/commits?perPage=1&parent=${wanted}`)}>
      {([{ id: commit }]) => (
        <div class={path === "" ? "columns" : undefined}>
          <div class="stack">
            <div class="wrap">
              <BranchPicker
                project={project}
                revision={revision}
                onPick={(picked) => navigate(`${files}/${picked}/${encodePath(path)}`)}
              />
              {path !== "" && (
                <nav class="crumbs" aria-label="Folders">
                  <a href={root}>{project.name || "root"}</a>
                  {parts.map((part, index) => (
                    <a key={index} href={`${root}/${encodePath(parts.slice(0, index + 1).join("/"))}`}>
                      {part}
                    </a>
                  ))}
                </nav>
              )}
            </div>
            <Entry project={project} commit={commit} path={path} root={root} />
          </div>
          {path === "" && <About project={project} commit={commit} />}
        </div>
      )}
    </Loaded>
  )
}
