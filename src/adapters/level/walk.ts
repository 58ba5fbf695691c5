/** Runs the core's walks, which read at once, over a database, which does not: it loads what each step names. */
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { Steps } from "../../core/git/steps.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import type { ObjectInfo } from "../../ports/git-store.ts"
import { layeredSource } from "../git-rules.ts"
import type { WalkOptions } from "../git/repository-data.ts"
import { inDatabase } from "./database.ts"
import type { LevelObjects } from "./objects.ts"
import type { PageEntry } from "./pages.ts"

const stepsPerTurn = 1024

const isStructure = ({ type, sizeBytes }: ObjectInfo) =>
  type !== "blob" && sizeBytes <= limits.structureSizeMaxBytes

/** Without `objects`, nothing is stored. */
export const walkInDatabase = Effect.fnUntraced(function* <A>(
  objects: LevelObjects | undefined,
  start: (source: ObjectSource) => Steps<A>,
  { ahead = new Map(), reads = isStructure }: WalkOptions = {},
): Effect.fn.Return<A, StorageFailed> {
  const named = new Map<Oid, PageEntry | undefined>()
  const absent = new Set<Oid>()
  const entryOf = (oid: Oid) => {
    if (!named.has(oid)) throw new Error(`A walk read ${oid} without naming it first.`)
    return named.get(oid)
  }
  const stored: ObjectSource = {
    read: (oid, sizeMaxBytes) => {
      const entry = entryOf(oid)
      return entry?.data && entry.sizeBytes <= sizeMaxBytes
        ? { oid, type: entry.type, data: entry.data }
        : undefined
    },
    info: (oid) => {
      const entry = entryOf(oid)
      return entry && { type: entry.type, sizeBytes: entry.sizeBytes }
    },
  }
  const unknown = () => [...named].flatMap(([oid, entry]) => (entry || absent.has(oid) ? [] : oid))
  const lackingData = () =>
    [...named.values()].flatMap((entry) => (entry && !entry.data && reads(entry) ? entry : []))

  const load = async (from: LevelObjects) => {
    const oids = unknown()
    const found = await from.load(oids)
    for (const oid of oids) {
      named.set(oid, found.get(oid))
      if (!found.has(oid)) absent.add(oid)
    }
    const large = lackingData()
    const data = await from.loadData(large)
    large.forEach((entry, index) => named.set(entry.oid, { ...entry, data: data[index] }))
  }

  const steps = start(layeredSource(ahead, stored))
  for (let count = 1; ; count++) {
    const step = steps.next()
    if (step.done) return step.value
    if (count % stepsPerTurn === 0) yield* Effect.yieldNow
    if (!step.value) continue
    named.clear()
    for (const oid of step.value) if (!ahead.has(oid)) named.set(oid, objects?.cached(oid))
    if (objects && unknown().length + lackingData().length > 0)
      yield* inDatabase("read Git objects", () => load(objects))
  }
})
