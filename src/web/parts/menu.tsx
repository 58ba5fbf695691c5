/** A button that opens a list of links, which typing narrows. */
import type { ComponentChildren, VNode } from "preact"
import { useLayoutEffect, useRef, useState } from "preact/hooks"
import { stepFocus } from "./keys.ts"

export interface MenuItem {
  readonly href: string
  readonly view: ComponentChildren
  readonly isCurrent?: boolean
}

interface MenuProps {
  readonly opener: ComponentChildren
  /** Names the field to type in. A short menu has none. */
  readonly search?: string
  /** Asked only while the menu is open. Nothing while they load. */
  readonly useItems: (typed: string) => readonly MenuItem[] | undefined
}

const shownMax = 40

const Items = ({ search, useItems }: Omit<MenuProps, "opener">) => {
  const [typed, setTyped] = useState("")
  const [isEntered, setEntered] = useState(false)
  const element = useRef<HTMLDivElement>(null)
  const items = useItems(typed.trim())
  useLayoutEffect(() => element.current?.querySelector<HTMLElement>("input, a")?.focus(), [])
  // Enter takes the first match, even if it is pressed before the matches have come.
  useLayoutEffect(() => {
    if (!isEntered || items === undefined) return
    setEntered(false)
    element.current?.querySelector("a")?.click()
  })
  return (
    <div ref={element} class="popup" onKeyDown={(event) => stepFocus(event, "input, a")}>
      {search && (
        <input
          type="search"
          aria-label={search}
          placeholder={search}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
          onKeyDown={(event) => {
            const isEnter = event.key === "Enter" && !event.isComposing
            // Or else the same press would reach the button, once that has the focus, and open the menu again.
            if (isEnter) event.preventDefault()
            setEntered(isEnter)
          }}
        />
      )}
      {items?.slice(0, shownMax).map(({ href, view, isCurrent }, index) => (
        <a key={index} href={href} aria-current={isCurrent ? "true" : undefined}>
          {view}
        </a>
      ))}
      {items?.length === 0 && <p class="muted">Nothing matches.</p>}
      {items && items.length >= shownMax && <p class="muted">Type to find others.</p>}
    </div>
  )
}

export const Menu = ({ opener, ...items }: MenuProps): VNode => {
  const [isOpen, setOpen] = useState(false)
  const element = useRef<HTMLDivElement>(null)
  const close = () => {
    setOpen(false)
    element.current?.querySelector("button")?.focus()
  }
  useLayoutEffect(() => {
    const listening = new AbortController()
    const leave = ({ target }: Event) => element.current?.contains(target as Node) || setOpen(false)
    for (const kind of isOpen ? ["pointerdown", "focusin"] : []) addEventListener(kind, leave, listening)
    return () => listening.abort()
  }, [isOpen])
  return (
    <div
      ref={element}
      class="menu"
      onKeyDown={({ key }) => key === "Escape" && close()}
      onClick={({ target }) => (target as Element).closest("a") && close()}
    >
      <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        {opener}
      </button>
      {isOpen && <Items {...items} />}
    </div>
  )
}
