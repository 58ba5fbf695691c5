/** The diff of a revision, or what changed since another, with the comments on its lines. */
import type { VNode } from "preact"
import { useMemo, useState } from "preact/hooks"
import type { RevisionChanges } from "../../../http/review-resources.ts"
import type { Diff } from "../../../http/source/shapes.ts"
import { useFixed, useQuery } from "../../data/live.ts"
import type { Picking, Spot } from "../../parts/diff-rows.tsx"
import { DiffView, type Note } from "../../parts/diff.tsx"
import { Loaded } from "../../parts/layout.tsx"
import { type Exchange, exchangesOf, ExchangeView, spotOf } from "./exchanges.tsx"
import { keyOf, PendingEditor, PendingView, usePending } from "./pending.tsx"
import { comparisonPath, nameOf, type Reading, type Revision } from "./reading.ts"

interface Props {
  readonly reading: Reading
  readonly since: Revision | undefined
}

const changesPath = ({ subject, revision }: Reading, since: Revision) =>
  `${subject.path}/compare?from=${since.id}&to=${revision.id}`

const CommentedDiff = ({ reading, since, diff }: Props & { readonly diff: Diff }) => {
  const { project, subject, patch, revision } = reading
  const [[picked, pick], pending] = [useState<Spot | undefined>(undefined), usePending(subject)]
  const mayComment = revision.allowed.includes("comment")
  // Between two revisions, the old side is not the one that comments are placed on.
  const sides: Picking["sides"] = since ? ["new"] : ["old", "new"]
  const picking = useMemo(() => (mayComment ? { sides, pick } : undefined), [mayComment])
  const lineOf = (spot: Spot | undefined) => (spot && sides.includes(spot.side) ? spot : undefined)

  // Made once for each state of the patch, or every letter that is typed would draw them all again.
  const published = useMemo(() => {
    const earlier = patch.revisions.slice(0, patch.revisions.indexOf(revision) + 1)
    const placeOf = (exchange: Exchange): Spot | undefined => {
      const spot = spotOf(exchange)
      if (exchange.revision === revision) return lineOf(spot)
      const isOldSide = exchange.revision === since && since.base === revision.base && spot?.side === "new"
      return isOldSide ? { ...spot, side: "old" } : undefined
    }
    return exchangesOf(patch).flatMap((exchange): Note[] => {
      if (!exchange.location || !earlier.includes(exchange.revision)) return []
      const view = (isInPlace: boolean) => (
        <ExchangeView key={exchange.id} reading={reading} exchange={exchange} isInPlace={isInPlace} />
      )
      return [
        { path: exchange.location.path, ...placeOf(exchange), view: view(true), viewApart: view(false) },
      ]
    })
  }, [patch, project])

  const own = pending.comments.filter((comment) => comment.revision === revision.id)
  const isPicked = (spot: Spot) => picked !== undefined && keyOf(spot) === keyOf(picked)
  if (picked && !own.some(isPicked)) own.push({ ...picked, revision: revision.id, body: "" })
  const unsent = own.map((comment): Note => {
    const view = isPicked(comment) ? (
      <PendingEditor
        key={keyOf(comment)}
        subject={subject}
        comment={comment}
        onClose={() => pick(undefined)}
      />
    ) : (
      <PendingView key={keyOf(comment)} subject={subject} comment={comment}>
        <button class="quiet" onClick={() => pick(comment)}>
          Edit
        </button>
      </PendingView>
    )
    return { path: comment.path, ...lineOf(comment), view }
  })
  return (
    <DiffView
      diff={diff}
      notes={[...published, ...unsent]}
      picking={picking}
      origin={{
        comparison: since ? changesPath(reading, since) : comparisonPath(project, revision),
        files: `/projects/${project.id}/files/${revision.head}`,
      }}
    />
  )
}

const Whole = ({ reading }: Pick<Props, "reading">) => (
  <Loaded query={useQuery(reading.revision.id, () => reading.comparisonOf(reading.revision))}>
    {({ diff }) => <CommentedDiff reading={reading} since={undefined} diff={diff} />}
  </Loaded>
)

const Since = ({ reading, since }: Props & { readonly since: Revision }) => {
  const { patch, revision } = reading
  return (
    <Loaded query={useFixed<RevisionChanges>(changesPath(reading, since))}>
      {({ diff, isRebased, conflicts }) => (
        <>
          <p class="alert plain">
            This is only what changed from {nameOf(patch, since.id)} to {nameOf(patch, revision.id)}.
            {isRebased && " It was rebased, and what came with the new base is left out"}
            {conflicts.length > 0 &&
              `, except in ${conflicts.map(({ path }) => path || "some files").join(", ")}`}
            {isRebased && "."}
          </p>
          <CommentedDiff reading={reading} since={since} diff={diff} />
        </>
      )}
    </Loaded>
  )
}

export const Changes = ({ reading, since }: Props): VNode =>
  since ? <Since key={since.id} reading={reading} since={since} /> : <Whole reading={reading} />
