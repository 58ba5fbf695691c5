/** The syntax colours of a diff. They are ranges, so that what is drawn is always the line's own text. */
import type { DrawnLine } from "../data/diff-lines.ts"
import { showCode } from "./highlight.ts"

export interface Colour {
  readonly start: number
  readonly end: number
  readonly look: string
}

const coloursOf = (texts: readonly string[], language: string): Colour[][] => {
  const code = document.createElement("code")
  // HTML would drop some controls, or take them for the end of a line.
  showCode(code, texts.map((text) => text.replaceAll(/\p{Cc}/gu, " ")).join("\n"), language)
  const lines: Colour[][] = [[]]
  const walker = document.createTreeWalker(code, NodeFilter.SHOW_TEXT)
  for (let node, start = 0; (node = walker.nextNode());) {
    const look = node.parentElement?.className
    for (const [index, { length }] of (node.textContent ?? "").split("\n").entries()) {
      if (index > 0) start = 0
      if (index > 0) lines.push([])
      if (look) lines.at(-1)?.push({ start, end: start + length, look })
      start += length
    }
  }
  return lines
}

/** Each side is read as one text, since a comment or a string can span lines. */
export const coloursIn = (
  lines: readonly DrawnLine[],
  path: string,
): Map<DrawnLine, Colour[] | undefined> => {
  const language = path.split(/[./]/).at(-1) ?? ""
  const side = (without: DrawnLine["type"]) => {
    const own = lines.filter(({ type }) => type !== without)
    const colours = coloursOf(
      own.map(({ text }) => text),
      language,
    )
    return own.map((line, index) => [line, colours[index]] as const)
  }
  return new Map([...side("addition"), ...side("deletion")])
}
