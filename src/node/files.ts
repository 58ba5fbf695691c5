/** Durable changes to files. */
import { randomUUID } from "node:crypto"
import {
  closeSync,
  existsSync,
  fsync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { basename, dirname, join } from "node:path"
import { promisify } from "node:util"
import * as Effect from "effect/Effect"
import { describeError, errorCode, storageFailure } from "../adapters/storage-failure.ts"
import type { StorageFailed } from "../core/errors.ts"

export { describeError, errorCode, storageFailure }

export const onDisk = <A>(action: string, work: () => Promise<A>): Effect.Effect<A, StorageFailed> =>
  Effect.tryPromise({ try: work, catch: (error) => storageFailure(action, error) })

export const onDiskNow = <A>(action: string, work: () => A): Effect.Effect<A, StorageFailed> =>
  Effect.try({ try: work, catch: (error) => storageFailure(action, error) })

/** Gives nothing if the path that `work` uses is not there, or cannot be. */
export const ifPresent = <A>(work: () => A): A | undefined => {
  try {
    return work()
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EISDIR", "ENAMETOOLONG"].includes(errorCode(error) ?? "")) return undefined
    throw error
  }
}

export const readIfPresent = (path: string): string | undefined => ifPresent(() => readFileSync(path, "utf8"))

export const listIfPresent = (directory: string): string[] => ifPresent(() => readdirSync(directory)) ?? []

const flush = promisify(fsync)

/** Waits for all, so that nothing is still at work when a failure is reported. */
export const settleAll = async (work: readonly Promise<unknown>[]): Promise<void> => {
  for (const result of await Promise.allSettled(work)) if (result.status === "rejected") throw result.reason
}

const syncPath = async (path: string): Promise<void> => {
  const descriptor = ifPresent(() => openSync(path, "r"))
  if (descriptor !== undefined) await flush(descriptor).finally(() => closeSync(descriptor))
}

/** Makes files and directories durable, side by side so that they share the disk's work. Absent ones are passed over. */
export const syncPaths = async (paths: Iterable<string>, atOnceMax = 32): Promise<void> => {
  const pending = [...paths]
  while (pending.length > 0) await settleAll(pending.splice(-atOnceMax).map(syncPath))
}

/** Writes a new file through to the disk. Its name is not durable until its directory is synced. */
export const writeSynced = async (
  path: string,
  content: Uint8Array | string,
  mode = 0o644,
): Promise<void> => {
  const descriptor = openSync(path, "wx", mode)
  try {
    writeFileSync(descriptor, content)
    await flush(descriptor)
  } finally {
    closeSync(descriptor)
  }
}

/** Makes a file appear whole and durably, or not at all. `place` gives the finished file its name. */
export const writeAtomically = async (
  path: string,
  content: Uint8Array | string,
  { mode = 0o644, place = renameSync, temporary = `${path}.${randomUUID()}.tmp` } = {},
): Promise<void> => {
  try {
    await writeSynced(temporary, content, mode)
    place(temporary, path)
  } finally {
    rmSync(temporary, { force: true })
  }
  await syncPath(dirname(path))
}

/** Clears away what a killed process left of writing a file. */
export const removeLeftovers = (path: string): void => {
  for (const name of listIfPresent(dirname(path))) {
    const isLeftover = /^(.*)\.[0-9a-f-]{36}\.tmp$/.exec(name)?.[1] === basename(path)
    if (isLeftover) rmSync(join(dirname(path), name), { force: true })
  }
}

/** Writes a file unless it exists, so that of two processes that race, both end up with the winner's. */
export const createOnce = async (
  path: string,
  content: () => Uint8Array | string,
  mode?: number,
): Promise<void> => {
  try {
    if (!existsSync(path)) await writeAtomically(path, content(), { mode, place: linkSync })
  } catch (error) {
    if (!existsSync(path)) throw error
  }
  removeLeftovers(path)
}
