/** Measuring and copying folders whose files may come and go meanwhile. */
import { constants, lstatSync, mkdirSync, readdirSync, statSync } from "node:fs"
import { copyFile } from "node:fs/promises"
import { dirname, join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { Steps } from "../../core/git/steps.ts"
import { errorCode, ifPresent, onDisk, syncPaths } from "../files.ts"
import { runPaced } from "../pacing.ts"

type Stored<A> = Effect.Effect<A, StorageFailed>

interface Entry {
  /** From the root, which is the empty name. */
  readonly name: string
  readonly kind: "folder" | "file" | "other"
  readonly diskBytes: number
}

const [blockSizeBytes, copiesAtOnce] = [512, 16]

function* walk(root: string, isWanted: (name: string) => boolean): Steps<Entry[]> {
  const [entries, pending] = [[] as Entry[], [""]]
  for (let name; (name = pending.pop()) !== undefined; yield) {
    const path = join(root, name)
    // A link to a file stands for that file. One to a folder is followed only at the root, since it could lead in a circle.
    const status = ifPresent(() => statSync(path))
    const isFolder = status?.isDirectory() && (name === "" || ifPresent(() => lstatSync(path))?.isDirectory())
    if (status === undefined) continue
    const kind = isFolder ? "folder" : status.isFile() ? "file" : "other"
    entries.push({ name, kind, diskBytes: status.blocks * blockSizeBytes })
    for (const child of (isFolder && ifPresent(() => readdirSync(path))) || [])
      if (isWanted(join(name, child))) pending.push(join(name, child))
  }
  return entries
}

/** Folders come before what they hold. */
const entriesUnder = (root: string, isWanted: (name: string) => boolean = () => true): Stored<Entry[]> =>
  onDisk(`read ${root}`, () => runPaced(walk(root, isWanted)))

/** As `du` counts. */
export const diskBytesUnder = (root: string): Stored<number> =>
  Effect.map(entriesUnder(root), (entries) => entries.reduce((sum, { diskBytes }) => sum + diskBytes, 0))

/** Gives whether the file was there. Where the file system can, the two share their blocks. */
export const copyIfPresent = (from: string, to: string): Stored<boolean> =>
  Effect.uninterruptible(
    onDisk(`copy ${from} to ${to}`, async () => {
      mkdirSync(dirname(to), { recursive: true })
      try {
        await copyFile(from, to, constants.COPYFILE_FICLONE)
        return true
      } catch (error) {
        if (errorCode(error) === "ENOENT") return false
        throw error
      }
    }),
  )

/** Gives those of the files that were gone. */
export const copyFiles = (from: string, to: string, names: readonly string[]): Stored<string[]> =>
  Effect.filter(
    names,
    (name) => Effect.map(copyIfPresent(join(from, name), join(to, name)), (wasThere) => !wasThere),
    { concurrency: copiesAtOnce },
  )

export const copyTree = Effect.fnUntraced(function* (
  from: string,
  to: string,
  isWanted?: (name: string) => boolean,
): Effect.fn.Return<void, StorageFailed> {
  const entries = yield* entriesUnder(from, isWanted)
  const named = (wanted: Entry["kind"]) =>
    entries.filter(({ kind }) => kind === wanted).map(({ name }) => name)
  for (const name of named("folder"))
    yield* onDisk(`create ${to}`, async () => mkdirSync(join(to, name), { recursive: true }))
  yield* copyFiles(from, to, named("file"))
})

export const syncTree = (root: string): Stored<void> =>
  Effect.flatMap(entriesUnder(root), (entries) =>
    Effect.uninterruptible(
      onDisk(`write ${root}`, () => syncPaths(entries.map(({ name }) => join(root, name)))),
    ),
  )
