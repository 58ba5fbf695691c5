/**
 * A backup of a running node. The log is copied first, so the copy's Git holds all that its log speaks of. What Git holds
 * beyond that, a restored node takes in as it does any other program's writes.
 */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { Backup, BackupOptions } from "../../api/hosting.ts"
import { checked } from "../../api/input.ts"
import type { SapwoodError } from "../../core/errors.ts"
import { orNeedsHome } from "./home.ts"
import type { Hosting } from "./hosting.ts"

const checkedOptions = checked(Schema.Struct({ path: Schema.NonEmptyString }), "options")

export const backUp = Effect.fnUntraced(function* ({ registry, home }: Hosting, options: BackupOptions) {
  const { path } = yield* checkedOptions(options)
  const draft = yield* (yield* orNeedsHome(home, "`backup`")).beginBackup(path)
  const stored = (yield* registry.store.list).map(registry.repository)
  for (const { quarantines } of stored) yield* quarantines.keepObjects
  yield* draft.copyLog
  for (const [done, { id, lock }] of stored.entries()) {
    options.onProgress?.({ done, total: stored.length })
    yield* draft.copyRepository(id, (step) => lock.withPermit(step))
  }
  return { ...(yield* draft.complete), repositories: stored.length }
}, Effect.scoped) satisfies (hosting: Hosting, options: BackupOptions) => Effect.Effect<Backup, SapwoodError>
