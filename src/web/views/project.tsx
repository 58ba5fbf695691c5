import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import { counted } from "../data/format.ts"
import { useLive, useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { useMarkRead } from "../data/mark-read.ts"
import { Button } from "../parts/controls.tsx"
import { Icon } from "../parts/icon.tsx"
import { Empty, Loaded, Status, type Tab, Tabs } from "../parts/layout.tsx"
import { Avatar, RepoName } from "../parts/names.tsx"
import { Branches, QuorumAlert } from "./branches.tsx"
import { Commit, Commits } from "./commits.tsx"
import { Files } from "./files.tsx"
import { Identity } from "./identity.tsx"
import { Issue, Issues } from "./issues.tsx"
import { Listing } from "./listing.tsx"
import { Patch } from "./patch.tsx"
import { Seeding, Unstored } from "./seeding.tsx"
import { Tags } from "./tags.tsx"

const viewOf = (project: ProjectResource, [section = "files", id, ...rest]: readonly string[]) => {
  if (section === "files") return <Files project={project} address={[id, ...rest].join("/")} />
  if (section === "branches") return <Branches project={project} />
  if (section === "tags") return <Tags project={project} />
  if (section === "commits")
    return id ? <Commit key={id} project={project} id={id} /> : <Commits project={project} />
  if (section === "issues")
    return id ? <Issue key={id} project={project} id={id} /> : <Issues project={project} />
  if (section === "patches")
    return id ? <Patch key={id} project={project} id={id} /> : <Listing project={project} kind="patches" />
  if (section === "identity") return <Identity project={project} />
  return <Empty icon="failed" title="There is no such view" />
}

const tabsOf = ({ id, issues, patches }: ProjectResource, current = "files"): Tab[] =>
  (
    [
      { section: "files", label: "Code", icon: "code" },
      { section: "commits", label: "Commits", icon: "commit" },
      { section: "branches", label: "Branches", icon: "branch" },
      { section: "issues", label: "Issues", icon: "issue", count: issues.open },
      { section: "patches", label: "Patches", icon: "patch", count: patches.open },
      { section: "identity", label: "Identity", icon: "shield" },
    ] as const
  ).map(({ section, ...tab }) => ({
    ...tab,
    href: `/projects/${id}/${section}`,
    isCurrent: section === (current === "tags" ? "files" : current),
  }))

export const Project = ({ id, rest }: { readonly id: string; readonly rest: readonly string[] }): VNode => {
  const { signedIn } = useSession()
  const query = useLive<ProjectResource>(`projects/${encodeURIComponent(id)}`)
  useMarkRead(id, rest[0] === "identity" ? "type=xyz.radicle.id" : undefined)
  if (query.error?.cause === "UnknownRepository") return <Unstored id={id} />
  return (
    <Loaded query={query}>
      {(project) => (
        <>
          <div class="heading">
            <Avatar id={project.id} look="square large" />
            <div>
              <h1 class="wrap">
                {project.org && (
                  <span class="owner">
                    <RepoName id={project.org} under="orgs" /> /
                  </span>
                )}
                <bdi>{project.name || project.id}</bdi>
                {project.doc.visibility.type === "private" && <Status status="private" icon="lock" />}
              </h1>
              <p class="muted">{project.description}</p>
            </div>
            <div class="actions">
              <span class="meta">
                <Icon name="seed" /> {counted(project.seeds, "seed")}
              </span>
              {signedIn && <Seeding project={project} />}
            </div>
          </div>
          {signedIn && project.forked && (
            <div class="alert bad spread">
              The network holds newer refs that your key signed elsewhere. Nothing can be written here until
              they are joined.
              <Button run={() => write("POST", `projects/${project.id}/catch-up`)}>Catch up</Button>
            </div>
          )}
          {rest[0] !== "branches" && <QuorumAlert project={project} />}
          <Tabs look="tabs" label="Project" tabs={tabsOf(project, rest[0])} />
          {viewOf(project, rest)}
        </>
      )}
    </Loaded>
  )
}
