import { Component, type ComponentChildren, Fragment, type VNode } from "preact"
import { useMemo, useState } from "preact/hooks"
import type { Diff, FileDiff } from "../../http/source/shapes.ts"
import { get } from "../data/api.ts"
import { type DrawnLine, drawnLines, hasMixedEndings, hunksOf, pathOf, traitsOf } from "../data/diff-lines.ts"
import { counted } from "../data/format.ts"
import { encodePath } from "../data/router.ts"
import { Button } from "./controls.tsx"
import { type Picking, VisibleText, Row, Rows, type LinePosition } from "./diff-rows.tsx"
import { Icon } from "./icon.tsx"
import { stepFocus } from "./keys.ts"

/** Something to show under a line. If the diff lacks that line, or none is named, it stands above the file's lines. */
export interface Note extends Pick<LinePosition, "path">, Partial<Omit<LinePosition, "path">> {
  readonly view: VNode
  /** How it looks away from its line, if that differs. */
  readonly viewApart?: VNode
}

const unfoldedLinesMax = 1000
const eagerLinesMax = 1000
const linesPerPart = 100
const excerptLines = 4
const filesWithoutFilterMax = 4

const lengthOf = (file: FileDiff) => hunksOf(file).reduce((sum, { lines }) => sum + lines.length, 0)

const Counts = ({ added, removed }: { readonly added: number; readonly removed: number }) => (
  <span class="counts">
    <span class="good">+{added}</span> <span class="bad">−{removed}</span>
  </span>
)

const partsOf = (lines: readonly DrawnLine[]) =>
  Array.from({ length: Math.ceil(lines.length / linesPerPart) }, (_, index) =>
    lines.slice(index * linesPerPart, (index + 1) * linesPerPart),
  )

interface Origin {
  /** The path in the API that gave the diff, and the address of the files on its new side. */
  readonly comparison: string
  readonly files: string
}

const wholeOf = async (file: FileDiff, { comparison }: Origin) => {
  const query = `${comparison.includes("?") ? "&" : "?"}file=${encodeURIComponent(pathOf(file))}`
  const [whole] = (await get<{ diff: Diff }>(comparison + query)).diff.files
  if (whole && hunksOf(whole).length > 0) return whole
  throw new Error("This file is too long to show whole here. Open it instead.")
}

interface FileProps {
  readonly file: FileDiff
  readonly isEarly: boolean
  readonly notes: readonly Note[] | undefined
  readonly picking: Picking | undefined
  readonly origin: Origin | undefined
}

const Lines = ({ file, isEarly, notes = [], picking }: FileProps) => {
  const { hunks, lines, showsEnding } = useMemo(() => {
    const drawn = hunksOf(file).map((hunk) => ({ header: hunk.header, parts: partsOf(drawnLines(hunk)) }))
    return {
      hunks: drawn,
      lines: drawn.flatMap(({ parts }) => parts.flat()),
      showsEnding: hasMixedEndings(file),
    }
  }, [file])
  const [placed, loose] = [new Map<DrawnLine, ComponentChildren[]>(), [] as VNode[]]
  for (const { side, line, view, viewApart = view } of notes) {
    const under = side && lines.find((one) => one[side] === line)
    if (under) placed.set(under, [...(placed.get(under) ?? []), view])
    else loose.push(viewApart)
  }
  const tabStop = lines.find((line) => picking?.sides.includes(line.new === undefined ? "old" : "new"))
  const shared = { path: pathOf(file), showsEnding, picking, tabStop, isEager: isEarly, notes: placed }
  return (
    <>
      {loose.length > 0 && <div class="notes">{loose}</div>}
      {hunks.map(({ header, parts }) => (
        <Fragment key={header}>
          <div class="hunk">
            <VisibleText text={header.trimEnd()} />
          </div>
          {parts.map((part, index) => (
            <Rows key={index} lines={part} {...shared} />
          ))}
        </Fragment>
      ))}
    </>
  )
}

