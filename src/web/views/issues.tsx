import type { VNode } from "preact"
import type { IssueResource, ProjectResource } from "../../http/resources.ts"
import { useLive } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { navigate } from "../data/router.ts"
import { Attach, embedsOf } from "../parts/attach.tsx"
import { Button, Dialog, Field, type Submission, type Values } from "../parts/controls.tsx"
import { Loaded } from "../parts/layout.tsx"
import { MarkdownField } from "../parts/markdown-field.tsx"
import { Composer, Post, Thread } from "../parts/thread.tsx"
import { Sidebar, ItemHeading } from "../parts/triage.tsx"
import { Listing } from "./listing.tsx"

export const Issues = ({ project }: { readonly project: ProjectResource }): VNode => {
  const path = `projects/${project.id}/issues`
  const open = async (values: Values, submission: Submission) => {
    const { title, description } = values
    const embeds = await embedsOf(values, submission)
    navigate(`/${path}/${(await write("POST", path, { title, description, embeds })).id}`)
  }
  return (
    <Listing project={project} kind="issues">
      <Dialog
        opener="New issue"
        look="primary"
        title="New issue"
        action="Open issue"
        needs={[project, "issue.open"]}
        submit={open}
      >
        <Field name="title" label="Title" isRequired />
        <MarkdownField repo={project.id} name="description" label="Description" rows={9} />
        <Attach />
      </Dialog>
    </Listing>
  )
}

export const Issue = ({ project, id }: { readonly project: ProjectResource; readonly id: string }): VNode => {
  const list = `projects/${project.id}/issues`
  return (
    <Loaded query={useLive<IssueResource>(`${list}/${encodeURIComponent(id)}`)}>
      {(issue) => {
        const path = `${list}/${issue.id}`
        const subject = { ...issue, repo: project.id, path }
        const [needs, isOpen] = [[issue, "lifecycle"] as const, issue.state.status === "open"]
        return (
          <>
            <ItemHeading subject={subject} item={issue}>
              <Button needs={needs} run={() => write("POST", `${path}/${isOpen ? "close" : "reopen"}`)}>
                {isOpen ? "Close" : "Reopen"}
              </Button>
              {isOpen && (
                <Button needs={needs} run={() => write("POST", `${path}/close`, { reason: "solved" })}>
                  Close as solved
                </Button>
              )}
            </ItemHeading>
            <div class="columns">
              <div class="stack">
                <Post subject={subject} content={issue.opening} verb="wrote" />
                <Thread subject={subject} comments={issue.comments} />
                <Composer subject={subject} />
              </div>
              <Sidebar subject={subject} item={issue} />
            </div>
          </>
        )
      }}
    </Loaded>
  )
}
