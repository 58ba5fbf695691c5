import type { VNode } from "preact"
import { useState } from "preact/hooks"
import type { Comment } from "../../api/discussion.ts"
import type { Review } from "../../api/patches.ts"
import type { PatchRevisionResource } from "../../http/resources.ts"
import type { Diff } from "../../http/source/shapes.ts"
import { useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { Button, Choice, Dialog, Field, Form, type Values } from "../parts/controls.tsx"
import { DiffView, type Spot } from "../parts/diff.tsx"
import { Status } from "../parts/layout.tsx"
import { Post, type Subject, Thread } from "../parts/thread.tsx"

interface Props {
  readonly subject: Subject
  readonly revision: PatchRevisionResource
}

const verdicts = { accept: "Accept", reject: "Reject", "": "No verdict" }

export const Verdict = ({ review: { verdict } }: { readonly review: Review }): VNode =>
  verdict ? (
    <Status status={`${verdict}ed`} icon={verdict === "accept" ? "done" : "failed"} />
  ) : (
    <Status status="reviewed" />
  )

const useOwnReview = ({ reviews }: PatchRevisionResource) => {
  const { did } = useSession()
  return reviews.find(({ author }) => author === did)
}

export const ReviewButton = ({ subject, revision }: Props): VNode => {
  const own = useOwnReview(revision)
  const submit = ({ verdict, summary }: Values) => {
    const judgement = { verdict: verdict || null, summary }
    if (own) return write("PATCH", `${subject.path}/reviews/${own.id}`, judgement)
    return write("POST", `${subject.path}/reviews`, { ...judgement, revision: revision.id })
  }
  return (
    <Dialog
      opener={own ? "Edit review" : "Review"}
      title="Review this revision"
      action="Submit review"
      needs={[revision, own ? "comment" : "review"]}
      submit={submit}
    >
      <Choice name="verdict" label="Verdict" options={verdicts} value={own && (own.verdict ?? "")} />
      <Field name="summary" label="Summary" value={own?.summary} rows={5} />
    </Dialog>
  )
}

export const Reviews = ({ subject, revision }: Props): VNode => {
  const { did, signedIn } = useSession()
  const resolver = (review: Review) => (comment: Comment) => (
    <>
      {signedIn && [revision.author, review.author, comment.author].includes(did) && (
        <Button
          look="quiet"
          run={() =>
            write(
              "POST",
              `${subject.path}/comments/${comment.id}/${comment.resolved ? "unresolve" : "resolve"}`,
            )
          }
        >
          {comment.resolved ? "Unresolve" : "Resolve"}
        </Button>
      )}
      {comment.resolved && <Status status="resolved" icon="done" />}
    </>
  )
  return (
    <>
      {revision.reviews.map((review) => (
        <div key={review.id} class="stack">
          <Post
            subject={subject}
            said={{ ...review, body: review.summary }}
            verb={<Verdict review={review} />}
          />
          {review.comments.length > 0 && (
            <div class="reply stack">
              <Thread subject={subject} comments={review.comments} buttonsFor={resolver(review)} />
            </div>
          )}
        </div>
      ))}
    </>
  )
}

const keyOf = ({ side, line, path }: Spot) => `${side} ${line} ${path}`

/** A comment on several lines stands under the last. */
const spotOf = ({ location }: Comment): Spot | undefined => {
  const range = location?.new ?? location?.old
  if (!location || !range) return undefined
  const line = range.type === "lines" ? Math.max(range.range.start, range.range.end - 1) : range.line
  return { path: location.path, side: location.new ? "new" : "old", line }
}

/** The diff of a revision, with the comments on its lines. A new one goes into the user's review, if there is one. */
export const ReviewedDiff = ({ subject, revision, diff }: Props & { readonly diff: Diff }): VNode => {
  const [[picked, pick], own] = [useState<Spot | undefined>(undefined), useOwnReview(revision)]
  const [keys, notes] = [new Map<string, string>(), new Map<string, Comment[]>()]
  for (const comment of [...revision.comments, ...revision.reviews.flatMap(({ comments }) => comments)]) {
    const spot = spotOf(comment)
    const key = spot ? keyOf(spot) : keys.get(comment.replyTo ?? "")
    if (key === undefined) continue
    keys.set(comment.id, key)
    notes.set(key, [...(notes.get(key) ?? []), comment])
  }
  const submit =
    ({ path, side, line }: Spot) =>
    ({ body }: Values) => {
      const location = {
        commit: revision.head,
        path,
        [side]: { type: "lines", range: { start: line, end: line + 1 } },
      }
      return write("POST", `${subject.path}/comments`, {
        body,
        location,
        ...(own ? { review: own.id } : { revision: revision.id }),
      })
    }
  const notesAt = (spot: Spot) => {
    const [comments, isPicked] = [notes.get(keyOf(spot)), picked && keyOf(picked) === keyOf(spot)]
    return (
      (comments || isPicked) && (
        <>
          {comments && <Thread subject={subject} comments={comments} />}
          {isPicked && (
            <Form action="Add comment" submit={submit(spot)} onClose={() => pick(undefined)}>
              <Field name="body" label={`About line ${spot.line}`} rows={3} isRequired />
            </Form>
          )}
        </>
      )
    )
  }
  return (
    <DiffView
      diff={diff}
      notesAt={notesAt}
      onPick={revision.allowed.includes("comment") ? pick : undefined}
    />
  )
}