const Card = (props: FileProps) => {
  const { file, notes, origin } = props
  const [whole, setWhole] = useState<FileDiff | undefined>(undefined)
  const content = "diff" in file ? file.diff : undefined
  const text = content?.type === "plain" ? content : undefined
  const [isOpen, setOpen] = useState(notes !== undefined || lengthOf(file) <= unfoldedLinesMax)
  const traits = useMemo(() => traitsOf(file), [file])
  return (
    <details
      class={props.isEarly ? "card diff" : "card diff late"}
      style={{ "--lines": isOpen ? lengthOf(file) + hunksOf(file).length + 3 : 2 }}
      open={isOpen}
      onToggle={(event) => setOpen(event.currentTarget.open)}
      onKeyDown={(event) => stepFocus(event, ".line > button")}
    >
      <summary>
        <code>
          {"oldPath" in file && (
            <>
              <bdi>
                <VisibleText text={file.oldPath} />
              </bdi>{" "}
              →{" "}
            </>
          )}
          <bdi>
            <VisibleText text={pathOf(file)} />
          </bdi>
        </code>
        {file.status !== "modified" && <span class="badge plain">{file.status}</span>}
        {traits.map((trait) => (
          <span key={trait} class="badge waiting">
            {trait}
          </span>
        ))}
        {notes && !isOpen && (
          <span class="badge plain">
            <Icon name="comment" /> {notes.length}
          </span>
        )}
        {text && text.stats.additions + text.stats.deletions > 0 && (
          <Counts added={text.stats.additions} removed={text.stats.deletions} />
        )}
      </summary>
      {isOpen && origin && !traits.includes("submodule") && file.status !== "deleted" && (
        <div class="actions end file-tools">
          {file.status === "modified" && hunksOf(file).length > 0 && (
            <Button
              look="quiet"
              run={() => (whole ? setWhole(undefined) : wholeOf(file, origin).then(setWhole))}
            >
              {whole ? "Show only the changes" : "Show all lines"}
            </Button>
          )}
          <a href={`${origin.files}/${encodePath(pathOf(file))}`}>Open the file</a>
        </div>
      )}
      {isOpen && <Lines {...props} file={whole ?? file} isEarly={props.isEarly && !whole} />}
      {!text && (
        <p class="muted padded">{content?.type === "binary" ? "A binary file." : "No lines changed."}</p>
      )}
      {text?.omitted && <p class="waiting padded">These changes are too many to show here.</p>}
    </details>
  )
}

/** A file is drawn again only when its own notes change, however often the page around it is. */
class File extends Component<FileProps> {
  override shouldComponentUpdate({ file, picking, notes = [] }: FileProps): boolean {
    const { props } = this
    const hasOtherNotes =
      notes.length !== (props.notes?.length ?? 0) || notes.some((note, at) => note !== props.notes?.[at])
    return file !== props.file || picking !== props.picking || hasOtherNotes
  }

  override render(): VNode {
    return <Card {...this.props} />
  }
}

interface DiffProps {
  readonly diff: Diff
  readonly notes?: readonly Note[]
  /** Keep it the same from one drawing to the next. */
  readonly picking?: Picking | undefined
  readonly origin?: Origin
}

export const DiffView = ({
  diff: { files, stats, omitted },
  notes = [],
  picking,
  origin,
}: DiffProps): VNode => {
  const [filter, setFilter] = useState("")
  const [byPath, notesOf] = [new Map<string, FileDiff>(), new Map<FileDiff | undefined, Note[]>()]
  for (const file of files) if (file.status === "moved") byPath.set(file.oldPath, file)
  for (const file of files) byPath.set(pathOf(file), file)
  for (const note of notes) {
    const file = byPath.get(note.path)
    notesOf.set(file, [...(notesOf.get(file) ?? []), note])
  }
  const shown = files.filter((file) => pathOf(file).toLowerCase().includes(filter.trim().toLowerCase()))
  let linesSoFar = 0
  return (
    <div class="stack">
      <div class="spread">
        <p class="meta">
          {counted(stats.filesChanged, "file")} changed{" "}
          <Counts added={stats.insertions} removed={stats.deletions} />
          <span role="status">{shown.length < files.length && `· ${shown.length} shown`}</span>
          {picking && files.length > 0 && (
            <span>· Press a line's number to comment. ↑ and ↓ move between lines.</span>
          )}
        </p>
        {files.length > filesWithoutFilterMax && (
          <input
            type="search"
            aria-label="Filter files"
            placeholder="Filter files"
            onInput={(event) => setFilter(event.currentTarget.value)}
          />
        )}
      </div>
      {omitted && omitted.files + omitted.contents > 0 && (
        <p class="alert waiting">
          This diff is too large to show whole. It leaves out the changes to{" "}
          {counted(omitted.files + omitted.contents, "file")}. Read them in a working copy.
        </p>
      )}
      {notesOf.get(undefined)?.map(({ view, viewApart = view }) => viewApart)}
      {shown.map((file) => (
        <File
          key={`${file.status} ${pathOf(file)}`}
          file={file}
          isEarly={(linesSoFar += lengthOf(file)) <= eagerLinesMax}
          notes={notesOf.get(file)}
          picking={picking}
          origin={origin}
        />
      ))}
    </div>
  )
}

/** The few lines of a diff that lead up to a position, if it has them. */
export const Excerpt = ({
  diff,
  position,
}: {
  readonly diff: Diff
  readonly position: LinePosition
}): VNode => {
  const lines = useMemo(() => {
    const hunks = diff.files.filter((file) => pathOf(file) === position.path).flatMap(hunksOf)
    const hunk = hunks.find(
      (one) => one[position.side].start <= position.line && position.line < one[position.side].end,
    )
    const all = hunk ? drawnLines(hunk) : []
    return all
      .slice(0, all.findIndex((line) => line[position.side] === position.line) + 1)
      .slice(-excerptLines)
  }, [diff, position.path, position.side, position.line])
  return (
    <div class="excerpt">
      {lines.map((line, index) => (
        <Row key={index} path={position.path} line={line} />
      ))}
    </div>
  )
}
