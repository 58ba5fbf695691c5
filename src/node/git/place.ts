import type * as Effect from "effect/Effect"
import type * as Semaphore from "effect/Semaphore"
import type { Oid } from "../../core/ids.ts"
import type { GitProgram } from "./git-program.ts"
import type { GitUser } from "../../ports/git-store.ts"
import type { ObjectDirectory } from "./object-directory.ts"
import type { ObjectJournal } from "./object-journal.ts"
import type { PackCaches } from "./pack-file.ts"
import type { PackedRefs } from "./packed-refs.ts"
import type { RecentObjects } from "./recent-objects.ts"
import type { Scratch } from "./scratch.ts"

/** What is kept in memory of a repository in use. It may be dropped at any time. */
export interface Remembered {
  readonly objects: ObjectDirectory
  readonly packed: PackedRefs
  /** Ids that a ref has named. For as long as Git keeps one, it keeps all that it leads to. */
  named?: Set<Oid>
  /** How much more of large objects may be written before the loose ones are weighed. Unset until one is written. */
  roomBytes?: number
  isMaintaining?: boolean
}

/** One repository's place in a store. */
export interface Place {
  readonly path: string
  readonly git: GitProgram
  readonly user: GitUser
  readonly scratch: Scratch
  readonly journal: ObjectJournal
  readonly recent: RecentObjects
  readonly packCaches: PackCaches
  /** Lets one repack run at a time in the whole store. */
  readonly repacking: Semaphore.Semaphore
  /** Held while this repository's objects are rewritten, which would make its folder again if that were removed. */
  readonly rewriting: Semaphore.Semaphore
  /** Starts work that nobody waits for. Closing the store ends it. */
  readonly inBackground: (work: Effect.Effect<void>) => Effect.Effect<void>
  readonly remembered: () => Remembered
  readonly forget: () => void
  /** Runs work on the refs, alone. `unsynced` holds the paths that it has changed since they were last synced. */
  readonly withRefs: <A>(work: (unsynced: Set<string>) => Promise<A>) => Promise<A>
}
