import type { VNode } from "preact"
import { useRef, useState } from "preact/hooks"
import { Field, type FieldProps } from "./controls.tsx"
import { filesOf } from "./form-state.ts"
import { Markdown, type MarkdownProps } from "./markdown.tsx"

/** A field for Markdown, which can show how the text will look with its form's files. */
export const MarkdownField = ({
  repo,
  embeds,
  ...field
}: FieldProps & Pick<MarkdownProps, "repo" | "embeds">): VNode => {
  const [shown, setShown] = useState<Pick<MarkdownProps, "text" | "files"> | undefined>(undefined)
  const element = useRef<HTMLDivElement>(null)
  const show = () => {
    const box = element.current?.querySelector("textarea")
    if (box?.form) setShown({ text: box.value, files: filesOf(box.form) })
  }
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
      {isOpen && <Markdown {...shown} repo={repo} embeds={embeds} />}
    </div>
  )
}
