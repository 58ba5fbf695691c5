/** A file as lines. Each line keeps its newline, so a last line that lacks one differs from one that has it. */
import { decodeUtf8, decodeUtf8Lossy, toHex } from "../bytes.ts"
import type { Steps } from "../git/steps.ts"
import { limits } from "../limits.ts"

const newline = 0x0a
const linesPerStep = 16_384

/** As Git judges it. */
export const isBinary = (bytes: Uint8Array): boolean => bytes.subarray(0, 8000).includes(0)

export class Lines {
  readonly bytes: Uint8Array
  readonly count: number
  /** Where each line starts, and where the last one ends. */
  private readonly starts: readonly number[]

  private constructor(bytes: Uint8Array, starts: readonly number[]) {
    this.bytes = bytes
    this.starts = starts
    this.count = starts.length - 1
  }

  /** Nothing if they are too many to compare. */
  static of(bytes: Uint8Array): Lines | undefined {
    const starts = [0]
    for (let at = 0; at < bytes.length;) {
      at = bytes.indexOf(newline, at) + 1 || bytes.length
      if (starts.push(at) > limits.comparedLinesMax + 1) return undefined
    }
    return new Lines(bytes, starts)
  }

  slice(start: number, end: number): Uint8Array {
    return this.bytes.subarray(this.starts[start], this.starts[end])
  }

  /** What is not UTF-8 is replaced. */
  text(index: number): string {
    return decodeUtf8Lossy(this.bytes, this.starts[index], this.starts[index + 1])
  }

  /** The bytes of a line, if `text` does not give them exactly. */
  oddBytes(index: number, text: string): Uint8Array | undefined {
    const bytes = text.includes("\ufffd") ? this.slice(index, index + 1) : undefined
    return bytes && decodeUtf8(bytes) === undefined ? bytes : undefined
  }
}

/** One of two files that are being compared. */
export interface Side {
  readonly lines: Lines
  /** Equal lines have the same number, in both files. */
  readonly numbers: Int32Array
  /** 1 for each line that the other file is held to lack. */
  readonly changed: Uint8Array
}

export function* sidesOf(before: Lines, after: Lines): Steps<[Side, Side]> {
  const known = new Map<string, number>()
  function* sideOf(lines: Lines): Steps<Side> {
    const numbers = new Int32Array(lines.count)
    for (let index = 0; index < lines.count; index++) {
      const text = lines.text(index)
      const odd = lines.oddBytes(index, text)
      // No line goes on after a newline, so this key is no line's text.
      const key = odd ? `\n${toHex(odd)}` : text
      if (!known.has(key)) known.set(key, known.size)
      numbers[index] = known.get(key) as number
      if ((index + 1) % linesPerStep === 0) yield
    }
    return { lines, numbers, changed: new Uint8Array(lines.count) }
  }
  return [yield* sideOf(before), yield* sideOf(after)]
}

/** Lines `oldStart` up to `oldEnd` of one file, and `newStart` up to `newEnd` of the other, counted from 0. */
export interface Region {
  readonly oldStart: number
  readonly oldEnd: number
  readonly newStart: number
  readonly newEnd: number
}

/** The runs of changed lines, in order. */
export const editsOf = (old: Side, next: Side): Region[] => {
  const edits: Region[] = []
  for (
    let [oldEnd, newEnd] = [0, 0];
    oldEnd < old.lines.count || newEnd < next.lines.count;
    oldEnd++, newEnd++
  ) {
    const [oldStart, newStart] = [oldEnd, newEnd]
    while (old.changed[oldEnd]) oldEnd++
    while (next.changed[newEnd]) newEnd++
    if (oldEnd > oldStart || newEnd > newStart) edits.push({ oldStart, oldEnd, newStart, newEnd })
  }
  return edits
}
