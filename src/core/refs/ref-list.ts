import { byteOrder, encodeUtf8 } from "../bytes.ts"
import type { Oid } from "../ids.ts"

const oidLength = 40
const lineOf = (name: string, oid: Oid) => `${oid} ${name}\n`
const nameIn = (line: string) => line.slice(oidLength + 1, -1)

/**
 * Refs as the lines that are signed, in their order. Every write signs the whole list, so a node keeps its own in this
 * form, and a write neither sorts nor formats the lines that it leaves alone.
 */
export class RefList {
  private readonly lines: readonly string[]

  private constructor(lines: readonly string[]) {
    this.lines = lines
  }

  static of(refs: ReadonlyMap<string, Oid>): RefList {
    return new RefList(
      [...refs].sort((a, b) => byteOrder(a[0], b[0])).map(([name, oid]) => lineOf(name, oid)),
    )
  }

  get size(): number {
    return this.lines.length
  }

  get(name: string): Oid | undefined {
    const line = this.lines[this.placeOf(name)]
    return line !== undefined && nameIn(line) === name ? (line.slice(0, oidLength) as Oid) : undefined
  }

  /** `null` removes a ref. */
  with(changes: ReadonlyMap<string, Oid | null>): RefList {
    if (changes.size === 0) return this
    const lines: string[] = []
    let next = 0
    const keepUpTo = (place: number) => {
      while (next < place) lines.push(this.lines[next++] as string)
    }
    for (const [name, oid] of [...changes].sort((a, b) => byteOrder(a[0], b[0]))) {
      keepUpTo(this.placeOf(name))
      if (nameIn(this.lines[next] ?? "") === name) next++
      if (oid !== null) lines.push(lineOf(name, oid))
    }
    keepUpTo(this.size)
    return new RefList(lines)
  }

  encode(): Uint8Array {
    return encodeUtf8(this.lines.join(""))
  }

  /** The index of the first line whose name is not before `name`. */
  private placeOf(name: string): number {
    let [low, high] = [0, this.size]
    while (low < high) {
      const middle = (low + high) >>> 1
      if (byteOrder(nameIn(this.lines[middle] as string), name) < 0) low = middle + 1
      else high = middle
    }
    return low
  }
}
