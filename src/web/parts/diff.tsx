import { type ComponentChildren, Fragment, type VNode } from "preact"
import { useState } from "preact/hooks"
import type { Diff, FileDiff, Line } from "../../http/source/shapes.ts"
import { counted } from "../data/format.ts"

/** A line of a file, on the side of the diff that it belongs to. */
export interface Spot {
  readonly path: string
  readonly side: "old" | "new"
  readonly line: number
}

interface Annotating {
  /** What to show under a line. */
  readonly notesAt?: (spot: Spot) => ComponentChildren
  readonly onPick?: ((spot: Spot) => void) | undefined
}

/** Longer files, and those after this many, start folded. */
const [unfoldedLinesMax, unfoldedFilesMax] = [600, 40]

const Counts = ({ added, removed }: { readonly added: number; readonly removed: number }) => (
  <span class="counts">
    <span class="good">+{added}</span> <span class="bad">−{removed}</span>
  </span>
)

const Row = ({
  path,
  line,
  notesAt,
  onPick,
}: Annotating & { readonly path: string; readonly line: Line }) => {
  const old = line.type === "context" ? line.lineNoOld : line.type === "deletion" ? line.lineNo : undefined
  const next = line.type === "context" ? line.lineNoNew : line.type === "addition" ? line.lineNo : undefined
  const spot: Spot = { path, side: next === undefined ? "old" : "new", line: next ?? old ?? 0 }
  const notes = notesAt?.(spot)
  const label = `Comment on ${spot.side} line ${spot.line} of ${path}`
  const number = (side: Spot["side"], value: number | undefined) =>
    onPick && side === spot.side ? (
      <button aria-label={label} onClick={() => onPick(spot)}>
        {value}
      </button>
    ) : (
      <span>{value}</span>
    )
  return (
    <>
      <div class={`line ${line.type}`}>
        {number("old", old)}
        {number("new", next)}
        <code>{line.line?.replace(/\r?\n$/, "") ?? "(not UTF-8)"}</code>
      </div>
      {notes && <div class="notes">{notes}</div>}
    </>
  )
}

const File = ({
  file,
  isEarly,
  ...annotating
}: Annotating & { readonly file: FileDiff; readonly isEarly: boolean }) => {
  const path = "path" in file ? file.path : file.newPath
  const content = "diff" in file ? file.diff : undefined
  const text = content?.type === "plain" ? content : undefined
  const [isOpen, setOpen] = useState(
    isEarly && (text?.hunks.flatMap(({ lines }) => lines).length ?? 0) <= unfoldedLinesMax,
  )
  return (
    <details class="card diff" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <code>
          {"oldPath" in file && (
            <>
              <bdi>{file.oldPath}</bdi> →{" "}
            </>
          )}
          <bdi>{path}</bdi>
        </code>
        {file.status !== "modified" && <span class="badge plain">{file.status}</span>}
        {text && text.stats.additions + text.stats.deletions > 0 && (
          <Counts added={text.stats.additions} removed={text.stats.deletions} />
        )}
      </summary>
      {!text && (
        <p class="muted padded">{content?.type === "binary" ? "A binary file." : "No lines changed."}</p>
      )}
      {text?.omitted && <p class="muted padded">These changes are too many to show here.</p>}
      {isOpen &&
        text?.hunks.map(({ header, lines }) => (
          <Fragment key={header}>
            <div class="hunk">{header}</div>
            {lines.map((line, index) => (
              <Row key={index} path={path} line={line} {...annotating} />
            ))}
          </Fragment>
        ))}
    </details>
  )
}

export const DiffView = ({
  diff: { files, stats, omitted },
  ...annotating
}: Annotating & { readonly diff: Diff }): VNode => (
  <div class="stack">
    <p class="meta">
      {counted(stats.filesChanged, "file")} changed{" "}
      <Counts added={stats.insertions} removed={stats.deletions} />
    </p>
    {files.map((file, index) => (
      <File key={index} file={file} isEarly={index < unfoldedFilesMax} {...annotating} />
    ))}
    {omitted !== undefined && omitted.files > 0 && (
      <p class="muted">Not shown: {counted(omitted.files, "more file")}. Clone the repository to see all.</p>
    )}
  </div>
)
