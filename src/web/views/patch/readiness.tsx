/** What speaks for and against merging a revision. */
import type { VNode } from "preact"
import type { Job } from "../../../api/jobs.ts"
import type { MergeOutlook } from "../../../http/review-resources.ts"
import { counted, didOf, shortNameOf, shortOid } from "../../data/format.ts"
import { useSession } from "../../data/live.ts"
import { usePages } from "../../data/pages.ts"
import { Icon } from "../../parts/icon.tsx"
import type { Parent } from "../../parts/layout.tsx"
import { Person } from "../../parts/names.tsx"
import { hasDiverged, QuorumTrouble } from "../../parts/standing.tsx"
import { Conflicts } from "./conflicts.tsx"
import { threadsOf, isUnresolved } from "./threads.tsx"
import { lastReviewsOf, nameOf, type PatchContext, type MergeContext } from "./context.ts"

const listedMax = 20

const icons = { good: "done", bad: "failed", waiting: "clock", plain: "issue" } as const

const Point = ({ tone, children }: Parent & { readonly tone: keyof typeof icons }) => (
  <li>
    <Icon name={icons[tone]} tone={tone} />
    <div class="grow">{children}</div>
  </li>
)

const ReviewPoints = (context: PatchContext) => {
  const { patch, revision } = context
  const verdicts = lastReviewsOf(context).filter(({ review }) => review.verdict)
  const unresolved = threadsOf(patch).filter(isUnresolved).length
  return (
    <>
      {verdicts.length === 0 && <Point tone="plain">Nobody has accepted or rejected it.</Point>}
      {verdicts.map(({ review, revision: reviewed }) => (
        <Point
          key={review.author}
          tone={review.verdict === "reject" ? "bad" : reviewed === revision ? "good" : "waiting"}
        >
          <Person id={review.author} /> {review.verdict}ed {nameOf(patch, reviewed.id)}
          {reviewed !== revision && `, and gave no verdict on this one`}.
          {review.verdict === "reject" && <span class="reason clipped">{review.summary}</span>}
        </Point>
      ))}
      {unresolved > 0 && (
        <Point tone="waiting">{counted(unresolved, "thread is", "threads are")} unresolved.</Point>
      )}
    </>
  )
}

const runs = {
  succeeded: { tone: "good", words: "passed" },
  failed: { tone: "bad", words: "failed" },
  started: { tone: "waiting", words: "is running" },
} as const

/** Anyone may report a run, so each stands with its author. */
const Checks = ({ project, revision }: PatchContext) => {
  const [{ value: jobs }, more] = usePages<Job>(
    `projects/${project.id}/jobs?commit=${revision.head}&limit=40`,
  )
  if (!jobs) return null
  const reported = jobs.items.flatMap((job) => job.runs)
  if (jobs.items.length === 0) return <Point tone="plain">No checks have run.</Point>
  return (
    <>
      {reported.length === 0 && <Point tone="waiting">A check was asked for, and has not begun.</Point>}
      {reported.map(({ id, author, status, log }) => (
        <Point key={author + id} tone={runs[status].tone}>
          A check by <Person id={author} /> {runs[status].words}.{" "}
          {/^https?:\/\//i.test(log) ? (
            <a class="link" href={log} target="_blank" rel="noopener noreferrer nofollow">
              Read its log
            </a>
          ) : (
            <code>{log}</code>
          )}
        </Point>
      ))}
      {jobs.next && (
        <Point tone="waiting">
          <button type="button" onClick={more}>
            Show more checks
          </button>
        </Point>
      )}
    </>
  )
}

/** Whether the user's own branch holds commits that the canonical one has left behind. */
export const hasParted = ({ standing }: MergeOutlook, did: string): boolean =>
  standing?.votes.some(({ node, place }) => didOf(node) === did && place === "parted") ?? false

const BranchPoints = (context: MergeContext) => {
  const { project, outlook } = context
  const { did, signedIn } = useSession()
  const { standing, begun, isClean, isOnBranch, canFastForward } = outlook
  const name = <code>{shortNameOf(outlook.branch)}</code>
  // A delegate who was outvoted holds up nobody but themselves.
  const inPlay = standing && { ...standing, votes: standing.votes.filter(({ place }) => place !== "parted") }
  const isTroubled =
    standing &&
    inPlay &&
    (standing.lost !== null || hasDiverged(inPlay) || (signedIn && hasParted(outlook, did)))
  const leaders = standing?.votes.filter(
    ({ node, target, place }) => place === "ahead" && target !== outlook.onto && didOf(node) !== did,
  )
  return (
    <>
      {isTroubled && (
        <Point tone="bad">
          <QuorumTrouble project={project} standing={standing} />
        </Point>
      )}
      {!isTroubled &&
        !begun &&
        leaders?.map(({ node }) => (
          <Point key={node} tone="waiting">
            <Person id={node} /> has other commits on {name} that wait for votes. Merging this first would
            part your branches.{" "}
            <a class="link" href={`/projects/${project.id}/branches`}>
              See the branches
            </a>
          </Point>
        ))}
      {!isClean && !begun && (
        <Point tone="bad">
          <Conflicts {...context} />
        </Point>
      )}
      {isClean && !begun && (
        <Point tone="good">
          {isOnBranch ? (
            <>Its commits are on {name} already.</>
          ) : canFastForward ? (
            <>It is up to date with {name}.</>
          ) : (
            <>{name} has moved on, with no conflict.</>
          )}
        </Point>
      )}
    </>
  )
}

const MergesNeeded = ({ project, patch, outlook: { mergesNeeded } }: MergeContext) => {
  const hasRivals = "conflicts" in patch.state
  if (project.doc.threshold === 1 && !hasRivals) return null
  return (
    <Point tone={hasRivals ? "bad" : "waiting"}>
      {hasRivals
        ? "Delegates have merged it in different ways. It stays open until they agree on one."
        : `It needs ${counted(mergesNeeded, "more merge")}: ${project.doc.threshold} delegates must agree.`}
      {patch.merges.map(({ author, revision }) => (
        <span key={author}>
          {" "}
          <Person id={author} /> has merged {nameOf(patch, revision)}.
        </span>
      ))}
    </Point>
  )
}

/** Commits that a merge would bring in, and that the revision's diff does not show. */
export const ExtraCommits = ({ project, outlook: { extraCommits, branch } }: MergeContext): VNode | null =>
  extraCommits.length === 0 ? null : (
    <p class="alert bad">
      Merging would also add {counted(extraCommits.length, "commit")} to <code>{shortNameOf(branch)}</code>{" "}
      that this revision does not show:
      {extraCommits.slice(0, listedMax).map((commit) => (
        <span key={commit}>
          {" "}
          <a href={`/projects/${project.id}/commits/${commit}`}>{shortOid(commit)}</a>
        </span>
      ))}
    </p>
  )

/** Only an open patch has an outlook. */
export const Readiness = ({
  outlook,
  ...context
}: PatchContext & { readonly outlook: MergeOutlook | undefined }): VNode => (
  <ul class="points">
    <ReviewPoints {...context} />
    <Checks {...context} />
    {outlook && <BranchPoints {...context} outlook={outlook} />}
    {outlook && <MergesNeeded {...context} outlook={outlook} />}
  </ul>
)
