/** Reads the refs of a repository from its files, loose and packed. */
import { readdirSync, readFileSync, type Stats, statSync } from "node:fs"
import { byteOrder } from "../../core/bytes.ts"
import { viewPackedRefs } from "../../core/git/packed-refs-file.ts"
import { isStorableRefName } from "../../core/git/ref-name.ts"
import { type RefValue, resolveRef } from "../../core/git/ref-value.ts"
import { runToEnd, type Steps } from "../../core/git/steps.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { SortedMap, type SortedView } from "../../core/sorted-map.ts"
import { ifPresent, readIfPresent } from "../files.ts"
import { isSpelledOtherwise } from "./ref-spelling.ts"

export const statusOf = (path: string): Stats | undefined =>
  ifPresent(() => statSync(path, { throwIfNoEntry: false }))

export const hasLooseRef = (repository: string, name: string): boolean =>
  statusOf(`${repository}/${name}`)?.isFile() === true && !isSpelledOtherwise(repository, name)

const readRefFile = (repository: string, name: string): RefValue | null | undefined => {
  const text = readIfPresent(`${repository}/${name}`)?.replace(/[\t\n\r ]+$/, "")
  if (text === undefined) return undefined
  if (!text.startsWith("ref:")) return parseOid(text) ?? null
  const symbolic = text.slice("ref:".length).trimStart()
  return isStorableRefName(symbolic) ? { symbolic } : null
}

/** `null` for a file that holds no ref. It still hides a packed ref of its name, which would be out of date. */
const readLooseRef = (repository: string, name: string): RefValue | null | undefined => {
  const value = readRefFile(repository, name)
  return value === undefined || isSpelledOtherwise(repository, name) ? undefined : value
}

/** The names of all the files under a prefix that ends in `/`. */
export function* filesUnder(repository: string, prefix: string): Generator<string> {
  const top = prefix.slice(0, -1)
  const isThere = statusOf(`${repository}/${top}`)?.isDirectory() && !isSpelledOtherwise(repository, top)
  const pending = isThere ? [prefix] : []
  for (let directory; (directory = pending.pop());) {
    const path = `${repository}/${directory}`
    for (const entry of ifPresent(() => readdirSync(path, { withFileTypes: true })) ?? []) {
      if (entry.isDirectory()) pending.push(`${directory}${entry.name}/`)
      else yield directory + entry.name
    }
  }
}

export function* looseRefsUnder(repository: string, prefix: string): Generator<string> {
  for (const name of filesUnder(repository, prefix)) if (isStorableRefName(name)) yield name
}

/** `loose` is what the ref's own file held, for a caller that has read it. */
export const resolveOnDisk = (
  repository: string,
  packed: SortedView<Oid>,
  name: string,
  loose = readLooseRef(repository, name),
): Oid | undefined => {
  const valueOf = (of: string, own: typeof loose) => (own === undefined ? packed.get(of) : (own ?? undefined))
  return resolveRef(valueOf(name, loose), (next) => valueOf(next, readLooseRef(repository, next)))
}

type Loose = Iterable<readonly [name: string, value: ReturnType<typeof readLooseRef>]>

function* looseValuesUnder(repository: string, prefix: string): Loose {
  for (const name of looseRefsUnder(repository, prefix)) yield [name, readRefFile(repository, name)]
}

type Sorted<Value> = Iterator<[name: string, value: Value], unknown>

/** Each call moves the least of the remaining names into `found`, and gives whether there was one. */
const merging = (
  loose: Sorted<Oid | null>,
  packed: Sorted<Oid>,
  found: Map<string, Oid>,
): (() => boolean) => {
  let left = loose.next()
  let right = packed.next()
  return () => {
    const order = left.done ? 1 : right.done ? -1 : byteOrder(left.value[0], right.value[0])
    const least = order <= 0 ? left : right
    if (least.done) return false
    if (least.value[1] !== null) found.set(least.value[0], least.value[1])
    if (order <= 0) left = loose.next()
    if (order >= 0) right = packed.next()
    return true
  }
}

const refsPerStep = 256

/** The refs under a prefix that ends in `/`, in byte order. */
export function* listRefs(
  repository: string,
  packed: SortedView<Oid>,
  prefix: string,
  loose = looseValuesUnder(repository, prefix),
): Steps<Map<string, Oid>> {
  const own = new SortedMap<Oid | null>()
  for (const [name, value] of loose)
    yield own.set(name, resolveOnDisk(repository, packed, name, value) ?? null)
  const found = new Map<string, Oid>()
  const addNext = merging(own.entries(prefix), packed.entries(prefix), found)
  for (let count = 1; addNext(); count++) if (count % refsPerStep === 0) yield
  return found
}

/** For a process that does not own the home. Loose refs come first, because the owner packs one before removing it. */
export const listRefsFromOutside = (repository: string, prefix: string): Map<string, Oid> => {
  const loose = [...looseValuesUnder(repository, prefix)]
  const path = `${repository}/packed-refs`
  const bytes = (statusOf(path) && ifPresent(() => readFileSync(path))) ?? Buffer.alloc(0)
  return runToEnd(listRefs(repository, runToEnd(viewPackedRefs(path, bytes)), prefix, loose))
}
