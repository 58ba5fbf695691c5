import type { VNode } from "preact"
import { useLayoutEffect, useState } from "preact/hooks"
import type { Comparison, PatchResource, ProjectResource } from "../../http/resources.ts"
import type { MergeOutlook } from "../../http/review-resources.ts"
import { get } from "../data/api.ts"
import { capitalised, shortNameOf, shortOid } from "../data/format.ts"
import { useLive, useQuery } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { notePlace, place } from "../data/place.ts"
import { navigate, useParameter } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { Copyable, Empty, Loaded, Section, Tabs, Time } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"
import { Composer } from "../parts/thread.tsx"
import { Sidebar, ItemHeading } from "../parts/triage.tsx"
import { CommitRows } from "./commits.tsx"
import { Changes } from "./patch/changes.tsx"
import { MergeButton } from "./patch/merge.tsx"
import { ExtraCommits, Readiness } from "./patch/readiness.tsx"
import { addressOf, comparisonPath, nameOf, type PatchContext, type Revision } from "./patch/context.ts"
import { PendingBar, PendingElsewhere, ReviewButton, SinceReview, Verdicts } from "./patch/review.tsx"
import { Superseded } from "./patch/superseded.tsx"
import { Timeline } from "./patch/timeline.tsx"

const nextStates = {
  open: { draft: "Make draft", archived: "Archive" },
  draft: { open: "Ready for review", archived: "Archive" },
  archived: { open: "Reopen" },
  merged: {},
}

const PatchSidebar = (context: PatchContext) => {
  const { project, subject, patch, revision } = context
  return (
    <Sidebar subject={subject} item={patch}>
      <Section title="Revisions">
        <nav class="choices" aria-label="Revisions">
          {patch.revisions.map((other) => (
            <a
              key={other.id}
              href={addressOf("discussion", other)}
              aria-current={other === revision ? "page" : undefined}
            >
              {capitalised(nameOf(patch, other.id))}{" "}
              <span class="muted">
                {"revision" in patch.state && patch.state.revision === other.id ? (
                  "merged"
                ) : (
                  <Time ms={other.createdAt} />
                )}
              </span>
            </a>
          ))}
        </nav>
        <p class="muted">
          <code>{shortOid(revision.head)}</code> into{" "}
          <code>{shortNameOf(patch.target ?? project.defaultBranch ?? "")}</code>
        </p>
        <Copyable
          text={`rad patch checkout ${shortOid(patch.id)}${revision.id === patch.latest.id ? "" : ` --revision ${shortOid(revision.id)}`}`}
        />
      </Section>
      <Section title="Reviews">
        <Verdicts {...context} />
      </Section>
      {patch.merges.length > 0 && (
        <Section title="Merged by">
          {patch.merges.map((merge) => (
            <div key={merge.author} class="spread">
              <Person id={merge.author} /> <span class="muted">{nameOf(patch, merge.revision)}</span>
            </div>
          ))}
        </Section>
      )}
    </Sidebar>
  )
}

interface AddressSelectProps {
  readonly label: string
  readonly value: string
  /** The text of each address. */
  readonly options: readonly (readonly [address: string, text: string])[]
}

const AddressSelect = ({ label, value, options }: AddressSelectProps) =>
  options.length < 2 ? null : (
    <span class="select">
      <select aria-label={label} value={value} onChange={(event) => navigate(event.currentTarget.value)}>
        {options.map(([address, text]) => (
          <option key={address} value={address}>
            {text}
          </option>
        ))}
      </select>
    </span>
  )

