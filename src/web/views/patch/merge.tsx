/** The dialog that merges. It acts on the revision and the branch that were in view when it opened. */
import type { VNode } from "preact"
import { useLayoutEffect, useRef } from "preact/hooks"
import type { MergeOutlook } from "../../../http/review-resources.ts"
import { ApiError } from "../../data/api.ts"
import { shortNameOf, shortOid } from "../../data/format.ts"
import { useSession } from "../../data/live.ts"
import { write } from "../../data/notices.ts"
import { Choice, Dialog, Field, type Values } from "../../parts/controls.tsx"
import { FieldError } from "../../parts/form-state.ts"
import { Person } from "../../parts/names.tsx"
import { hasDiverged } from "../../parts/standing.tsx"
import { ExtraCommits, hasParted, Readiness } from "./readiness.tsx"
import { nameOf, type MergeContext } from "./context.ts"
import { Superseded } from "./superseded.tsx"

const withCommit = { merge: "Make a merge commit", squash: "Squash into one commit" }

const strategiesOf = ({ canFastForward }: MergeOutlook): Record<string, string> =>
  canFastForward ? { "fast-forward": "Fast-forward", ...withCommit } : withCommit

/** All that decides which code lands where, besides the revision. */
const termsOf = ({ branch, begun, extraCommits }: MergeOutlook) =>
  [branch, begun?.commit, ...extraCommits].join()

const MergeMethod = ({ project, outlook }: MergeContext) => {
  const { begun, isOnBranch, canFastForward } = outlook
  if (begun) {
    return (
      <p>
        Delegates must agree on one commit, so your <code>{shortNameOf(outlook.branch)}</code> takes{" "}
        <a class="link" href={`/projects/${project.id}/commits/${begun.commit}`}>
          {shortOid(begun.commit)}
        </a>
        , the merge by <Person id={begun.author} />.
      </p>
    )
  }
  return isOnBranch ? null : (
    <div class="strategy stack">
      <Choice key={canFastForward} name="strategy" label="How" options={strategiesOf(outlook)} />
      <Field name="message" label="Commit message" hint="Leave empty to use the patch's title" rows={2} />
    </div>
  )
}

const OnOpen = ({ onOpen }: { readonly onOpen: () => void }) => {
  useLayoutEffect(onOpen, [])
  return null
}

export const MergeButton = (context: MergeContext): VNode | null => {
  const { subject, patch, revision, outlook } = context
  const { did } = useSession()
  const seen = useRef("")
  const { branch, begun, isClean, isOnBranch, standing } = outlook
  const isPossible = (isClean || begun !== null) && !hasParted(outlook, did)
  const submit = async ({ strategy, message }: Values) => {
    if (seen.current !== termsOf(outlook)) {
      seen.current = termsOf(outlook)
      throw new Error(
        "Nothing was merged: what this would do changed while it was open. Read it again first.",
      )
    }
    if (!begun && !isOnBranch && !strategy) throw new FieldError("strategy", "Choose one of these.")
    const how = begun
      ? { commit: begun.commit }
      : { strategy, message: (strategy !== "fast-forward" && message?.trim()) || undefined }
    await write("POST", `${subject.path}/merge`, { revision: revision.id, branch, ...how }).catch((error) => {
      if (!(error instanceof ApiError && error.status === 409 && standing && hasDiverged(standing)))
        throw error
      throw new Error(
        "Nothing was merged: the delegates' branches have parted. Join them first, as told above.",
      )
    })
  }
  if (patch.merges.some((merge) => merge.author === did && merge.revision === revision.id)) return null
  return (
    <Dialog
      opener="Merge"
      look={isPossible ? "primary" : undefined}
      title={`Merge ${nameOf(patch, revision.id)} into ${shortNameOf(branch)}?`}
      action={isPossible ? "Merge revision" : undefined}
      draft={`${subject.path} merge ${revision.id}`}
      needs={[revision, "merge"]}
      submit={submit}
    >
      <OnOpen onOpen={() => void (seen.current = termsOf(outlook))} />
      <Superseded {...context} consequence="This still merges only" />
      <ExtraCommits {...context} />
      <Readiness {...context} />
      {isPossible && <MergeMethod {...context} />}
    </Dialog>
  )
}
