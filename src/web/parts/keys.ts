/** Up and Down move the focus among those of the listener's elements that fit `selector`. */
export const stepFocus = (event: KeyboardEvent, selector: string): void => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key]
  const all = [...(event.currentTarget as Element).querySelectorAll<HTMLElement>(selector)]
  const at = all.indexOf(event.target as HTMLElement)
  if (step === undefined || at < 0 || event.altKey || event.metaKey) return
  event.preventDefault()
  all[at + step]?.focus()
}

/** A slash goes to the view's search, unless something is being typed. */
export const searchOnSlash = (): void =>
  addEventListener("keydown", (event) => {
    const box = document.querySelector<HTMLInputElement>("main input[type=search]")
    if (event.key !== "/" || !box || (event.target as Element).closest("input, textarea, select, dialog"))
      return
    event.preventDefault()
    box.focus()
    box.select()
  })
