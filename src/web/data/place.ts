/** Where the reader was in a view. It is kept with the entry of the history, so Back and reload both find it. */
import { decoded } from "./format.ts"

interface Place {
  readonly scrollY?: number
  /** The address of the link that had the focus. */
  readonly link?: string | null | undefined
  /** How many pages of each list were open. */
  readonly pages?: Readonly<Record<string, number>>
  /** The revision of a patch that was in view. */
  readonly revision?: string
}

/** Browsers limit how often an entry may be rewritten. */
const restMs = 150

let resting: number | undefined
let returning: AbortController | undefined

export const place = (): Place => (history.state as Place | null) ?? {}

export const notePlace = (change: Place): void => history.replaceState({ ...place(), ...change }, "")

export const keepPlace = (): void => {
  clearTimeout(resting)
  if (returning?.signal.aborted === false) return
  notePlace({ scrollY, link: document.activeElement?.closest("main a")?.getAttribute("href") })
}

export const watchScrolling = (): void => {
  // The browser's own attempt comes before the view has loaded.
  history.scrollRestoration = "manual"
  addEventListener("beforeunload", keepPlace)
  addEventListener("scroll", () => {
    clearTimeout(resting)
    resting = window.setTimeout(keepPlace, restMs)
  })
}

/** Others' texts name their anchors in an attribute, so that they cannot take an id of the page. */
const anchorNamed = (name: string) =>
  document.querySelector<HTMLElement>(`[data-anchor="${CSS.escape(name)}" i]`) ??
  document.getElementById(name)

const arrive = ({ scrollY: wanted, link }: Place): boolean => {
  if (wanted === undefined) {
    const anchor = anchorNamed(decoded(location.hash.slice(1)))
    anchor?.scrollIntoView()
    anchor?.focus({ preventScroll: true })
    return anchor !== null
  }
  if (document.querySelector("main .loading, body > .loading")) return false
  scrollTo(0, wanted)
  if (link)
    document.querySelector<HTMLElement>(`main a[href="${CSS.escape(link)}"]`)?.focus({ preventScroll: true })
  return Math.abs(scrollY - wanted) < 1
}

/** Goes to the kept place, or else to the address's anchor, as soon as that is drawn. The reader's own moves end it. */
export const returnToPlace = (): void => {
  clearTimeout(resting)
  returning?.abort()
  const wanted = place()
  if (wanted.scrollY === undefined && location.hash === "") return
  const own = (returning = new AbortController())
  const attempt = () => requestAnimationFrame(() => !own.signal.aborted && arrive(wanted) && own.abort())
  const drawing = new MutationObserver(attempt)
  drawing.observe(document.body, { childList: true, subtree: true, attributes: true })
  own.signal.addEventListener("abort", () => drawing.disconnect())
  for (const move of ["wheel", "pointerdown", "keydown"])
    addEventListener(move, () => own.abort(), { signal: own.signal, passive: true })
  attempt()
}
