/**
 * Format 1 wrote a large batch in parts, each with notes of what it replaced, and committed it by removing a marker.
 * A home that was killed in between still has the marker.
 */
import type { Level } from "level"

const markerKey = "t"
const notesRange = { gte: "u", lt: "v" }
const notesPerBatch = 512

/** If this is cut short, it can be run again. */
export const undoUnfinishedBatch = async (database: Level): Promise<void> => {
  const id = await database.get(markerKey)
  const [addedPrefix, replacedPrefix] = [`u${id}+`, `u${id}=`]
  const notes = database.iterator(notesRange)
  try {
    for (let page; id !== undefined && (page = await notes.nextv(notesPerBatch)).length > 0;) {
      const batch = database.batch()
      for (const [key, value] of page) {
        if (key.startsWith(replacedPrefix)) batch.put(key.slice(replacedPrefix.length), value)
        if (key.startsWith(addedPrefix)) for (const added of JSON.parse(value) as string[]) batch.del(added)
      }
      await batch.write({ sync: true })
    }
  } finally {
    await notes.close()
  }
  await database.del(markerKey, { sync: true })
  await database.clear(notesRange)
}
