/** The format of `packed-refs`: a line for each ref, and after a tag perhaps a line with `^` and what it leads to. */
import { byteOrder, decodeUtf8Lossy } from "../bytes.ts"
import { BadGitData } from "./bad-data.ts"
import type { Steps } from "./steps.ts"
import type { Oid } from "../ids.ts"
import { SortedMap, type SortedView } from "../sorted-map.ts"

// With no claim to be peeled, readers look tags up for themselves.
const header = "# pack-refs with: sorted \n"
const [newline, caret] = [0x0a, 0x5e]
const nameOffset = 41

interface Line {
  readonly ref: [name: string, oid: Oid] | undefined
  readonly next: number
}

const lineAt = (path: string, bytes: Uint8Array, start: number): Line => {
  const end = bytes.indexOf(newline, start)
  const line = decodeUtf8Lossy(bytes, start, Math.max(end, start))
  if (/^[#^]/.test(line)) return { ref: undefined, next: end + 1 }
  if (!/^[0-9a-f]{40} ./s.test(line)) throw new BadGitData(`${path} has a bad line at byte ${start}`)
  return { ref: [line.slice(nameOffset), line.slice(0, nameOffset - 1) as Oid], next: end + 1 }
}

export function* parsePackedRefs(path: string, bytes: Uint8Array): Steps<SortedMap<Oid>> {
  const refs = new SortedMap<Oid>()
  for (let start = 0; start < bytes.length;) {
    const { ref, next } = lineAt(path, bytes, start)
    yield ref && refs.set(...ref)
    start = next
  }
  return refs
}

export function* formatPackedRefs(refs: SortedMap<Oid>): Steps<string> {
  const lines = [header]
  for (const [name, oid] of refs.entries("")) yield void lines.push(`${oid} ${name}\n`)
  return lines.join("")
}

/** Finds refs by halving the file, without parsing the rest. Nothing unless it says that it is sorted. */
export const searchPackedRefs = (path: string, bytes: Uint8Array): SortedView<Oid> | undefined => {
  const first = bytes.indexOf(newline) + 1
  if (!/^# pack-refs with:.* sorted[ \n]/.test(decodeUtf8Lossy(bytes, 0, first))) return undefined
  const lineStart = (offset: number) => bytes.lastIndexOf(newline, offset - 1) + 1

  function* from(least: string): Generator<[string, Oid]> {
    let [low, high] = [first, bytes.length]
    while (low < high) {
      const middle = lineStart((low + high) >>> 1)
      const start = bytes[middle] === caret && middle > low ? lineStart(middle - 1) : middle
      const { ref, next } = lineAt(path, bytes, start)
      if (ref === undefined || byteOrder(ref[0], least) < 0) low = next
      else high = start
    }
    while (low < bytes.length) {
      const { ref, next } = lineAt(path, bytes, low)
      if (ref !== undefined) yield ref
      low = next
    }
  }

  return {
    get: (wanted) => {
      const [found] = from(wanted)
      return found?.[0] === wanted ? found[1] : undefined
    },
    *entries(prefix, after = "") {
      for (const ref of from(byteOrder(after, prefix) > 0 ? after : prefix)) {
        if (!ref[0].startsWith(prefix)) return
        if (byteOrder(ref[0], after) > 0) yield ref
      }
    },
  }
}

/** Parses no more than it must. */
export function* viewPackedRefs(path: string, bytes: Uint8Array): Steps<SortedView<Oid>> {
  return searchPackedRefs(path, bytes) ?? (yield* parsePackedRefs(path, bytes))
}
