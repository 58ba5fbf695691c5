import type { LevelDatabase } from "../adapters/level/database.ts"
import { levelLog } from "../adapters/level/event-log.ts"
import { levelGit } from "../adapters/level/git-store.ts"
import type { BuiltInStorage } from "../ports/storage.ts"

export { type LevelDatabase, levelGit, levelLog }

/** All of a node in one `abstract-level` database: its log, repositories and key. Close the node, then the database. */
export const levelStorage = (database: LevelDatabase): BuiltInStorage => ({
  log: levelLog(database),
  git: levelGit(database),
})
