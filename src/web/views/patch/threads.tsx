/** A comment with its replies, the code that it is about, and whether it is resolved. */
import type { VNode } from "preact"
import { useState } from "preact/hooks"
import type { Comment } from "../../../api/discussion.ts"
import type { Review } from "../../../api/patches.ts"
import type { PatchResource } from "../../../http/resources.ts"
import { capitalised, counted } from "../../data/format.ts"
import { useQuery } from "../../data/live.ts"
import { write } from "../../data/notices.ts"
import { Button } from "../../parts/controls.tsx"
import type { LinePosition } from "../../parts/diff-rows.tsx"
import { Excerpt } from "../../parts/diff.tsx"
import { Status } from "../../parts/layout.tsx"
import { rightsOver, Thread } from "../../parts/thread.tsx"
import { nameOf, type PatchContext, type Revision } from "./context.ts"

export interface PatchThread {
  /** That of the comment which began it. If it is not among `comments`, it was redacted. */
  readonly id: string
  readonly revision: Revision
  readonly review: Review | undefined
  readonly location: Comment["location"]
  readonly comments: [Comment, ...Comment[]]
}

type Link = PatchResource["redacted"][number]

export const threadsOf = (patch: PatchResource): PatchThread[] => {
  const redacted = new Map<string | null, Link>(patch.redacted.map((link) => [link.id, link]))
  const threads = new Map<string | null, PatchThread>()
  const add = (comment: Comment, revision: Revision, review?: Review) => {
    // The comment, and the redacted ones above it. A set grows while it is read.
    const chain = new Set<Link>([comment])
    for (const { replyTo } of chain) chain.add((!threads.has(replyTo) && redacted.get(replyTo)) || comment)
    const { id, replyTo, location } = [...chain].at(-1) ?? comment
    const begun = threads.get(replyTo)
    begun?.comments.push(comment)
    const thread: PatchThread = begun ?? { id, revision, review, location, comments: [comment] }
    for (const link of chain) threads.set(link.id, thread)
  }
  for (const revision of patch.revisions) {
    for (const comment of revision.comments) add(comment, revision)
    for (const review of revision.reviews)
      for (const comment of review.comments) add(comment, revision, review)
  }
  return [...new Set(threads.values())]
}

/** Only a review's comments can be resolved. */
export const isUnresolved = ({ review, comments: [first] }: PatchThread): boolean =>
  review !== undefined && !first.resolved

/** A comment on several lines stands under the last. The lines of some other commit are not those of the diff. */
export const positionOf = ({ location, revision }: PatchThread): LinePosition | undefined => {
  const range = location?.new ?? location?.old
  if (!location || !range || ![revision.head, revision.base].includes(location.commit)) return undefined
  const line = range.type === "lines" ? Math.max(range.range.start, range.range.end - 1) : range.line
  return { path: location.path, side: location.new ? "new" : "old", line }
}

export const PositionName = ({
  path,
  side,
  line,
}: Pick<LinePosition, "path"> & Partial<LinePosition>): VNode => (
  <code>
    <bdi>{path}</bdi>
    {line !== undefined && `:${line}`}
    {side === "old" && " (old)"}
  </code>
)

interface Props {
  readonly context: PatchContext
  readonly thread: PatchThread
  /** Under its own line, it needs no excerpt and is never folded. */
  readonly isInPlace?: boolean
}

const CodeExcerpt = ({
  context,
  thread: { revision },
  position,
}: Props & { readonly position: LinePosition }) => {
  const diff = useQuery(revision.id, () => context.comparisonOf(revision)).value?.diff
  return diff ? <Excerpt diff={diff} position={position} /> : null
}

const ResolveButton = ({
  context: { subject },
  thread: {
    comments: [first],
  },
}: Props) => {
  const verb = first.resolved ? "unresolve" : "resolve"
  return (
    <Button
      look="quiet"
      needs={[rightsOver(subject, first), verb]}
      run={() => write("POST", `${subject.path}/comments/${first.id}/${verb}`)}
    >
      {capitalised(verb)}
    </Button>
  )
}

export const ThreadView = (props: Props): VNode => {
  const { context, thread, isInPlace } = props
  const { patch, subject } = context
  const { id, revision, review, location, comments } = thread
  const [first] = comments
  const position = positionOf(thread)
  const [isUnfolded, unfold] = useState(false)
  const posts = (
    <>
      {first.id !== id && <p class="muted redacted">The comment that began this was redacted.</p>}
      <Thread subject={subject} comments={comments.map((one) => ({ ...one, replyTo: first.id }))} />
    </>
  )
  if (!location && !review) return posts

  const canFold = first.resolved && !isInPlace
  const answer = patch.revisions.findLast(({ resolves }) => resolves.some(({ comment }) => comment === id))
  return (
    <div class="card thread">
      <div class="spread">
        <div class="meta grow">
          {location && <PositionName path={location.path} {...position} />}
          {(revision !== context.revision || (patch.revisions.length > 1 && !isInPlace)) && (
            <span>in {nameOf(patch, revision.id)}</span>
          )}
          {answer && <span>· answered by {nameOf(patch, answer.id)}</span>}
          {first.resolved && <Status status="resolved" icon="done" />}
          {isUnresolved(thread) && <span class="badge waiting">Unresolved</span>}
        </div>
        {canFold && (
          <button class="quiet" aria-expanded={isUnfolded} onClick={() => unfold(!isUnfolded)}>
            {isUnfolded ? "Hide" : "Show"} {counted(comments.length, "comment")}
          </button>
        )}
        <ResolveButton {...props} />
      </div>
      {(!canFold || isUnfolded) && (
        <>
          {position && !isInPlace && <CodeExcerpt {...props} position={position} />}
          {posts}
        </>
      )}
    </div>
  )
}
