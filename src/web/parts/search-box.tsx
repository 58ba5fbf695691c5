import type { VNode } from "preact"
import { useLayoutEffect, useState } from "preact/hooks"
import { limits } from "../../core/limits.ts"

interface SearchBoxProps {
  readonly label: string
  /** The words that the list on screen is for. */
  readonly text: string
  readonly onSearch: (text: string) => void
}

/** Searches on Enter, and when it is emptied. An input method's Enter only picks a word, so it is left alone. */
export const SearchBox = ({ label, text, onSearch }: SearchBoxProps): VNode => {
  const [typed, setTyped] = useState(text)
  useLayoutEffect(() => setTyped(text), [text])
  return (
    <input
      type="search"
      maxLength={limits.searchTextLengthMax}
      enterKeyHint="search"
      aria-label={label}
      placeholder={label}
      value={typed}
      onInput={({ currentTarget: { value } }) => {
        setTyped(value)
        if (value === "" && text !== "") onSearch("")
      }}
      onKeyDown={({ key, isComposing, currentTarget }) => {
        if (key === "Enter" && !isComposing) onSearch(currentTarget.value)
      }}
    />
  )
}
