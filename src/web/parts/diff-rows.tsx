/** The rows of a diff. Those far from view stay plain text, which is cheap and which the browser can still search. */
import { type ComponentChildren, Fragment, type VNode } from "preact"
import { useEffect, useMemo, useRef, useState } from "preact/hooks"
import { changedRange, type DrawnLine } from "../data/diff-lines.ts"
import { counted } from "../data/format.ts"
import { type Colour, coloursIn } from "./diff-colours.ts"

/** A line of a file, on the side of the diff that it belongs to. */
export interface LinePosition {
  readonly path: string
  readonly side: "old" | "new"
  readonly line: number
}

export interface Picking {
  /** The sides whose lines can be pressed. */
  readonly sides: readonly LinePosition["side"][]
  readonly pick: (position: LinePosition) => void
}

/** Controls, marks that reorder or join text, and spaces that are not the plain one. */
const invisible = /((?![\t ])[\p{Cc}\p{Cf}\p{Z}])/gu

const codeOf = (letter: string) => `U+${letter.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`

export const VisibleText = ({ text }: { readonly text: string }): VNode => (
  <>
    {text
      .split(invisible)
      .map((part, index) => (index % 2 ? <small key={index}>{codeOf(part)}</small> : part))}
  </>
)

const coloured = (text: string, colours: readonly Colour[], from: number, to: number) => {
  const pieces: VNode[] = []
  let at = from
  const take = (until: number, look?: string) => {
    const piece = text.slice(at, Math.min(until, to))
    at += piece.length
    if (piece)
      pieces.push(
        look ? (
          <span class={look}>
            <VisibleText text={piece} />
          </span>
        ) : (
          <VisibleText text={piece} />
        ),
      )
  }
  for (const { start, end, look } of colours) {
    take(start)
    take(end, look)
  }
  take(to)
  return pieces
}

interface RowProps {
  readonly path: string
  readonly line: DrawnLine
  readonly colours?: readonly Colour[] | undefined
  readonly showsEnding?: boolean
  readonly picking?: Picking | undefined
  /** Tab stops at one line of a file, and the arrows reach the others. */
  readonly isTabStop?: boolean
}

export const Row = ({ path, line, colours = [], showsEnding, picking, isTabStop }: RowProps): VNode => {
  const side = line.new === undefined ? "old" : "new"
  const [start, end] = changedRange(line)
  const number = (column: LinePosition["side"]) =>
    column === side && picking?.sides.includes(side) ? (
      <button
        aria-label={`Comment on ${side} line ${line[side]} of ${path}`}
        tabIndex={isTabStop ? 0 : -1}
        onClick={() => picking.pick({ path, side, line: line[side] ?? 0 })}
      >
        {line[column]}
      </button>
    ) : (
      <span>{line[column]}</span>
    )
  return (
    <div class={`line ${line.type}`}>
      {number("old")}
      {number("new")}
      <code>
        {coloured(line.text, colours, 0, start)}
        {end > start && (
          <mark>
            <VisibleText text={line.text.slice(start, end)} />
          </mark>
        )}
        {coloured(line.text, colours, end, line.text.length)}
        {line.cutLength > 0 && <small>{counted(line.cutLength, "more character")} not shown</small>}
        {line.isLatin1 && <small>not UTF-8</small>}
        {line.ending === "none" ? (
          <small>No newline at end of file</small>
        ) : (
          showsEnding && <small>{line.ending}</small>
        )}
      </code>
    </div>
  )
}

interface RowsProps extends Omit<RowProps, "line" | "colours" | "isTabStop"> {
  readonly lines: readonly DrawnLine[]
  readonly tabStop: DrawnLine | undefined
  readonly isEager: boolean
  /** What stands under some of the lines. */
  readonly notes: ReadonlyMap<DrawnLine, ComponentChildren>
}

export const Rows = ({ lines, tabStop, isEager, notes, ...shared }: RowsProps): VNode => {
  const [isNear, setNear] = useState(isEager)
  const element = useRef<HTMLDivElement>(null)
  const isDrawn = isNear || lines.some((line) => notes.has(line))
  useEffect(() => {
    if (isNear || !element.current) return undefined
    const observer = new IntersectionObserver((seen) => setNear(seen.some((one) => one.isIntersecting)), {
      rootMargin: "1500px",
    })
    observer.observe(element.current)
    return () => observer.disconnect()
  }, [isNear])
  // Preact passes over a node that it has drawn before.
  const rows = useMemo(() => {
    if (!isDrawn) return undefined
    const colours = coloursIn(lines, shared.path)
    return lines.map((line) => (
      <Row line={line} colours={colours.get(line)} isTabStop={line === tabStop} {...shared} />
    ))
  }, [lines, isDrawn, shared.picking])
  return (
    <div
      ref={element}
      class={!rows ? "late unlaid" : isEager ? undefined : "late"}
      style={{ "--lines": lines.length }}
    >
      {rows
        ? lines.map((line, index) => (
            <Fragment key={index}>
              {rows[index]}
              {notes.has(line) && <div class="notes">{notes.get(line)}</div>}
            </Fragment>
          ))
        : lines.map(({ text }) => text).join("\n")}
    </div>
  )
}
