/** What was typed and not yet sent. It is in the browser's storage, so it outlasts the view, the tab and the server. */
import * as database from "idb-keyval"
import { useSession } from "./live.ts"
import { notify } from "./notices.ts"
import { makeStore } from "./store.ts"

export type Values = Readonly<Record<string, string | undefined>>

export interface Draft {
  /** The fields that were changed, and what each held before. */
  readonly values: Values
  readonly before: Values
  /** The address and the title of the view that it was typed in. */
  readonly place: { readonly href: string; readonly title: string }
}

export interface Drafts {
  readonly get: (key: string) => Draft | undefined
  /** Without a draft, it removes the one that is there. */
  readonly set: (key: string, draft?: Omit<Draft, "place">) => void
  readonly keys: () => string[]
  /** How often other tabs have changed a draft. */
  readonly changesElsewhere: (key: string) => number
  /** The files attached to a draft. They go when it does. */
  readonly filesOf: (key: string) => Promise<readonly File[]>
  readonly keepFiles: (key: string, files: readonly File[]) => void
}

const prefix = "sapwood.draft "

const storedKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(prefix))

const tellOfNoRoom = () =>
  notify("The browser has no room to keep this draft. Send it, or copy it, before you leave.")

const known = makeStore(storedKeys().sort())

const changesElsewhere = new Map<string | null, number>()

const readKeys = () => known.set(storedKeys().sort())
addEventListener("storage", ({ key }) => {
  changesElsewhere.set(key, (changesElsewhere.get(key) ?? 0) + 1)
  readKeys()
})

/** The drafts of this node's user: another node can be served at this address later. Draws again when one changes. */
export const useDrafts = (): Drafts => {
  const own = `${prefix}${useSession().did} `
  const keys = known.use()
  return {
    get: (key) => (JSON.parse(localStorage.getItem(own + key) ?? "null") as Draft | null) ?? undefined,
    set: (key, draft) => {
      const place = { href: location.pathname + location.search, title: document.title }
      if (!draft && localStorage.getItem(own + key) !== null) database.del(own + key).catch(notify)
      try {
        if (draft) localStorage.setItem(own + key, JSON.stringify({ ...draft, place }))
        else localStorage.removeItem(own + key)
      } catch {
        tellOfNoRoom()
      }
      readKeys()
    },
    keys: () => keys.filter((key) => key.startsWith(own)).map((key) => key.slice(own.length)),
    changesElsewhere: (key) => changesElsewhere.get(own + key) ?? 0,
    // Files are too large for `localStorage`.
    filesOf: async (key) => (await database.get<File[]>(own + key)) ?? [],
    keepFiles: (key, files) =>
      void (files.length > 0 ? database.set(own + key, files) : database.del(own + key)).catch(tellOfNoRoom),
  }
}
