/**
 * The line comments of a review that has not been submitted. Whatever is typed on a line is one at once, and a draft of
 * its own, so no key, press or second tab can lose it.
 */
import type { VNode } from "preact"
import { useId, useLayoutEffect, useRef } from "preact/hooks"
import { useDrafts } from "../../data/drafts.ts"
import type { LinePosition } from "../../parts/diff-rows.tsx"
import type { Parent } from "../../parts/layout.tsx"
import { Markdown } from "../../parts/markdown.tsx"
import type { Subject } from "../../parts/thread.tsx"
import { PositionName } from "./threads.tsx"

export interface PendingComment extends LinePosition {
  readonly revision: string
  readonly body: string
}

export interface Pending {
  /** Those on every revision, by file and line. */
  readonly comments: readonly PendingComment[]
  /** One with no text is removed. */
  readonly keep: (comment: PendingComment) => void
}

export const keyOf = ({ side, line, path }: LinePosition): string => `${side} ${line} ${path}`

export const usePending = (subject: Subject): Pending => {
  const drafts = useDrafts()
  const prefix = `${subject.path} line `
  const read = (key: string): PendingComment => {
    const [revision = "", side, line, ...path] = key.slice(prefix.length).split(" ")
    const body = drafts.get(key)?.values.body ?? ""
    return { revision, side: side === "old" ? side : "new", line: Number(line), path: path.join(" "), body }
  }
  return {
    comments: drafts
      .keys()
      .filter((key) => key.startsWith(prefix))
      .map(read)
      .sort((a, b) => a.path.localeCompare(b.path) || a.line - b.line),
    keep: ({ revision, body, ...position }) =>
      drafts.set(
        `${prefix}${revision} ${keyOf(position)}`,
        body.trim() ? { values: { body }, before: {} } : undefined,
      ),
  }
}

interface Props {
  readonly subject: Subject
  readonly comment: PendingComment
}

interface UnsentProps extends Parent {
  readonly subject: Subject
  readonly text: string
  readonly onDelete: () => void
}

/** Its children stand in its heading. */
export const Unsent = ({ subject, text, onDelete, children }: UnsentProps): VNode => (
  <article class="card post pending">
    <header class="meta">
      <span class="badge waiting">Pending</span>
      {children}
      <button
        type="button"
        class="quiet"
        onClick={() => confirm("Delete what you wrote here?") && onDelete()}
      >
        Delete
      </button>
    </header>
    <Markdown text={text} repo={subject.repo} />
  </article>
)

/** Its children are more buttons. */
export const PendingView = ({ subject, comment, children }: Props & Parent): VNode => {
  const { keep } = usePending(subject)
  return (
    <Unsent subject={subject} text={comment.body} onDelete={() => keep({ ...comment, body: "" })}>
      <span class="grow">
        <PositionName {...comment} />
      </span>
      {children}
    </Unsent>
  )
}

export const PendingEditor = ({
  subject,
  comment,
  onClose,
}: Props & { readonly onClose: () => void }): VNode => {
  const { keep } = usePending(subject)
  const box = useRef<HTMLTextAreaElement>(null)
  const id = useId()
  // At once, or the first letter that is typed would miss it.
  useLayoutEffect(() => box.current?.focus(), [])
  const close = () => {
    box.current?.closest(".notes")?.previousElementSibling?.querySelector("button")?.focus()
    onClose()
  }
  return (
    <div
      class="field"
      onKeyDown={({ key, ctrlKey, metaKey, isComposing }) =>
        !isComposing && (key === "Escape" || (key === "Enter" && (ctrlKey || metaKey))) && close()
      }
    >
      <label for={id}>About line {comment.line}</label>
      <textarea
        id={id}
        ref={box}
        rows={3}
        defaultValue={comment.body}
        onInput={({ currentTarget }) => keep({ ...comment, body: currentTarget.value })}
      />
      <div class="spread">
        <span class="meta">Kept as you type. Nobody sees it until you submit your review.</span>
        <button class="primary" onClick={close}>
          {comment.body ? "Add to review" : "Close"}
        </button>
      </div>
    </div>
  )
}
