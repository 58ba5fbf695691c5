/** The end of a session, by the user's wish or not, and what becomes of the drafts. */
import type { VNode } from "preact"
import { forgetEndedSession, hasSessionEnded, signOut } from "../data/api.ts"
import { useDrafts } from "../data/drafts.ts"
import { counted } from "../data/format.ts"
import { isConnected, useSession } from "../data/live.ts"
import { navigate } from "../data/router.ts"
import { Button, Dialog } from "./controls.tsx"
import { Empty } from "./layout.tsx"

export const DraftList = (): VNode => {
  const drafts = useDrafts()
  if (drafts.keys().length === 0) return <Empty icon="comment" title="No drafts" />
  return (
    <ul class="rows">
      {drafts.keys().map((key) => {
        const { place, values = {} } = drafts.get(key) ?? {}
        const title = place?.title.replace(/ · Sapwood$/, "")
        return (
          <li key={key}>
            <div class="grow">
              <a class="title" href={place?.href}>
                {title}
              </a>
              <p class="muted clipped">
                {values.title ?? values.body ?? values.description ?? values.summary}
              </p>
            </div>
            <Button look="quiet" label={`Discard the draft in ${title}`} run={() => drafts.set(key)}>
              Discard
            </Button>
          </li>
        )
      })}
    </ul>
  )
}

/** Whoever uses this browser next must find nothing of a private project, so the drafts go too. */
export const SignOut = (): VNode => {
  const drafts = useDrafts()
  const leave = async () => {
    for (const key of drafts.keys()) drafts.set(key)
    navigate("/")
    await signOut()
  }
  if (drafts.keys().length === 0)
    return (
      <Button look="quiet" run={leave}>
        Sign out
      </Button>
    )
  return (
    <Dialog
      opener="Sign out"
      look="quiet"
      title={`Sign out and discard ${counted(drafts.keys().length, "draft")}?`}
      action="Discard and sign out"
      submit={leave}
    >
      <p>Drafts are kept in this browser, where its next user could read them.</p>
      <DraftList />
    </Dialog>
  )
}

/** A browser keeps each address's storage apart, so a server that comes back elsewhere has none of the drafts. */
export const ServerGone = (): VNode | null => {
  const count = useDrafts().keys().length
  if (isConnected.use()) return null
  return (
    <p class="alert waiting" role="status">
      <code>rad web</code> does not answer. This page catches up when it does.
      {count > 0 && (
        <>
          {" "}
          What you had typed ({counted(count, "draft")}) is kept for this address only, so start it at{" "}
          <code>{location.host}</code> again.
        </>
      )}
    </p>
  )
}

export const SessionEnded = (): VNode | null => {
  const { signedIn } = useSession()
  const count = useDrafts().keys().length
  if (!hasSessionEnded.use() || signedIn) return null
  return (
    <div class="alert waiting spread" role="alert">
      <p class="grow">
        Your session has ended, as it does when <code>rad web</code> restarts. To sign in again, open the link
        that it prints, or press Enter in its terminal for a new one.
        {count > 0 && ` What you had typed is kept (${counted(count, "draft")}).`}
      </p>
      <Button run={forgetEndedSession}>Dismiss</Button>
    </div>
  )
}
