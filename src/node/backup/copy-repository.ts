/** Copies a bare repository that is in use: its refs first, so that the objects that are copied hold all that they name. */
import { rmSync, statSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import { ifPresent, listIfPresent, onDiskNow } from "../files.ts"
import { objectsPath } from "../git/layout.ts"
import { copyFiles, copyTree, syncTree } from "./trees.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>

const isLock = (name: string): boolean => name.endsWith(".lock")

/** `git pack-refs` writes its file before it removes a loose ref, so that file comes after them. */
const copyAllButObjects = (from: string, to: string): Stored<void> =>
  Effect.andThen(
    copyTree(join(from, "refs"), join(to, "refs"), (name) => !isLock(name)),
    copyTree(from, to, (name) => !isLock(name) && name !== "refs" && name !== "objects"),
  )

const looseOrAlternates = /^([0-9a-f]{2}(\/[0-9a-f]{38})?|info(\/alternates)?)$/

/** A repack puts the new pack in place before it removes what that replaces. So what is found gone is in the next listing. */
const copyPacks = Effect.fnUntraced(function* (from: string, to: string) {
  const tried = new Set<string>()
  for (let isSettled = false; !isSettled;) {
    const listed = yield* onDiskNow(`read ${from}`, () => listIfPresent(from))
    const packs = listed.flatMap((name) => /^((?!tmp_)[\w-]+)\.idx$/.exec(name)?.[1] ?? [])
    isSettled = true
    for (const pack of packs.filter((name) => !tried.has(name))) {
      const files = [`${pack}.pack`, `${pack}.idx`]
      tried.add(pack)
      if ((yield* copyFiles(from, to, files)).length === 0) continue
      yield* onDiskNow(`write ${to}`, () => files.forEach((name) => rmSync(join(to, name), { force: true })))
      isSettled = false
    }
  }
})

const copyObjects = Effect.fnUntraced(function* (from: string, to: string) {
  yield* copyTree(from, to, (name) => name === "pack" || looseOrAlternates.test(name))
  yield* copyPacks(join(from, "pack"), join(to, "pack"))
})

/** No object may be pruned meanwhile. A repository that is removed meanwhile is left out. */
export const copyRepository = Effect.fnUntraced(function* (
  from: string,
  to: string,
  whileStill: <A>(step: Stored<A>) => Stored<A>,
): Effect.fn.Return<void, StorageFailed> {
  const identity = onDiskNow(`read ${from}`, () => ifPresent(() => statSync(from))?.ino)
  const before = yield* whileStill(Effect.tap(identity, copyAllButObjects(from, to)))
  yield* copyObjects(objectsPath(from), objectsPath(to))
  if ((yield* identity) === before) return yield* syncTree(to)
  yield* onDiskNow(`remove ${to}`, () => rmSync(to, { recursive: true, force: true }))
})
