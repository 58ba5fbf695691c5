/** The warning that a change to an identity would harm a branch, and the way to go on all the same. */
import type { VNode } from "preact"
import { useEffect, useState } from "preact/hooks"
import type { RefUpset } from "../../api/identity.ts"
import { send } from "../data/api.ts"
import { shortNameOf } from "../data/format.ts"
import { ConfirmBox } from "./confirm-box.tsx"
import type { Values } from "./controls.tsx"
import { FieldError } from "./form-state.ts"
import { Person } from "./names.tsx"
import { CommitLink } from "./standing.tsx"

const Harm = ({ repo, upset: { name, effect, from, to } }: { repo: string; upset: RefUpset }) => {
  const [ref, tip] = [<code>{shortNameOf(name)}</code>, <CommitLink repo={repo} id={from} />]
  if (effect === "moves-back") {
    return (
      <>
        <strong>{ref} would move back</strong> from {tip} to <CommitLink repo={repo} id={to} />, and drop the
        commits since.
      </>
    )
  }
  return effect === "diverges" ? (
    <>
      <strong>{ref} would diverge</strong>: those who decide it have commits that do not contain each other.
    </>
  ) : (
    <>
      <strong>{ref} would lose its quorum</strong>, and stay at {tip} until enough delegates have pushed it.
    </>
  )
}

export const Upsets = ({
  repo,
  upsets,
}: {
  readonly repo: string
  readonly upsets: readonly RefUpset[]
}): VNode => (
  <>
    {upsets.map((upset) => (
      <div key={upset.name} class="trouble stack">
        <p>
          If this is adopted now, <Harm repo={repo} upset={upset} />
        </p>
        <div class="meta roomy">
          {upset.votes.map(({ node, target }) => (
            <span key={node} class="meta">
              <Person id={node} /> has <CommitLink repo={repo} id={target} />
            </span>
          ))}
        </div>
        <p>
          To avoid that, let them push a commit that contains <CommitLink repo={repo} id={upset.from} />{" "}
          first.{" "}
          <a class="link" href={`/projects/${repo}/branches`}>
            See the branches
          </a>
        </p>
      </div>
    ))}
  </>
)

const Warning = ({ onGone, ...warned }: Parameters<typeof Upsets>[0] & { readonly onGone: () => void }) => {
  useEffect(() => onGone, [])
  return (
    <>
      <Upsets {...warned} />
      <ConfirmBox key={JSON.stringify(warned.upsets)} label="Go on anyway" />
    </>
  )
}

export interface UpsetCheck {
  /** Goes at the end of the form. */
  readonly warning: VNode | false
  /** Throws unless the change is harmless, or the user has agreed to just this harm. Tells whether it needs force. */
  readonly check: (previewPath: string, change: object, values: Values) => Promise<boolean>
}

export const useUpsetCheck = (repo: string): UpsetCheck => {
  const [shown, show] = useState<readonly RefUpset[]>([])
  return {
    warning: shown.length > 0 && <Warning repo={repo} upsets={shown} onGone={() => show([])} />,
    check: async (previewPath, change, { anyway }) => {
      const upsets = await send<RefUpset[]>("POST", previewPath, change)
      show(upsets)
      if (upsets.length === 0) return false
      if (anyway && JSON.stringify(upsets) === JSON.stringify(shown)) return true
      throw new FieldError("anyway", "Nothing is proposed yet. Change it, or tick this to go on.")
    },
  }
}
