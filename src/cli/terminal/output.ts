/** All that the programs print. Results go to standard output; errors, warnings and hints go to standard error. */
import { fstatSync, writeSync } from "node:fs"
import { stringifyExactly } from "../../node/json-text.ts"
import { dim, green, red, rendered, wantsColour, yellow } from "./style.ts"

type Descriptor = 0 | 1 | 2

const streams = ["stdin", "stdout", "stderr"] as const

// Node builds a stream on first use, which takes longer than most commands do. A pipe or a file needs none.
export const isTerminal = (descriptor: Descriptor): boolean =>
  fstatSync(descriptor).isCharacterDevice() && process[streams[descriptor]].isTTY === true

export const columnsOf = (descriptor: 1 | 2): number =>
  isTerminal(descriptor) ? process[streams[descriptor]].columns || 80 : Infinity

/** Waits out a pipe that another program has made non-blocking. */
export const whenReady = (transfer: () => number): number => {
  for (;;) {
    try {
      return transfer()
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
    }
  }
}

/** Writes bytes as they are. A reader that has gone ends the program in peace. */
export const writeRaw = (descriptor: 1 | 2, text: string): void => {
  const bytes = Buffer.from(text)
  try {
    for (let at = 0; at < bytes.length;) at += whenReady(() => writeSync(descriptor, bytes, at))
  } catch (error) {
    if (descriptor === 2) return
    if ((error as NodeJS.ErrnoException).code === "EPIPE") process.exit()
    throw error
  }
}

export const forDisplay = (descriptor: 1 | 2, text: string): string =>
  rendered(text, wantsColour(process.env, isTerminal(descriptor)))

export type Lines = string | readonly string[]

const writeLines = (descriptor: 1 | 2, lines: Lines): void => {
  if (typeof lines === "string") writeRaw(descriptor, forDisplay(descriptor, `${lines}\n`))
  else if (lines.length > 0) writeLines(descriptor, lines.join("\n"))
}

export const print = (lines: Lines): void => writeLines(1, lines)

/** For a person, beside whatever a script reads. */
export const tell = (lines: Lines): void => writeLines(2, lines)

export const done = (text: string): string => `${green("✓")} ${text}`
export const warn = (text: string): void => tell(`${yellow("! Warning:")} ${text}`)
export const complain = (text: string): void => tell(`${red("✗ Error:")} ${text}`)
export const hint = (text: string): void => tell(dim(`Hint: ${text}`))

export const jsonText = (value: unknown, indent = 2): string => stringifyExactly(value, indent)

/** Prints `data` under `--json`, and otherwise what `forPeople` makes. */
export const report = ({ json }: { readonly json: boolean }, data: unknown, forPeople: () => Lines): void =>
  print(json ? jsonText(data) : forPeople())
