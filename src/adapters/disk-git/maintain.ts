import { rmSync, statSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { listIfPresent, onDiskNow, storageFailure } from "../../host/files.ts"
import { gitFailure } from "../../host/git-program.ts"
import { objectsPath } from "./layout.ts"
import type { Place } from "./place.ts"

const packsMax = 24
const looseObjectsMax = 1024
// Ids spread evenly, so a few of the 256 directories tell how many objects are loose.
const sampledDirectories = ["00", "20", "40", "60", "80", "a0", "c0", "e0"]
// The repack of a process that was killed may still be at work.
const abandonedAfterMs = 60 * 60_000

const removeAbandoned = (packs: string): void => {
  for (const name of listIfPresent(packs).filter((name) => /^(tmp_|\.tmp-)/.test(name))) {
    const changedMs = statSync(`${packs}/${name}`, { throwIfNoEntry: false })?.mtimeMs ?? Infinity
    if (Date.now() - changedMs > abandonedAfterMs) rmSync(`${packs}/${name}`, { force: true })
  }
}

const hasPiledUp = (objects: string): boolean => {
  const sampled = sampledDirectories.flatMap((name) => listIfPresent(`${objects}/${name}`)).length
  const packs = listIfPresent(`${objects}/pack`).filter((name) => name.endsWith(".idx")).length
  return packs > packsMax || (sampled * 256) / sampledDirectories.length > looseObjectsMax
}

/** A geometric repack joins small packs and loose objects, reachable or not, and leaves large packs alone. */
export const maintain = Effect.fnUntraced(function* ({
  path,
  git,
}: Place): Effect.fn.Return<void, StorageFailed> {
  const action = `repack ${path}`
  const objects = objectsPath(path)
  yield* onDiskNow(action, () => removeAbandoned(`${objects}/pack`))
  if (!(yield* onDiskNow(action, () => hasPiledUp(objects)))) return
  const call = {
    repository: path,
    command: ["repack", "--geometric=2", "-d", "-n", "--quiet", "--no-write-bitmap-index"],
    settings: ["pack.threads=1", "pack.windowMemory=64m"],
  }
  const exit = yield* Effect.mapError(git.run(call), (error) => storageFailure(action, error))
  if (exit.status !== 0) return yield* gitFailure(call, exit)
})
