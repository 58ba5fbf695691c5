/** The revision of a patch that is being read, and how the others stand to it. */
import type { Review } from "../../../api/patches.ts"
import type {
  Comparison,
  PatchResource,
  PatchRevisionResource,
  ProjectResource,
} from "../../../http/resources.ts"
import type { MergeOutlook } from "../../../http/review-resources.ts"
import type { Subject } from "../../parts/thread.tsx"

export type Revision = PatchRevisionResource

export interface PatchContext {
  readonly project: ProjectResource
  readonly subject: Subject
  readonly patch: PatchResource
  readonly revision: Revision
  /** Each revision's is fetched once. */
  readonly comparisonOf: (revision: Revision) => Promise<Comparison>
}

export interface MergeContext extends PatchContext {
  readonly outlook: MergeOutlook
}

export const nameOf = ({ revisions }: PatchResource, id: string): string =>
  `revision ${revisions.findIndex((revision) => revision.id === id) + 1}`

export const comparisonPath = ({ id }: ProjectResource, { base, head }: Revision): string =>
  `projects/${id}/compare/${base}/${head}`

export const addressOf = (
  view: string,
  { id }: { readonly id: string },
  since?: { readonly id: string },
): string => `?view=${view}&revision=${id}${since ? `&since=${since.id}` : ""}`

/** The last revision after this one. Anyone may add one, so its author's and the patch's author's come first. */
export const successorOf = ({ patch, revision }: PatchContext): Revision | undefined => {
  const later = patch.revisions.slice(patch.revisions.indexOf(revision) + 1)
  return later.findLast(({ author }) => [revision.author, patch.author].includes(author)) ?? later.at(-1)
}

export interface LastReview {
  readonly review: Review
  readonly revision: Revision
}

/** Each reviewer's last word. A verdict stands until its author gives another, or one on the revision in view. */
export const lastReviewsOf = ({ patch, revision: inView }: PatchContext): LastReview[] => {
  const last = new Map<string, LastReview>()
  for (const revision of [...patch.revisions, inView])
    for (const review of revision.reviews)
      if (review.verdict || !last.get(review.author)?.review.verdict)
        last.set(review.author, { review, revision })
  return [...last.values()]
}
