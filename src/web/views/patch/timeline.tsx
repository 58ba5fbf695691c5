/** All that has happened to a patch, across its revisions. */
import { Fragment, type VNode } from "preact"
import { shortOid } from "../../data/format.ts"
import { Icon } from "../../parts/icon.tsx"
import { Time } from "../../parts/layout.tsx"
import { Person } from "../../parts/names.tsx"
import { Post } from "../../parts/thread.tsx"
import { type PatchThread, threadsOf, ThreadView } from "./threads.tsx"
import { addressOf, nameOf, type PatchContext, type Revision } from "./context.ts"
import { Verdict } from "./review.tsx"

interface Entry {
  readonly key: string
  readonly time: number
  readonly view: VNode
}

const Proposal = ({
  context: { subject, patch },
  revision,
}: {
  context: PatchContext
  revision: Revision
}) => {
  const previous = patch.revisions[patch.revisions.indexOf(revision) - 1]
  const verb = (
    <>
      proposed{" "}
      <a class="strong" href={addressOf("changes", revision)}>
        {nameOf(patch, revision.id)}
      </a>
      <code>{shortOid(revision.head)}</code>
    </>
  )
  return (
    <Post subject={subject} content={{ ...revision, body: revision.description }} verb={verb}>
      {previous && (
        <a class="link" href={addressOf("changes", revision, previous)}>
          Changes since {nameOf(patch, previous.id)}
        </a>
      )}
    </Post>
  )
}

const entriesOf = (context: PatchContext, revision: Revision, threads: readonly PatchThread[]): Entry[] => {
  const { subject, patch } = context
  const name = nameOf(patch, revision.id)
  const show = (thread: PatchThread) => <ThreadView key={thread.id} context={context} thread={thread} />
  const comments = threads
    .filter((thread) => thread.revision === revision && !thread.review)
    .map((thread) => ({ key: thread.id, time: thread.comments[0].createdAt, view: show(thread) }))
  const reviews = revision.reviews.map((review) => {
    const verb = (
      <>
        <Verdict review={review} /> {name}
      </>
    )
    const view = (
      <>
        <Post subject={subject} content={{ ...review, body: review.summary }} verb={verb} />
        <div class="reply stack">{threads.filter((thread) => thread.review === review).map(show)}</div>
      </>
    )
    return { key: `${revision.id} ${review.id}`, time: review.createdAt, view }
  })
  const merges = patch.merges
    .filter((merge) => merge.revision === revision.id)
    .map(({ author, commit, time }) => {
      const view = (
        <p class="meta happening">
          <Icon name="patch" tone="special" /> <Person id={author} /> merged {name} as
          <a href={`/projects/${subject.repo}/commits/${commit}`}>
            <code>{shortOid(commit)}</code>
          </a>
          <Time ms={time} />
        </p>
      )
      return { key: author, time, view }
    })
  const proposal = {
    key: revision.id,
    time: revision.createdAt,
    view: <Proposal context={context} revision={revision} />,
  }
  return [proposal, ...comments, ...reviews, ...merges]
}

export const Timeline = (context: PatchContext): VNode => {
  const threads = threadsOf(context.patch)
  // Clocks differ, so nothing is let stand before its revision, nor a revision before an earlier one.
  let notBefore = -Infinity
  const entries = context.patch.revisions.flatMap((revision) => {
    notBefore = Math.max(notBefore, revision.createdAt)
    return entriesOf(context, revision, threads).map((entry) => ({
      ...entry,
      time: Math.max(entry.time, notBefore),
    }))
  })
  return (
    <>
      {entries
        .sort((a, b) => a.time - b.time)
        .map(({ key, view }) => (
          <Fragment key={key}>{view}</Fragment>
        ))}
    </>
  )
}
