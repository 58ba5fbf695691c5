import { useEffect } from "preact/hooks"
import { useLive, useSession } from "./live.ts"
import { write } from "./notices.ts"

/** What is on screen has been read, however the reader came to it. `about` is a filter of the inbox. */
export const useMarkRead = (repo: string, about: string | undefined): void => {
  const path = useSession().signedIn && about ? `inbox?unread=true&limit=40&repo=${repo}&${about}` : undefined
  const unread = useLive<{ readonly id: number }[]>(path).value
  useEffect(() => {
    // If this fails they stay unread, which harms nobody.
    if (unread?.length && !document.hidden)
      write("POST", "inbox/read", { ids: unread.map(({ id }) => id) }).catch(() => undefined)
  }, [unread])
}
