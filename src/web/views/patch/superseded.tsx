import type { VNode } from "preact"
import { capitalised } from "../../data/format.ts"
import { Person } from "../../parts/names.tsx"
import { addressOf, nameOf, type PatchContext, successorOf } from "./context.ts"

/** Tells that the revision in view is not the last word. `consequence` is the start of a sentence about it. */
export const Superseded = ({
  consequence,
  ...context
}: PatchContext & { readonly consequence: string }): VNode => {
  const { patch, revision } = context
  const { state } = patch
  const successor = successorOf(context)
  const name = nameOf(patch, revision.id)
  const notice = () => {
    if (state.status === "merged" && state.revision !== revision.id) {
      return (
        <>
          {capitalised(name)} was not merged.{" "}
          <a href={addressOf("changes", { id: state.revision })}>
            See {nameOf(patch, state.revision)}, which was
          </a>
        </>
      )
    }
    if (!successor) return undefined
    const newer = nameOf(patch, successor.id)
    return (
      <>
        <Person id={successor.author} /> has added {newer}.{" "}
        {state.status === "merged" ? `Only ${name} was merged.` : `${consequence} ${name}.`}{" "}
        <a href={addressOf("changes", successor, revision)}>See what {newer} changes</a>
      </>
    )
  }
  return (
    <div class="announced" role="status">
      {notice() && <p class="alert waiting">{notice()}</p>}
    </div>
  )
}
