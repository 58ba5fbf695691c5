/** The operations of each object, and the commits in its history that are none. */
import * as Effect from "effect/Effect"
import type { Entry } from "../../core/cob/operation.ts"
import type { Oid } from "../../core/ids.ts"
import type { Read } from "../log/checked-log.ts"
import { repositoryTable, type Rows } from "../log/table.ts"
import type { ObjectKey } from "./objects.ts"

export const entries = repositoryTable<readonly [...ObjectKey, Oid], Entry>("entry")

export const entryOf = (rows: Rows, key: ObjectKey, id: Oid): Read<Entry | undefined> =>
  entries.get(rows, [...key, id])

export const entriesOf = (rows: Rows, key: ObjectKey): Read<Map<Oid, Entry>> =>
  Effect.map(entries.values(rows, key), (found) => new Map(found.map((entry) => [entry.id, entry])))
