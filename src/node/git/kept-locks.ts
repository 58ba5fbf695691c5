/**
 * A write keeps Git's locks across its commit, so a kill may leave them before anything records the write. Heartwood's
 * programs never remove a lock. A note in the scratch folder therefore tells the next opening where to look.
 */
import { existsSync, writeFileSync } from "node:fs"
import { basename, join } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../core/errors.ts"
import { namespaced, splitNamespaced } from "../../core/git/ref-name.ts"
import type { NodeId } from "../../core/ids.ts"
import { onDisk, onDiskNow } from "../files.ts"
import { clearOurLocks, keepGitLock } from "./git-lock.ts"
import type { Place } from "./place.ts"
import { lockableAmong } from "./refs.ts"
import type { Scratch } from "./scratch.ts"

/** The names are of one namespace. */
export const keepLocks = Effect.fnUntraced(function* (
  { path, scratch }: Place,
  names: readonly string[],
): Effect.fn.Return<void, StorageFailed, Scope.Scope> {
  const releases: (() => void)[] = []
  const releaseAll = onDiskNow(`write to ${path}`, () => releases.reverse().forEach((release) => release()))
  yield* Effect.addFinalizer(() => Effect.ignore(releaseAll))
  yield* onDisk(`write to ${path}`, async () => {
    const note = scratch.named(`locked-${basename(path)}-${splitNamespaced(names[0] ?? "")?.node}`)
    if (!existsSync(note)) writeFileSync(note, "")
    for (const name of lockableAmong(path, names)) releases.push(await keepGitLock(`${path}/${name}`))
  })
}, Effect.uninterruptible)

export const clearKeptLocks = (storage: string, scratch: Scratch): void => {
  for (const name of scratch.names()) {
    const [, repository, node] = /^locked-(\w+)-(\w+)$/.exec(name) ?? []
    if (repository) clearOurLocks(join(storage, repository), namespaced(node as NodeId, ""))
  }
}
