import type { VNode } from "preact"
import { useRef, useState } from "preact/hooks"
import { Field, type FieldProps } from "./controls.tsx"
import { Markdown } from "./markdown.tsx"

/** A field for Markdown, which can show how the text will look. */
export const MarkdownField = ({ repo, ...field }: FieldProps & { readonly repo: string }): VNode => {
  const [[shown, setShown], element] = [useState<string | undefined>(undefined), useRef<HTMLDivElement>(null)]
  const show = () => setShown(element.current?.querySelector("textarea")?.value)
  const isOpen = shown !== undefined
  return (
    <div ref={element} class="previewed stack" onInput={() => isOpen && show()}>
      <Field hint="Markdown works here" {...field} />
      <button
        type="button"
        class="quiet"
        aria-expanded={isOpen}
        onClick={() => (isOpen ? setShown(undefined) : show())}
      >
        Preview
      </button>
      {isOpen && <Markdown text={shown} repo={repo} />}
    </div>
  )
}
