/** When what has the focus leaves the page, the keyboard goes on from where that stood. */

/** None of these is given the focus, or a second Enter would press what the user has not seen. */
const controls = "a, button, input, select, textarea, summary, details"

const isPlace = (node: Node | null): node is HTMLElement =>
  node instanceof HTMLElement && node.offsetHeight > 0 && !node.matches(`${controls}, body, html`)

const placeOf = ({ target, nextSibling, previousSibling }: MutationRecord) =>
  [nextSibling, previousSibling, target, target.parentNode].find(isPlace)

const focusOn = (place: HTMLElement) => {
  if (!place.hasAttribute("tabindex")) {
    place.tabIndex = -1
    place.addEventListener("blur", () => document.hasFocus() && place.removeAttribute("tabindex"))
  }
  place.focus({ preventScroll: true })
}

export const keepFocusInPage = (): void => {
  let focused: Node | undefined
  addEventListener("focusin", ({ target }) => (focused = target as Node))
  new MutationObserver((records) => {
    if (focused?.isConnected !== false || document.activeElement !== document.body) return
    const removal = records.findLast(({ removedNodes }) =>
      [...removedNodes].some((node) => node.contains(focused ?? null)),
    )
    const place = (removal && placeOf(removal)) ?? document.querySelector("main")
    if (place) focusOn(place)
  }).observe(document.body, { childList: true, subtree: true })
}
