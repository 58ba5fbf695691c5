/** Each view has an address. Plain links move between them without loading the page again. */
import { useEffect } from "preact/hooks"
import { makeStore } from "./store.ts"

export const address = makeStore(new URL(location.href))

export const navigate = (to: string): void => {
  const isElsewhere = new URL(to, location.href).pathname !== location.pathname
  history.pushState(null, "", to)
  address.set(new URL(location.href))
  if (!isElsewhere) return
  scrollTo(0, 0)
  document.querySelector("main")?.focus({ preventScroll: true })
}

export const followLinks = (): void => {
  addEventListener("popstate", () => address.set(new URL(location.href)))
  addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a")
    const isPlain = event.button === 0 && !(event.metaKey || event.ctrlKey || event.shiftKey || event.altKey)
    if (!link || !isPlain || link.origin !== location.origin || link.target || link.hash) return
    event.preventDefault()
    navigate(link.href)
  })
}

export const useParameter = (name: string): string | undefined =>
  address.use().searchParams.get(name) ?? undefined

export const useTitle = (...parts: readonly (string | undefined)[]): void => {
  const title = [...parts, "Sapwood"].filter(Boolean).join(" · ")
  useEffect(() => void (document.title = title), [title])
}

export const encodePath = (path: string): string => path.split("/").map(encodeURIComponent).join("/")
