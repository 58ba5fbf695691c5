/** The files at which a revision conflicts with its branch, and the commands that settle it. */
import type { VNode } from "preact"
import { conflictCauses } from "../../../core/code/conflict-causes.ts"
import { shortNameOf, shortOid } from "../../data/format.ts"
import { branchWord, Commands } from "../../parts/commands.tsx"
import type { MergeContext } from "./context.ts"

const listedMax = 50

export const Conflicts = ({ patch, revision, outlook: { conflicts, branch } }: MergeContext): VNode => {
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
            {path && <code>{path}</code>} <span class="muted">{conflictCauses[reason]}</span>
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
