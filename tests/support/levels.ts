import * as Effect from "effect/Effect"
import { Level } from "level"
import { MemoryLevel } from "memory-level"
import type { LevelDatabase } from "../../src/storage/level.ts"
import { scopedDirectory } from "./scoped.ts"

export const scopedLevel = Effect.flatMap(scopedDirectory, (directory) =>
  Effect.acquireRelease(
    Effect.sync(() => new Level(directory)),
    (database) => Effect.promise(() => database.close()),
  ),
)

/** Like IndexedDB, it has no `getSync`, and a scan that overlaps a write sees some of each. It counts what is read. */
export const snapshotlessLevel = (): LevelDatabase & { reads: { count: number; sizeBytes: number } } => {
  const database = new MemoryLevel<string, string>()
  const reads = { count: 0, sizeBytes: 0 }
  const counted = (values: unknown[]) => {
    reads.count += Number(values.length > 0)
    for (const value of values) reads.sizeBytes += (value as string | undefined)?.length ?? 0
  }
  const getMany = async (keys: string[], options: object) => {
    const values = await database.getMany(keys, options)
    counted(values)
    return values
  }
  const scan = async (options: object): Promise<[unknown, unknown][]> => {
    const entries = await database.iterator(options).all()
    const later = entries.splice(Math.ceil(entries.length / 2)).map(([key]) => key)
    await new Promise(setImmediate)
    const values = await database.getMany(later, options)
    const all = [...entries, ...later.map((key, index): [string, unknown] => [key, values[index]])]
    counted([undefined, ...all.map(([, value]) => value)])
    return all
  }
  return {
    reads,
    getMany,
    open: () => database.open(),
    batch: (operations, options) => database.batch(operations as never, options),
    iterator: (options) => ({
      all: () => scan(options),
      nextv: (size) => scan({ ...options, limit: size }),
      close: async () => {},
    }),
    clear: (options) => database.clear(options),
  }
}
