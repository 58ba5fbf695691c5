/** Giving a review, and the verdicts of others. */
import type { VNode } from "preact"
import type { Review } from "../../../api/patches.ts"
import { useDrafts } from "../../data/drafts.ts"
import { counted } from "../../data/format.ts"
import { useSession } from "../../data/live.ts"
import { write } from "../../data/notices.ts"
import { changedIn, Choice, Dialog, type Submission, type Values } from "../../parts/controls.tsx"
import { FieldError } from "../../parts/form-state.ts"
import { Status } from "../../parts/layout.tsx"
import { MarkdownField } from "../../parts/markdown-field.tsx"
import { Person } from "../../parts/names.tsx"
import type { Subject } from "../../parts/thread.tsx"
import { threadsOf, positionOf } from "./threads.tsx"
import { keyOf, type PendingComment, PendingView, Unsent, usePending } from "./pending.tsx"
import { addressOf, lastReviewsOf, nameOf, type PatchContext } from "./context.ts"
import { Superseded } from "./superseded.tsx"

const verdicts = { accept: "Accept", reject: "Reject", none: "No verdict" }

export const Verdict = ({ review: { verdict } }: { readonly review: Review }): VNode =>
  verdict ? (
    <Status status={`${verdict}ed`} icon={verdict === "accept" ? "done" : "failed"} />
  ) : (
    <Status status="reviewed" />
  )

export const Verdicts = (context: PatchContext): VNode => {
  const { project, patch, revision } = context
  const lastReviews = lastReviewsOf(context)
  return (
    <>
      {lastReviews.length === 0 && <span class="muted">None yet</span>}
      {lastReviews.map(({ review, revision: reviewed }) => (
        <div key={review.id} class="spread">
          <span class="meta">
            <Person id={review.author} /> {project.doc.delegates.includes(review.author) && "delegate"}
          </span>
          <span class="meta">
            <Verdict review={review} /> {reviewed !== revision && nameOf(patch, reviewed.id)}
          </span>
        </div>
      ))}
    </>
  )
}

const draftsOf = ({ path }: Subject) => `${path} review `

export const ReviewButton = ({
  opener,
  look,
  ...context
}: PatchContext & { opener?: string; look?: string }): VNode => {
  const { subject, patch, revision } = context
  const { did } = useSession()
  const pending = usePending(subject)
  const own = revision.reviews.find(({ author }) => author === did)
  const unsent = pending.comments.filter((comment) => comment.revision === revision.id)
  const located = ({ body, path, side, line }: PendingComment) => ({
    body,
    location: {
      commit: revision.head,
      path,
      [side]: { type: "lines", range: { start: line, end: line + 1 } },
    },
  })
  const submit = async (values: Values, { before }: Submission) => {
    if (values.verdict === undefined) throw new FieldError("verdict", "Choose one of these.")
    const verdict = values.verdict === "none" ? null : values.verdict
    const summary = values.summary?.trim() && values.summary
    const isChanged = !own || Object.keys(changedIn(values, before)).length > 0
    if (!verdict && !summary && (own ? isChanged : unsent.length === 0))
      throw new FieldError("summary", "Write a summary, or give a verdict.")
    // If the answer to an earlier try was lost, the review has some of them already.
    const stored = threadsOf(patch).filter(({ review }) => review !== undefined && review === own)
    const isStored = (comment: PendingComment) =>
      stored.some((one) => {
        const position = positionOf(one)
        return position && keyOf(position) === keyOf(comment) && one.comments[0].body === comment.body
      })
    const comments = unsent.filter((comment) => !isStored(comment)).map(located)
    if (!own)
      await write("POST", `${subject.path}/reviews`, { revision: revision.id, verdict, summary, comments })
    else if (isChanged || comments.length > 0)
      await write("PATCH", `${subject.path}/reviews/${own.id}`, {
        ...(isChanged && { verdict, summary }),
        comments,
      })
    for (const comment of unsent) pending.keep({ ...comment, body: "" })
  }
  return (
    <Dialog
      opener={opener ?? (own ? "Edit review" : "Review")}
      look={look}
      title={`Review ${nameOf(patch, revision.id)}`}
      action="Submit review"
      draft={draftsOf(subject) + revision.id}
      needs={[revision, own ? "comment" : "review"]}
      submit={submit}
    >
      <Superseded {...context} consequence="Your review is still of" />
      <MarkdownField repo={subject.repo} name="summary" label="Summary" value={own?.summary} rows={4} />
      <Choice
        name="verdict"
        label="Verdict"
        options={verdicts}
        value={own ? (own.verdict ?? "none") : null}
      />
      {unsent.length > 0 && <h3 class="title">With {counted(unsent.length, "comment")}</h3>}
      {unsent.map((comment) => (
        <PendingView key={keyOf(comment)} subject={subject} comment={comment} />
      ))}
    </Dialog>
  )
}

/** Leads a reviewer who comes back to what they have not seen. */
export const SinceReview = ({ patch, revision }: PatchContext): VNode | null => {
  const { did, signedIn } = useSession()
  const reviewed = patch.revisions
    .slice(0, patch.revisions.indexOf(revision) + 1)
    .findLast(({ reviews }) => reviews.some(({ author }) => author === did))
  return signedIn && reviewed && reviewed !== revision ? (
    <p class="alert plain">
      You reviewed {nameOf(patch, reviewed.id)}.{" "}
      <a href={addressOf("changes", revision, reviewed)}>See what changed since</a>
    </p>
  ) : null
}

/** Stays in view while there are comments to submit. */
export const PendingBar = (context: PatchContext): VNode | null => {
  const { length } = usePending(context.subject).comments.filter(
    ({ revision }) => revision === context.revision.id,
  )
  return length === 0 ? null : (
    <div class="pending-bar wrap roomy">
      <span role="status">{counted(length, "pending comment")}</span>
      <ReviewButton {...context} opener="Finish review" look="primary" />
    </div>
  )
}

/** What was typed about other revisions than the one in view. That of a withdrawn one can only be copied. */
export const PendingElsewhere = (context: Omit<PatchContext, "revision"> & Partial<PatchContext>): VNode => {
  const { subject, patch, revision } = context
  const { comments } = usePending(subject)
  const drafts = useDrafts()
  const summaries = drafts.keys().filter((key) => key.startsWith(draftsOf(subject)))
  const isBegun = (id: string) =>
    summaries.includes(draftsOf(subject) + id) || comments.some((one) => one.revision === id)
  const stranded = comments.filter((one) => !patch.revisions.some(({ id }) => id === one.revision))
  const strandedSummaries = summaries.filter((key) => !patch.revisions.some(({ id }) => key.endsWith(id)))
  return (
    <>
      {patch.revisions
        .filter((other) => other !== revision && isBegun(other.id))
        .map((other) => (
          <p key={other.id} class="alert waiting">
            You have not submitted your review of {nameOf(patch, other.id)}.{" "}
            <a href={addressOf("changes", other)}>Go on with it</a>
          </p>
        ))}
      {stranded.length + strandedSummaries.length > 0 && (
        <p class="alert waiting">
          You wrote this about a revision that was withdrawn. Copy what still holds.
        </p>
      )}
      {strandedSummaries.map((key) => (
        <Unsent
          key={key}
          subject={subject}
          text={drafts.get(key)?.values.summary ?? ""}
          onDelete={() => drafts.set(key)}
        >
          <span class="grow">Summary</span>
        </Unsent>
      ))}
      {stranded.map((comment) => (
        <PendingView key={comment.revision + keyOf(comment)} subject={subject} comment={comment} />
      ))}
    </>
  )
}
