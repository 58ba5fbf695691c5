/** The diff of a revision, or what changed since another, with the comments on its lines. */
import type { VNode } from "preact"
import { useMemo, useState } from "preact/hooks"
import type { RevisionChanges } from "../../../http/review-resources.ts"
import type { Diff } from "../../../http/source/shapes.ts"
import { useFixed, useQuery } from "../../data/live.ts"
import type { Picking, LinePosition } from "../../parts/diff-rows.tsx"
import { DiffView, type Note } from "../../parts/diff.tsx"
import { Loaded } from "../../parts/layout.tsx"
import { type PatchThread, threadsOf, ThreadView, positionOf } from "./threads.tsx"
import { keyOf, PendingEditor, PendingView, usePending } from "./pending.tsx"
import { comparisonPath, nameOf, type PatchContext, type Revision } from "./context.ts"

interface Props {
  readonly context: PatchContext
  readonly since: Revision | undefined
}

const changesPath = ({ subject, revision }: PatchContext, since: Revision) =>
  `${subject.path}/compare?from=${since.id}&to=${revision.id}`

const CommentedDiff = ({ context, since, diff }: Props & { readonly diff: Diff }) => {
  const { project, subject, patch, revision } = context
  const [picked, pick] = useState<LinePosition | undefined>(undefined)
  const pending = usePending(subject)
  const mayComment = revision.allowed.includes("comment")
  // Between two revisions, the old side is not the one that comments are placed on.
  const sides: Picking["sides"] = since ? ["new"] : ["old", "new"]
  const picking = useMemo(() => (mayComment ? { sides, pick } : undefined), [mayComment])
  const lineOf = (position: LinePosition | undefined) =>
    position && sides.includes(position.side) ? position : undefined

  // Made once for each state of the patch, or every letter that is typed would draw them all again.
  const published = useMemo(() => {
    const earlier = patch.revisions.slice(0, patch.revisions.indexOf(revision) + 1)
    const placeOf = (thread: PatchThread): LinePosition | undefined => {
      const position = positionOf(thread)
      if (thread.revision === revision) return lineOf(position)
      const isOldSide = thread.revision === since && since.base === revision.base && position?.side === "new"
      return isOldSide ? { ...position, side: "old" } : undefined
    }
    return threadsOf(patch).flatMap((thread): Note[] => {
      if (!thread.location || !earlier.includes(thread.revision)) return []
      const view = (isInPlace: boolean) => (
        <ThreadView key={thread.id} context={context} thread={thread} isInPlace={isInPlace} />
      )
      return [{ path: thread.location.path, ...placeOf(thread), view: view(true), viewApart: view(false) }]
    })
  }, [patch, project])

  const own = pending.comments.filter((comment) => comment.revision === revision.id)
  const isPicked = (position: LinePosition) => picked !== undefined && keyOf(position) === keyOf(picked)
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
        comparison: since ? changesPath(context, since) : comparisonPath(project, revision),
        files: `/projects/${project.id}/files/${revision.head}`,
      }}
    />
  )
}

const AllChanges = ({ context }: Pick<Props, "context">) => (
  <Loaded query={useQuery(context.revision.id, () => context.comparisonOf(context.revision))}>
    {({ diff }) => <CommentedDiff context={context} since={undefined} diff={diff} />}
  </Loaded>
)

const ChangesSince = ({ context, since }: Props & { readonly since: Revision }) => {
  const { patch, revision } = context
  return (
    <Loaded query={useFixed<RevisionChanges>(changesPath(context, since))}>
      {({ diff, isRebased, conflicts }) => (
        <>
          <p class="alert plain">
            This is only what changed from {nameOf(patch, since.id)} to {nameOf(patch, revision.id)}.
            {isRebased && " It was rebased, and what came with the new base is left out"}
            {conflicts.length > 0 &&
              `, except in ${conflicts.map(({ path }) => path || "some files").join(", ")}`}
            {isRebased && "."}
          </p>
          <CommentedDiff context={context} since={since} diff={diff} />
        </>
      )}
    </Loaded>
  )
}

export const Changes = ({ context, since }: Props): VNode =>
  since ? <ChangesSince key={since.id} context={context} since={since} /> : <AllChanges context={context} />
