import type { VNode } from "preact"
import type {
  Comparison,
  PatchResource,
  PatchRevisionResource,
  ProjectResource,
} from "../../http/resources.ts"
import { shortOid } from "../data/format.ts"
import { useFixed, useLive } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { useParameter } from "../data/router.ts"
import { Button, Dialog } from "../parts/controls.tsx"
import { Copyable, Loaded, Section, Tabs, Time } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"
import { Composer, Post, type Subject, Thread } from "../parts/thread.tsx"
import { Sidebar, Topic } from "../parts/triage.tsx"
import { CommitRows } from "./commits.tsx"
import { ReviewButton, ReviewedDiff, Reviews, Verdict } from "./reviews.tsx"

interface Props {
  readonly subject: Subject
  readonly patch: PatchResource
  readonly revision: PatchRevisionResource
  readonly target: string
}

const nextStates = {
  open: { draft: "Make draft", archived: "Archive" },
  draft: { open: "Ready for review", archived: "Archive" },
  archived: { open: "Reopen" },
  merged: {},
}

const Buttons = ({ subject, patch, revision, target }: Props) => (
  <>
    {Object.entries<string>(nextStates[patch.state.status]).map(([status, label]) => (
      <Button
        key={status}
        needs={[patch, "lifecycle"]}
        run={() => write("PUT", `${subject.path}/state`, { status })}
      >
        {label}
      </Button>
    ))}
    <ReviewButton subject={subject} revision={revision} />
    {patch.state.status === "open" && (
      <Dialog
        opener="Merge"
        look="primary"
        title="Merge this revision?"
        action="Merge revision"
        needs={[revision, "merge"]}
        submit={() => write("POST", `${subject.path}/merge`, { revision: revision.id })}
      >
        <p>
          Your branch <code>{target}</code> moves forward to <code>{shortOid(revision.head)}</code>, and is
          announced.
        </p>
      </Dialog>
    )}
  </>
)

const Facts = ({ subject, patch, revision, target, view }: Props & { readonly view: string }) => (
  <Sidebar subject={subject} item={patch}>
    <Section title="Revisions">
      <nav class="choices" aria-label="Revisions">
        {patch.revisions.map(({ id, createdAt }, index) => (
          <a
            key={id}
            href={`?view=${view}&revision=${id}`}
            aria-current={id === revision.id ? "page" : undefined}
          >
            Revision {index + 1}{" "}
            <span class="muted">
              <Time ms={createdAt} />
            </span>
          </a>
        ))}
      </nav>
      <p class="muted">
        <code>{shortOid(revision.head)}</code> into <code>{target}</code>
      </p>
      <Copyable text={`rad patch checkout ${shortOid(patch.id)}`} />
    </Section>
    <Section title="Reviews">
      {revision.reviews.length === 0 && <span class="muted">None yet</span>}
      {revision.reviews.map((review) => (
        <div key={review.id} class="spread">
          <Person id={review.author} /> <Verdict review={review} />
        </div>
      ))}
    </Section>
    {patch.merges.length > 0 && (
      <Section title="Merged by">
        {patch.merges.map(({ author, commit }) => (
          <div key={author} class="spread">
            <Person id={author} /> <code>{shortOid(commit)}</code>
          </div>
        ))}
      </Section>
    )}
  </Sidebar>
)

const Revision = (props: Props) => {
  const { subject, patch, revision } = props
  const view = useParameter("view") ?? "discussion"
  const comparison = useFixed<Comparison>(
    `projects/${subject.repo}/compare/${revision.base}/${revision.head}`,
  )
  const tabs = [
    { name: "discussion", label: "Discussion", count: revision.comments.length + revision.reviews.length },
    { name: "changes", label: "Changes", count: comparison.value?.diff.stats.filesChanged },
    { name: "commits", label: "Commits", count: comparison.value?.commits.length },
  ].map(({ name, ...tab }) => ({
    ...tab,
    href: `?view=${name}&revision=${revision.id}`,
    isCurrent: name === view,
  }))
  const described = patch.revisions.filter(({ id }) => id === patch.id || id === revision.id)
  return (
    <>
      <Topic subject={subject} item={patch}>
        <Buttons {...props} />
      </Topic>
      <div class="columns">
        <div class="stack">
          <Tabs label="Patch" tabs={tabs} />
          {view === "changes" && (
            <Loaded query={comparison}>
              {({ diff }) => (
                <ReviewedDiff key={revision.id} subject={subject} revision={revision} diff={diff} />
              )}
            </Loaded>
          )}
          {view === "commits" && (
            <Loaded query={comparison}>
              {({ commits }) => <CommitRows repo={subject.repo} commits={commits} />}
            </Loaded>
          )}
          {view === "discussion" && (
            <>
              {described.map((said) => (
                <Post
                  key={said.id}
                  subject={subject}
                  said={{ ...said, body: said.description }}
                  verb={`proposed revision ${patch.revisions.indexOf(said) + 1}`}
                />
              ))}
              <Thread subject={subject} comments={revision.comments} />
              <Reviews subject={subject} revision={revision} />
              <Composer subject={subject} terms={{ revision: revision.id }} />
            </>
          )}
        </div>
        <Facts {...props} view={view} />
      </div>
    </>
  )
}

export const Patch = ({ project, id }: { readonly project: ProjectResource; readonly id: string }): VNode => {
  const [path, wanted] = [
    `projects/${project.id}/patches/${encodeURIComponent(id)}`,
    useParameter("revision"),
  ]
  return (
    <Loaded query={useLive<PatchResource>(path)}>
      {(patch) => {
        const revisionAt = (at: string | undefined) => patch.revisions.find((revision) => revision.id === at)
        const revision = revisionAt(wanted) ?? revisionAt(patch.latest.id)
        const target = patch.target?.replace("refs/heads/", "") ?? project.defaultBranch ?? ""
        return (
          revision && (
            <Revision
              subject={{ ...patch, repo: project.id, path }}
              patch={patch}
              revision={revision}
              target={target}
            />
          )
        )
      }}
    </Loaded>
  )
}
