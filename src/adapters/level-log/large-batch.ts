/**
 * LevelDB builds a batch in one buffer, and to grow a large one holds the event loop. So a large batch is written in
 * parts, each with notes of what it replaces. It counts once its marker is gone: while that is there, it is undone.
 */
import { randomUUID } from "node:crypto"
import type { Level } from "level"
import type { Steps } from "../../core/git/steps.ts"
import { settleAll } from "../../host/files.ts"
import { runPaced } from "../pacing.ts"

export type Change = readonly [key: string, value: string | undefined]

/** Writes changes atomically and durably. */
type Write = (changes: readonly Change[]) => Promise<void>

/** Lengths are in characters of keys and values. A batch up to this one is written whole. */
export const wholeLengthMax = 6 * 1024 * 1024
// Short parts die young, which keeps garbage collections short too.
const partLengthMax = 2 * 1024 * 1024
const changesPerNote = 512
const changesPerStep = 64

// All of these sort after the events and the rows.
const markerKey = "t"
const notesRange = { gte: "u", lt: "v" }
// With an id for each batch, notes that a crash has left behind mean nothing to a later one.
const addedPrefix = (id: string): string => `u${id}+`
const replacedPrefix = (id: string): string => `u${id}=`

const lengthOf = (change: Change): number => change[0].length + (change[1]?.length ?? 0)

export const lengthOfAll = (changes: readonly Change[]): number =>
  changes.reduce((sum, change) => sum + lengthOf(change), 0)

/** Takes changes until they pass `lengthMax`. Gives whether they did. */
export function* take(from: Iterator<Change, unknown>, part: Change[], lengthMax: number): Steps<boolean> {
  for (let length = 0; length <= lengthMax;) {
    const next = from.next()
    if (next.done) return false
    length += lengthOf(next.value)
    if (part.push(next.value) % changesPerStep === 0) yield
  }
  return true
}

/** Notes mean nothing once the marker is gone. */
export const clearNotes = (database: Level): Promise<void> => database.clear(notesRange)

const keyOf = (change: Change): string => change[0]

/** The notes of what some changes replace, and then the changes. `number` tells their note from the batch's others. */
const withNotes = async (
  database: Level,
  id: string,
  number: number,
  changes: Change[],
): Promise<Change[]> => {
  const keys = changes.map(keyOf)
  const former = await database.getMany(keys)
  const added = keys.filter((_, index) => former[index] === undefined)
  const notes: Change[] = [[addedPrefix(id) + number, JSON.stringify(added)]]
  keys.forEach(
    (key, index) => former[index] !== undefined && notes.push([replacedPrefix(id) + key, former[index]]),
  )
  return notes.concat(changes)
}

/** The batch with its notes, cut into parts. */
async function* partsOf(
  database: Level,
  id: string,
  first: Change[],
  rest: Iterator<Change, unknown>,
): AsyncGenerator<Change[]> {
  let [part, length, noteCount]: [Change[], number, number] = [[[markerKey, id]], 0, 0]
  for (let taken = first; taken.length > 0; await runPaced(take(rest, (taken = []), partLengthMax / 4))) {
    for (let start = 0; start < taken.length; start += changesPerNote) {
      const changes = await withNotes(database, id, noteCount++, taken.slice(start, start + changesPerNote))
      part.push(...changes)
      if ((length += lengthOfAll(changes)) <= partLengthMax) continue
      yield part
      ;[part, length] = [[], 0]
    }
  }
  if (part.length > 0) yield part
}

/** `first` is what has been taken of the batch already. Each part is made while the one before it is written. */
export const writeInParts = async (
  database: Level,
  write: Write,
  first: Change[],
  rest: Iterator<Change, unknown>,
): Promise<void> => {
  const parts = partsOf(database, randomUUID(), first, rest)
  for (let next = await parts.next(); !next.done;) {
    const coming = parts.next()
    await settleAll([write(next.value), coming])
    next = await coming
  }
  await write([[markerKey, undefined]])
}

/** Does nothing unless a batch was left unfinished. If this is cut short too, it can be run again. */
export const undoUnfinished = async (database: Level, write: Write): Promise<void> => {
  const id = database.getSync(markerKey)
  if (id === undefined) return
  const changesFor = ([key, value]: [string, string]): Change[] =>
    key.startsWith(addedPrefix(id))
      ? (JSON.parse(value) as string[]).map((added) => [added, undefined])
      : [[key.slice(replacedPrefix(id).length), value]]
  const notes = database.iterator({ gte: `u${id}`, lt: `u${id}~`, highWaterMarkBytes: 1024 * 1024 })
  try {
    for (let page; (page = await notes.nextv(changesPerNote)).length > 0;)
      await write(page.flatMap(changesFor))
  } finally {
    await notes.close()
  }
  await write([[markerKey, undefined]])
  await clearNotes(database)
}
