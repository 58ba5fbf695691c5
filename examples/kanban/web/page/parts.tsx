import { useLayoutEffect, useRef, useState } from "preact/hooks"

const toneCount = 5

/** The same text always has the same colour. */
export const toneOf = (text: string): string =>
  `tone-${Array.from(text).reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % toneCount}`

export const Avatar = ({ name }: { name: string }) => (
  <span class={`avatar ${toneOf(name)}`} aria-hidden>
    {Array.from(name)[0]?.toUpperCase()}
  </span>
)

export const OnlyHere = () => (
  <span class="only-here" title="Saved in this browser. No other node holds it yet.">
    Only here
  </span>
)

/** A button that becomes a field for one line. */
export const Entry = ({ name, onEnter }: { name: string; onEnter: (text: string) => void }) => {
  const [isOpen, setOpen] = useState(false)
  const field = useRef<HTMLInputElement>(null)
  useLayoutEffect(() => field.current?.focus(), [isOpen])
  if (!isOpen) {
    return (
      <button class="entry" onClick={() => setOpen(true)}>
        <span aria-hidden>+</span> {name}
      </button>
    )
  }
  return (
    <input
      ref={field}
      class="entry"
      aria-label={name}
      placeholder={`${name}, then Enter`}
      maxLength={200}
      onBlur={({ currentTarget }) => currentTarget.value === "" && setOpen(false)}
      onKeyDown={({ key, isComposing, currentTarget }) => {
        if (isComposing || (key !== "Enter" && key !== "Escape")) return
        const text = currentTarget.value.trim()
        if (key === "Enter" && text !== "") onEnter(text)
        setOpen(false)
      }}
    />
  )
}
