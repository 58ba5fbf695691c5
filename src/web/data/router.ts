/** Each view has an address. Plain links move between them without loading the page again. */
import { useEffect } from "preact/hooks"
import { keepPlace, returnToPlace, watchScrolling } from "./place.ts"
import { makeStore } from "./store.ts"

export const address = makeStore(new URL(location.href))

export const navigate = (to: string): void => {
  const next = new URL(to, location.href)
  const isElsewhere = next.pathname !== location.pathname
  keepPlace()
  if (next.href === location.href) history.replaceState({ ...history.state, scrollY: undefined }, "")
  else history.pushState(null, "", next)
  address.set(next)
  if (isElsewhere) {
    scrollTo(0, 0)
    document.querySelector("main")?.focus({ preventScroll: true })
  }
  returnToPlace()
}

/** For a change that Back should not have to step through. */
export const replaceAddress = (to: string): void => {
  history.replaceState(history.state, "", to)
  address.set(new URL(location.href))
}

export const followLinks = (): void => {
  watchScrolling()
  returnToPlace()
  addEventListener("popstate", () => {
    address.set(new URL(location.href))
    returnToPlace()
  })
  addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a")
    const isPlain = event.button === 0 && !(event.metaKey || event.ctrlKey || event.shiftKey || event.altKey)
    if (!link || !isPlain || event.defaultPrevented || link.origin !== location.origin || link.target) return
    event.preventDefault()
    navigate(link.href)
  })
}

export const useParameter = (name: string): string | undefined =>
  address.use().searchParams.get(name) ?? undefined

/** The present address with some parameters changed. An empty one is left out. */
export const addressWith = (changes: Readonly<Record<string, string | readonly string[]>>): string => {
  const next = new URL(location.pathname + location.search, location.href)
  for (const [name, values] of Object.entries(changes)) {
    next.searchParams.delete(name)
    for (const value of [values].flat()) if (value !== "") next.searchParams.append(name, value)
  }
  return next.pathname + next.search
}

export const useTitle = (...parts: readonly (string | undefined)[]): void => {
  const title = [...parts, "Sapwood"].filter(Boolean).join(" · ")
  useEffect(() => {
    document.title = title
    return () => {
      if (document.title === title) document.title = "Sapwood"
    }
  }, [title])
}

export const encodePath = (path: string): string => path.split("/").map(encodeURIComponent).join("/")