const Page = (context: PatchContext) => {
  const { subject, patch, revision } = context
  const view = useParameter("view") ?? "discussion"
  const sinceId = useParameter("since")
  const earlier = patch.revisions.slice(0, patch.revisions.indexOf(revision))
  const since = earlier.find(({ id }) => id === sinceId)
  const comparison = useQuery(revision.id, () => context.comparisonOf(revision))
  const outlook = useLive<MergeOutlook>(
    patch.state.status === "open" ? `${subject.path}/merge?revision=${revision.id}` : undefined,
  )
  const mergeContext = outlook.value && { ...context, outlook: outlook.value }
  const reviewCount = patch.revisions.reduce((sum, { reviews }) => sum + reviews.length, 0)
  const tabs = [
    { name: "discussion", label: "Discussion", count: patch.commentCount + reviewCount },
    { name: "changes", label: "Changes", count: comparison.value?.diff.stats.filesChanged },
    { name: "commits", label: "Commits", count: comparison.value?.commits.length },
  ].map(({ name, ...tab }) => ({ ...tab, href: addressOf(name, revision), isCurrent: name === view }))
  return (
    <>
      <ItemHeading subject={subject} item={patch}>
        {Object.entries<string>(nextStates[patch.state.status]).map(([status, label]) => (
          <Button
            key={status}
            needs={[patch, "lifecycle"]}
            run={() => write("PUT", `${subject.path}/state`, { status })}
          >
            {label}
          </Button>
        ))}
        <ReviewButton key={`review ${revision.id}`} {...context} />
        {mergeContext && <MergeButton key={`merge ${revision.id}`} {...mergeContext} />}
      </ItemHeading>
      <div class={view === "discussion" ? "columns" : undefined}>
        <div class="stack">
          <div class="spread">
            <Tabs label="Patch" tabs={tabs} />
            <div class="actions">
              {view !== "discussion" && (
                <AddressSelect
                  label="Revision"
                  value={addressOf(view, revision)}
                  options={patch.revisions.map((one) => [
                    addressOf(view, one),
                    capitalised(nameOf(patch, one.id)),
                  ])}
                />
              )}
              {view === "changes" && (
                <AddressSelect
                  label="Compared with"
                  value={addressOf(view, revision, since)}
                  options={[undefined, ...earlier].map((one) => [
                    addressOf(view, revision, one),
                    one ? `Since ${nameOf(patch, one.id)}` : "All changes",
                  ])}
                />
              )}
            </div>
          </div>
          <Superseded {...context} consequence="You are still reading" />
          <PendingElsewhere {...context} />
          {!since && <SinceReview {...context} />}
          {mergeContext && <ExtraCommits {...mergeContext} />}
          {view === "changes" && <Changes key={revision.id} context={context} since={since} />}
          {view === "commits" && (
            <Loaded query={comparison}>
              {({ commits }) => <CommitRows repo={subject.repo} commits={commits} />}
            </Loaded>
          )}
          {view === "discussion" && (
            <>
              <Timeline {...context} />
              <section class="card padded stack readiness">
                <h3 class="title">How {nameOf(patch, revision.id)} stands</h3>
                <Readiness {...context} outlook={outlook.value} />
                {outlook.error && <p class="alert bad">{outlook.error.message}</p>}
              </section>
              <Composer subject={subject} terms={{ revision: revision.id }} />
            </>
          )}
          <PendingBar key={`pending ${revision.id}`} {...context} />
        </div>
        {view === "discussion" && <PatchSidebar {...context} />}
      </div>
    </>
  )
}

/** The revision in view changes only when the user asks, so that nobody accepts or merges what they have not read. */
const Reader = ({ project, patch }: Pick<PatchContext, "project" | "patch">) => {
  const usual = "revision" in patch.state ? patch.state.revision : patch.latest.id
  const wanted = useParameter("revision") || (place().revision ?? usual)
  useLayoutEffect(() => {
    if (place().revision !== wanted) notePlace({ revision: wanted })
  })
  const [comparisons] = useState(new Map<string, Promise<Comparison>>())
  const comparisonOf = (revision: Revision) => {
    const comparison = comparisons.get(revision.id) ?? get<Comparison>(comparisonPath(project, revision))
    comparisons.set(revision.id, comparison)
    comparison.catch(() => comparisons.delete(revision.id))
    return comparison
  }
  const subject = { ...patch, repo: project.id, path: `projects/${project.id}/patches/${patch.id}` }
  const shared = { project, subject, patch, comparisonOf }
  const revision = patch.revisions.find(({ id }) => id.startsWith(wanted))
  if (revision) return <Page {...shared} revision={revision} />
  return (
    <div class="stack">
      <Empty icon="patch" title="This revision was withdrawn, or has not arrived">
        <a class="link" href={addressOf("discussion", patch.latest)}>
          Go to {nameOf(patch, patch.latest.id)}
        </a>
      </Empty>
      <PendingElsewhere {...shared} />
    </div>
  )
}

export const Patch = ({ project, id }: { readonly project: ProjectResource; readonly id: string }): VNode => (
  <Loaded query={useLive<PatchResource>(`projects/${project.id}/patches/${encodeURIComponent(id)}`)}>
    {(patch) => <Reader project={project} patch={patch} />}
  </Loaded>
)
