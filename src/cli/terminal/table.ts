import { displayWidth } from "effect/cli/CliOutput"
import { memoize } from "../../core/memo.ts"
import { columnsOf } from "./output.ts"
import { bold, dim, disarmed, unstyled } from "./style.ts"

const gap = "  "
const narrowestColumns = 8
const plainText = /^[ -~]*$/
const styledPlainText = /^[\udc00-\udc7f][ -~]*[\udc00-\udc7f]$/

export const widthOf = (text: string): number => {
  const plain = unstyled(text)
  return plainText.test(plain) ? plain.length : displayWidth(plain)
}

const oneLine = (text: string): string => disarmed(text.replace(/[\t\n]+/g, " "))

/** Cuts between whole characters. What is cut loses its style. */
export const shortened = (text: string, width: number): string => {
  if (widthOf(text) <= width) return text
  let [kept, keptWidth] = ["", 0]
  for (const { segment } of new Intl.Segmenter().segment(unstyled(text))) {
    keptWidth += widthOf(segment)
    if (keptWidth >= width) break
    kept += segment
  }
  return `${kept}…`
}

interface Cell {
  readonly text: string
  readonly width: number
}

const cellOf = (given: string): Cell => {
  if (plainText.test(given)) return { text: given, width: given.length }
  // A style takes one mark at each end.
  if (styledPlainText.test(given)) return { text: given, width: given.length - 2 }
  const text = oneLine(given)
  return { text, width: widthOf(text) }
}

const blank = cellOf("")

const widest = (rows: readonly (readonly Cell[])[], column: number): number =>
  rows.reduce((width, row) => Math.max(width, row[column]?.width ?? 0), 0)

const fitted = (cell: Cell, width: number): string => {
  const kept = cell.width <= width ? cell : cellOf(shortened(cell.text, width))
  return kept.width < width ? kept.text + " ".repeat(width - kept.width) : kept.text
}

/**
 * Lines up rows under headings, and leaves out columns with nothing in them. To fit the terminal it narrows the
 * columns whose heading ends in `…`, and then drops columns from the right, so that an id is never cut.
 */
export const table = (
  headings: readonly string[],
  rows: readonly (readonly string[])[],
  widthMax = columnsOf(1),
): string[] => {
  if (rows.length === 0) return []
  // Most columns repeat a few values.
  const measured = memoize(Infinity, cellOf)
  const cells = rows.map((row) => row.map(measured))
  const all = headings.flatMap((heading, index) => {
    const [title, content] = [heading.replace(/…$/, ""), widest(cells, index)]
    const width = Math.max(content, title.length)
    const least = title === heading ? width : Math.min(width, narrowestColumns * (index < 3 ? 2 : 1))
    return content === 0 ? [] : [{ index, width, least }]
  })
  const excess = (key: "width" | "least") =>
    all.reduce((sum, column) => sum + column[key] + gap.length, -gap.length) - widthMax
  while (all.length > 1 && excess("least") > 0) all.pop()
  for (let over = excess("width"); over > 0; over--) {
    const loosest = all.reduce((a, b) => (b.width - b.least > a.width - a.least ? b : a))
    if (loosest.width > loosest.least) loosest.width--
  }
  const line = (row: readonly Cell[]) => {
    let text = ""
    all.forEach(({ index, width }) => (text += fitted(row[index] ?? blank, width) + gap))
    return text.trimEnd()
  }
  return [bold(line(headings.map((heading) => cellOf(heading.replace(/…$/, ""))))), ...cells.map(line)]
}

/** Named values, one to a line. Empty ones are left out, and none is cut. */
export const fields = (entries: Readonly<Record<string, string | undefined>>): string[] => {
  const rows = Object.entries(entries).flatMap(([name, value]) =>
    value ? [[cellOf(name), cellOf(value)] as const] : [],
  )
  const width = widest(rows, 0)
  return rows.map(([name, value]) => dim(fitted(name, width)) + gap + value.text)
}

/** Someone's text behind a margin, so that it cannot pass for a line of ours. */
export const quoted = (text: string, indent = ""): string[] =>
  text === "" ? [] : text.split(/\r?\n/).map((line) => `${indent}${dim("│")} ${line}`.trimEnd())
