/** A copy of a database that is in use. Its files cannot be copied: LevelDB replaces them at any time. */
import * as Effect from "effect/Effect"
import type { Level } from "level"
import type { StorageFailed } from "../../core/errors.ts"
import { onDisk } from "../files.ts"
import { openLevel, writeFormat } from "./open-database.ts"

const bytes = { keyEncoding: "view", valueEncoding: "view" } as const
const [entriesPerPage, pageSizeBytes] = [4096, 1024 * 1024]

/** An iterator reads a snapshot, so the copy is as of one moment. Nothing of it is synced. */
export const copyDatabase = Effect.fnUntraced(function* (database: Level, directory: string) {
  const step = <A>(work: () => Promise<A>) =>
    Effect.uninterruptible(onDisk(`copy the event log to ${directory}`, work))
  const closed = <A extends { close: () => Promise<void> }>(open: () => Promise<A>) =>
    Effect.acquireRelease(step(open), (opened) => Effect.ignore(step(() => opened.close())))
  const options = { ...bytes, highWaterMarkBytes: pageSizeBytes }
  const entries = yield* closed(async () => database.iterator<Uint8Array, Uint8Array>(options))
  const copy = yield* closed(() => openLevel(directory, true))
  for (let page; (page = yield* step(() => entries.nextv(entriesPerPage))).length > 0;) {
    const puts = page.map(([key, value]) => ({ type: "put", key, value }) as const)
    yield* step(() => copy.batch(puts, bytes))
  }
  yield* step(() => copy.close())
  yield* step(() => writeFormat(directory))
}, Effect.scoped) satisfies (database: Level, directory: string) => Effect.Effect<void, StorageFailed>
