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
import type { Spot } from "../../parts/diff-rows.tsx"
import { Excerpt } from "../../parts/diff.tsx"
import { Status } from "../../parts/layout.tsx"
import { rightsOver, Thread } from "../../parts/thread.tsx"
import { nameOf, type Reading, type Revision } from "./reading.ts"

export interface Exchange {
  /** That of the comment which began it. If it is not among `comments`, it was redacted. */
  readonly id: string
  readonly revision: Revision
  readonly review: Review | undefined
  readonly location: Comment["location"]
  readonly comments: [Comment, ...Comment[]]
}

type Link = PatchResource["redacted"][number]

export const exchangesOf = (patch: PatchResource): Exchange[] => {
  const redacted = new Map<string | null, Link>(patch.redacted.map((link) => [link.id, link]))
  const exchanges = new Map<string | null, Exchange>()
  const add = (comment: Comment, revision: Revision, review?: Review) => {
    // The comment, and the redacted ones above it. A set grows while it is read.
    const chain = new Set<Link>([comment])
    for (const { replyTo } of chain) chain.add((!exchanges.has(replyTo) && redacted.get(replyTo)) || comment)
    const { id, replyTo, location } = [...chain].at(-1) ?? comment
    const begun = exchanges.get(replyTo)
    begun?.comments.push(comment)
    const exchange: Exchange = begun ?? { id, revision, review, location, comments: [comment] }
    for (const link of chain) exchanges.set(link.id, exchange)
  }
  for (const revision of patch.revisions) {
    for (const comment of revision.comments) add(comment, revision)
    for (const review of revision.reviews)
      for (const comment of review.comments) add(comment, revision, review)
  }
  return [...new Set(exchanges.values())]
}

/** Only a review's comments can be resolved. */
export const isUnresolved = ({ review, comments: [first] }: Exchange): boolean =>
  review !== undefined && !first.resolved

/** A comment on several lines stands under the last. The lines of some other commit are not those of the diff. */
export const spotOf = ({ location, revision }: Exchange): Spot | undefined => {
  const range = location?.new ?? location?.old
  if (!location || !range || ![revision.head, revision.base].includes(location.commit)) return undefined
  const line = range.type === "lines" ? Math.max(range.range.start, range.range.end - 1) : range.line
  return { path: location.path, side: location.new ? "new" : "old", line }
}

export const SpotName = ({ path, side, line }: Pick<Spot, "path"> & Partial<Spot>): VNode => (
  <code>
    <bdi>{path}</bdi>
    {line !== undefined && `:${line}`}
    {side === "old" && " (old)"}
  </code>
)

interface Props {
  readonly reading: Reading
  readonly exchange: Exchange
  /** Under its own line, it needs no excerpt and is never folded. */
  readonly isInPlace?: boolean
}

const Code = ({ reading, exchange: { revision }, spot }: Props & { readonly spot: Spot }) => {
  const diff = useQuery(revision.id, () => reading.comparisonOf(revision)).value?.diff
  return diff ? <Excerpt diff={diff} spot={spot} /> : null
}

const Resolver = ({
  reading: { subject },
  exchange: {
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

export const ExchangeView = (props: Props): VNode => {
  const { reading, exchange, isInPlace } = props
  const [{ patch, subject }, { id, revision, review, location, comments }] = [reading, exchange]
  const [[first], spot, [isUnfolded, unfold]] = [comments, spotOf(exchange), useState(false)]
  const thread = (
    <>
      {first.id !== id && <p class="muted redacted">The comment that began this was redacted.</p>}
      <Thread subject={subject} comments={comments.map((one) => ({ ...one, replyTo: first.id }))} />
    </>
  )
  if (!location && !review) return thread

  const canFold = first.resolved && !isInPlace
  const answer = patch.revisions.findLast(({ resolves }) => resolves.some(({ comment }) => comment === id))
  return (
    <div class="card exchange">
      <div class="spread">
        <div class="meta grow">
          {location && <SpotName path={location.path} {...spot} />}
          {(revision !== reading.revision || (patch.revisions.length > 1 && !isInPlace)) && (
            <span>in {nameOf(patch, revision.id)}</span>
          )}
          {answer && <span>· answered by {nameOf(patch, answer.id)}</span>}
          {first.resolved && <Status status="resolved" icon="done" />}
          {isUnresolved(exchange) && <span class="badge waiting">Unresolved</span>}
        </div>
        {canFold && (
          <button class="quiet" aria-expanded={isUnfolded} onClick={() => unfold(!isUnfolded)}>
            {isUnfolded ? "Hide" : "Show"} {counted(comments.length, "comment")}
          </button>
        )}
        <Resolver {...props} />
      </div>
      {(!canFold || isUnfolded) && (
        <>
          {spot && !isInPlace && <Code {...props} spot={spot} />}
          {thread}
        </>
      )}
    </div>
  )
}
