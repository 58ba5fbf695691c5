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
import { exchangesOf, spotOf } from "./exchanges.tsx"
import { keyOf, type PendingComment, PendingView, Unsent, usePending } from "./pending.tsx"
import { addressOf, judgementsOf, nameOf, type Reading } from "./reading.ts"
import { Superseded } from "./superseded.tsx"

const verdicts = { accept: "Accept", reject: "Reject", none: "No verdict" }

export const Verdict = ({ review: { verdict } }: { readonly review: Review }): VNode =>
  verdict ? (
    <Status status={`${verdict}ed`} icon={verdict === "accept" ? "done" : "failed"} />
  ) : (
    <Status status="reviewed" />
  )

export const Verdicts = (reading: Reading): VNode => {
  const [{ project, patch, revision }, judgements] = [reading, judgementsOf(reading)]
  return (
    <>
      {judgements.length === 0 && <span class="muted">None yet</span>}
      {judgements.map(({ review, revision: judged }) => (
        <div key={review.id} class="spread">
          <span class="meta">
            <Person id={review.author} /> {project.doc.delegates.includes(review.author) && "delegate"}
          </span>
          <span class="meta">
            <Verdict review={review} /> {judged !== revision && nameOf(patch, judged.id)}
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
  ...reading
}: Reading & { opener?: string; look?: string }): VNode => {
  const { subject, patch, revision } = reading
  const [{ did }, pending] = [useSession(), usePending(subject)]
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
    const [verdict, summary] = [
      values.verdict === "none" ? null : values.verdict,
      values.summary?.trim() && values.summary,
    ]
    const isChanged = !own || Object.keys(changedIn(values, before)).length > 0
    if (!verdict && !summary && (own ? isChanged : unsent.length === 0))
      throw new FieldError("summary", "Write a summary, or give a verdict.")
    // If the answer to an earlier try was lost, the review has some of them already.
    const stored = exchangesOf(patch).filter(({ review }) => review !== undefined && review === own)
    const isStored = (comment: PendingComment) =>
      stored.some((one) => {
        const spot = spotOf(one)
        return spot && keyOf(spot) === keyOf(comment) && one.comments[0].body === comment.body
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
      <Superseded {...reading} consequence="Your review is still of" />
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
export const SinceReview = ({ patch, revision }: Reading): VNode | null => {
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
export const PendingBar = (reading: Reading): VNode | null => {
  const { length } = usePending(reading.subject).comments.filter(
    ({ revision }) => revision === reading.revision.id,
  )
  return length === 0 ? null : (
    <div class="pending-bar wrap roomy">
      <span role="status">{counted(length, "pending comment")}</span>
      <ReviewButton {...reading} opener="Finish review" look="primary" />
    </div>
  )
}

/** What was typed about other revisions than the one in view. That of a withdrawn one can only be copied. */
export const PendingElsewhere = (reading: Omit<Reading, "revision"> & Partial<Reading>): VNode => {
  const { subject, patch, revision } = reading
  const [{ comments }, drafts] = [usePending(subject), useDrafts()]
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
