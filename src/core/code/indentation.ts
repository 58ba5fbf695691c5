/**
 * Places a run of changed lines so that it reads as whole blocks: beside blank lines, and at little indentation. The
 * weights are those of `git diff`, so that both show the same hunks.
 */
import type { Lines } from "./lines.ts"
import type { Placement } from "./slide.ts"

const [indentMax, blanksMax, placesTriedMax] = [200, 20, 100]
const [space, tab, carriageReturn, newline] = [0x20, 0x09, 0x0d, 0x0a]

/** Nothing for a blank line. */
const indentOf = (lines: Lines, index: number): number | undefined => {
  let indent = 0
  for (const byte of lines.slice(index, index + 1).subarray(0, indentMax)) {
    if (byte === space) indent++
    else if (byte === tab) indent += 8 - (indent % 8)
    else if (byte !== carriageReturn && byte !== newline) return indent
    if (indent >= indentMax) return indentMax
  }
  return undefined
}

/** The first line from `start` on that is not blank, and the blank ones on the way. */
const textFrom = (lines: Lines, start: number, direction: 1 | -1) => {
  let blanks = 0
  for (let index = start; index >= 0 && index < lines.count; index += direction) {
    const indent = blanks === blanksMax ? 0 : indentOf(lines, index)
    if (indent !== undefined) return { indent, blanks }
    blanks++
  }
  return { indent: undefined, blanks }
}

/** How bad it is for a change to begin or end just above this line. */
const costOfCut = (lines: Lines, index: number): { indent: number; penalty: number } => {
  const [above, below] = [textFrom(lines, index - 1, -1), textFrom(lines, index, 1)]
  const isAtEnd = index === lines.count
  const blanksBelow = isAtEnd ? 1 : below.blanks
  const blanks = above.blanks + blanksBelow
  let penalty = (index === 0 ? 1 : 0) + (isAtEnd ? 21 : 0) - 30 * blanks + 6 * blanksBelow
  if (below.indent === undefined) return { indent: -1, penalty }
  if (above.indent !== undefined && below.indent > above.indent) penalty += blanks > 0 ? 10 : -4
  if (above.indent !== undefined && below.indent < above.indent) {
    const opensBlock = (textFrom(lines, index + 1, 1).indent ?? 0) > below.indent
    penalty += blanks > 0 ? 17 : opensBlock ? 24 : 23
  }
  return { indent: below.indent, penalty }
}

export const byIndentation: Placement = ({ lines }, size, highestEnd, lowestEnd) => {
  let best = { end: lowestEnd, indent: Infinity, penalty: Infinity }
  for (
    let end = Math.max(highestEnd, lowestEnd - Math.min(size + 1, placesTriedMax));
    end <= lowestEnd;
    end++
  ) {
    const [top, bottom] = [costOfCut(lines, end - size), costOfCut(lines, end)]
    const [indent, penalty] = [top.indent + bottom.indent, top.penalty + bottom.penalty]
    if (60 * Math.sign(indent - best.indent) + penalty <= best.penalty) best = { end, indent, penalty }
  }
  return best.end
}
