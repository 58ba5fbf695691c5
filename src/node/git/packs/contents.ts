import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StorageFailed } from "../../../core/errors.ts"
import { BadGitData } from "../../../core/git/bad-data.ts"
import type { ObjectSource } from "../../../core/git/commit-walk.ts"
import { additionsOf } from "../../../core/git/reachable.ts"
import type { Oid } from "../../../core/ids.ts"
import type { PackRequest } from "../../../ports/git-store.ts"
import { onDisk, onDiskNow } from "../../files.ts"
import { runPaced } from "../../pacing.ts"
import { objectsPath } from "../layout.ts"
import { listPacks } from "../object-directory.ts"
import type { Contents } from "./assemble.ts"
import { openStoredEntries } from "./stored-packs.ts"

// Objects of one type are read together.
const typesInOrder = ["commit", "tag", "tree", "blob"]

/** What the wants lead to and the haves do not. Every have must be present. */
export const contentsFor = Effect.fnUntraced(function* (
  repository: string,
  source: ObjectSource,
  request: PackRequest,
): Effect.fn.Return<Contents, StorageFailed, Scope.Scope> {
  const action = `pack objects of ${repository}`
  const { found, formerVersions } = yield* onDisk(action, async () => {
    const additions = await runPaced(additionsOf(source, request))
    if (additions === undefined) throw new BadGitData("an object is missing")
    return additions
  })
  const oids = new Set<Oid>()
  for (const wanted of typesInOrder) for (const [oid, type] of found) if (type === wanted) oids.add(oid)
  const named = new Set(formerVersions.values())
  const stems = yield* onDiskNow(action, () => listPacks(objectsPath(repository)))
  const stored = yield* openStoredEntries(stems, (oid) => oids.has(oid) || named.has(oid))
  return { oids, similar: formerVersions, stored, source }
})
