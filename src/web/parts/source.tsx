/** A text with its line numbers. A long one is cut into blocks, and the browser lays out only those in view. */
import type { VNode } from "preact"
import { useLayoutEffect, useMemo, useRef } from "preact/hooks"
import { counted } from "../data/format.ts"
import { address, replaceAddress } from "../data/router.ts"
import { showCode } from "./highlight.ts"

const [lineHeightPx, blockLines] = [21, 500]
/** Up to here a text is one block, which can be highlighted. */
const wholeLinesMax = 5000
/** A browser draws no taller element, and takes seconds over a line of megabytes. */
const [linesMax, lineLengthMax] = [500_000, 5000]

const Block = ({ lines, language }: { readonly lines: readonly string[]; readonly language: string }) => {
  const element = useRef<HTMLElement>(null)
  useLayoutEffect(() => {
    if (element.current) showCode(element.current, lines.join("\n"), language)
  }, [lines, language])
  return <code ref={element} />
}

const layOut = (text: string) => {
  const all = text.replace(/\r?\n$/, "").split(/\r?\n/, linesMax + 1)
  const lines = all
    .slice(0, linesMax)
    .map((line) => (line.length > lineLengthMax ? `${line.slice(0, lineLengthMax)}…` : line))
  const size = lines.length > wholeLinesMax ? blockLines : wholeLinesMax
  const blocks = Array.from({ length: Math.ceil(lines.length / size) }, (_, index) => {
    const own = lines.slice(index * size, (index + 1) * size)
    return { lines: own, numbers: own.map((_line, at) => index * size + at + 1).join("\n") }
  })
  const isCut = all.length > linesMax || lines.some((line) => line.length > lineLengthMax)
  return { blocks, isCut, count: lines.length }
}

/** `#L12` in the address marks that line, and pressing a number puts it there. */
export const Source = ({ text, name }: { readonly text: string; readonly name: string }): VNode => {
  const { blocks, isCut, count } = useMemo(() => layOut(text), [text])
  const [anchor, first = "", last = first] = /L(\d+)(?:-L?(\d+))?$/.exec(address.use().hash) ?? []
  const mark = ({ target, currentTarget, clientY }: MouseEvent) => {
    if (!(target as Element).matches(".numbers")) return
    const line = Math.ceil((clientY - (currentTarget as Element).getBoundingClientRect().top) / lineHeightPx)
    replaceAddress(`#L${line}`)
  }
  return (
    <>
      {isCut && (
        <p class="alert waiting">
          This shows up to {counted(linesMax, "line")} of {counted(lineLengthMax, "character")}. Download the
          file for the rest.
        </p>
      )}
      <div class="source" tabIndex={0} role="group" aria-label={name}>
        <div style={{ "--digits": String(count).length, "--line": `${lineHeightPx}px` }} onClick={mark}>
          {anchor && Number(first) <= count && (
            <mark
              data-anchor={anchor}
              style={{ "--first": first, "--last": Math.min(Number(last), count) }}
            />
          )}
          {blocks.map(({ lines, numbers }, index) => (
            <div key={index} class="block" style={{ "--lines": lines.length }}>
              <pre class="numbers" aria-hidden="true">
                {numbers}
              </pre>
              <pre>
                <Block lines={lines} language={blocks.length === 1 ? (name.split(".").at(-1) ?? "") : ""} />
              </pre>
            </div>
          ))}
        </div>
      </div>
    </>
  )
}
