/** Fills an empty folder with a copy of a home. The copy is marked as restored, however it later gets into use. */
import { chmodSync, existsSync, mkdirSync, realpathSync, renameSync, rmdirSync, statSync } from "node:fs"
import { rm } from "node:fs/promises"
import { basename, dirname, join, relative, resolve, sep } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { InvalidInput, type SapwoodError, type StorageFailed } from "../../core/errors.ts"
import { listIfPresent, onDisk, onDiskNow, syncPaths, writeAtomically } from "../files.ts"
import { type HomePaths, homePaths } from "../home/home.ts"
import { copyTree, syncTree } from "./trees.ts"

export interface NewHome {
  /** Where to write. It is removed with the scope. */
  readonly draft: HomePaths
  /** Adds the keys, and moves all into place. The caller has synced what it wrote. */
  readonly complete: Effect.Effect<void, StorageFailed>
}

/** The folder itself may be a mount point, or the only one that a service may write to, so the draft lies inside it. */
const draftName = "unfinished"

export const restoredMarkOf = ({ sapwood }: HomePaths): string => join(sapwood, "restored")

const markText = "This home is a copy. Sapwood signs no refs in it until `rad restore --finish`.\n"

const withLinksResolved = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(realpathSync(dirname(path)), basename(path))

const refusalOf = (root: string, source: string): string | undefined => {
  // It may stand for a disk that is not mounted.
  if (!existsSync(dirname(root)))
    return `There is no folder ${dirname(root)}. Make it, or choose another place.`
  if (relative(withLinksResolved(source), withLinksResolved(root)).split(sep)[0] !== "..")
    return `${root} lies inside ${source}, which is to be copied. Choose a folder outside it.`
  if (existsSync(root) && !statSync(root).isDirectory())
    return `${root} is a file. Choose a new folder: nothing is overwritten.`
  const held = listIfPresent(root).filter((name) => name !== "lost+found")
  if (held.includes(draftName))
    return `${root} holds a copy that is under way or was cut short. Remove it, or choose another folder.`
  return held.length > 0 ? `${root} is not empty. Choose a new folder: nothing is overwritten.` : undefined
}

export const beginNewHome = Effect.fnUntraced(function* (
  path: string,
  source: HomePaths,
): Effect.fn.Return<NewHome, SapwoodError, Scope.Scope> {
  const [root, action] = [resolve(path), `write to ${path}`]
  const refusal = yield* onDiskNow(action, () => refusalOf(root, source.root))
  if (refusal !== undefined) return yield* new InvalidInput({ message: refusal })
  const draft = homePaths(join(root, draftName))
  const create = onDiskNow(action, () => {
    if (!existsSync(root)) mkdirSync(root)
    // It will hold the secret key and private repositories.
    chmodSync(root, 0o700)
    mkdirSync(draft.root)
  })
  yield* Effect.acquireRelease(create, () =>
    Effect.ignore(onDisk(action, () => rm(draft.root, { recursive: true, force: true }))),
  )
  yield* onDiskNow(action, () => mkdirSync(draft.sapwood, 0o700))

  const moveUp = (names: readonly string[]) => {
    for (const name of names) renameSync(join(draft.root, name), join(root, name))
    return syncPaths([root])
  }
  // Without keys it is no home, so they come last: a copy that is cut short is never taken for one.
  const complete = Effect.gen(function* () {
    yield* onDisk(action, () => writeAtomically(restoredMarkOf(draft), markText))
    yield* onDiskNow(action, () => mkdirSync(draft.keys, 0o700))
    yield* Effect.andThen(copyTree(source.keys, draft.keys), syncTree(draft.keys))
    yield* onDisk(action, async () => {
      await moveUp(listIfPresent(draft.root).filter((name) => name !== basename(draft.keys)))
      await moveUp([basename(draft.keys)])
      rmdirSync(draft.root)
      await syncPaths([root, dirname(root)])
    })
  })
  return { draft, complete: Effect.uninterruptible(complete) }
})
