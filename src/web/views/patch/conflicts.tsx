/** The files at which a revision conflicts with its branch, and the commands that settle it. */
import type { VNode } from "preact"
import type { MergeOutlook } from "../../../http/review-resources.ts"
import { shortOid } from "../../data/format.ts"
import { branchWord, Commands } from "../../parts/commands.tsx"
import { shortNameOf } from "../../parts/standing.tsx"
import type { Weighing } from "./reading.ts"

const listedMax = 50

const causes: Record<MergeOutlook["conflicts"][number]["reason"], string> = {
  content: "both changed the same lines",
  binary: "both changed this binary file",
  deleted: "one changed what the other deleted or moved",
  kind: "they differ on what kind of file it is",
  moved: "one may have moved it, or its folder",
  attributes: ".gitattributes may say how to merge it",
  history: "their histories have no single common ancestor",
  "too-large": "too much has changed to merge it here",
  uncertain: "Git might merge it in another way",
}

export const Conflicts = ({ patch, revision, outlook: { conflicts, branch } }: Weighing): VNode => {
  const [name, word] = [shortNameOf(branch), branchWord(shortNameOf(branch))]
  const checkOut = `rad patch checkout ${shortOid(patch.id)} --revision ${shortOid(revision.id)} --name patch/${shortOid(revision.id)}`
  const mayMerge = revision.allowed.includes("merge")
  return (
    <div class="stack">
      <p>
        It conflicts with <code>{name}</code>:
      </p>
      <ul>
        {conflicts.slice(0, listedMax).map(({ path, reason }) => (
          <li key={path}>
            {path && <code>{path}</code>} <span class="muted">{causes[reason]}</span>
          </li>
        ))}
        {conflicts.length > listedMax && <li>and {conflicts.length - listedMax} more</li>}
      </ul>
      <p>
        {mayMerge
          ? "Ask for a rebased revision, or merge it in your working copy"
          : "To rebase it in a working copy"}
        :
      </p>
      <Commands
        lines={
          mayMerge
            ? [
                checkOut,
                `git switch ${word}`,
                `git pull --no-rebase rad ${word}`,
                `git merge ${revision.head}`,
              ]
            : [checkOut, `git pull --rebase rad ${word}`]
        }
      />
      <p>Mend the conflicts and {mayMerge ? "commit" : "finish the rebase"}. Then:</p>
      <Commands
        lines={[mayMerge ? `git push rad ${word}` : `git push --force rad HEAD:patches/${patch.id}`]}
      />
    </div>
  )
}
