/** Has Git check and index a pack that is too large to hold in memory. */
import { rmSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { FetchFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import { limits } from "../../core/limits.ts"
import { listIfPresent, onDisk, syncPaths } from "../files.ts"
import {
  failureOfGit,
  type GitCall,
  type GitExit,
  type GitFailure,
  gitFailure,
  type GitProgram,
} from "./git-program.ts"
import { packRefused } from "../../adapters/git-rules.ts"
import { objectsPath } from "./layout.ts"
import { type ReadPack, scanPack } from "./packs/scan.ts"
import type { GitView } from "./received-objects.ts"
import { readRange } from "./windowed-file.ts"

// To add up a pack's sizes means reading it again, so that is done only if Git takes this long over its deltas.
const suspiciousAfterMs = 3000
const unsyncedMaxBytes = 16 * 1024 * 1024

// With the option below, this means that the pack leads to stored objects too.
const notSelfContainedStatus = 1

const indexPackCall = (view: GitView): GitCall => ({
  repository: view.repository,
  // As in Git's own clone, every object must parse and every link must lead to an object of its type. `--strict` would
  // add the rules of `fsck`, which grow with each version, and which old histories break and other nodes do not apply.
  command: ["index-pack", "--stdin", "--fix-thin", "--check-self-contained-and-connected"],
  // Git would stream a blob past this threshold, and so never meet the limit on what it allocates.
  settings: ["core.bigFileThreshold=1024g", "core.deltaBaseCacheLimit=32m"],
  environment: { ...view.environment, GIT_ALLOC_LIMIT: String(limits.objectSizeMaxBytes + 1) },
})

/** Tells our own failures from the sender's. */
const judgeIndexing = (call: GitCall, exit: GitExit): Effect.Effect<void, FetchFailed | GitFailure> => {
  if (exit.status === 0 || exit.status === notSelfContainedStatus) return Effect.void
  const lastLine = exit.errorText.split("\n").at(-1) ?? ""
  if (lastLine.startsWith("fatal: attempting to allocate")) {
    return Effect.fail(packRefused({ reason: "too-large", message: "an object is too large" }))
  }
  const failure = gitFailure(call, { ...exit, errorText: lastLine })
  if (exit.status === null || failure.reason === "full" || failure.reason === "read-only")
    return Effect.fail(failure)
  const reason = lastLine.startsWith("fatal: did not receive expected object") ? "incomplete" : "protocol"
  const message = exit.errorText
    .replace(/^(fatal|error): /gm, "")
    .replace(/\p{Cc}+/gu, "; ")
    .slice(-300)
  return Effect.fail(packRefused({ reason, message }))
}

/** Refuses a pack that says it inflates past a limit. Git will name any other fault in its own words. */
export const checkInflatedSize = (read: ReadPack): Effect.Effect<void, FetchFailed> =>
  Stream.fromAsyncIterable(scanPack(read), (error) => error).pipe(
    Stream.runDrain,
    Effect.catch((error) =>
      error instanceof BadGitData && error.reason === "too-large" ? packRefused(error) : Effect.void,
    ),
  )

export const refuseWhenOverdue: Effect.Effect<never, FetchFailed> = Effect.andThen(
  Effect.sleep(limits.packIndexingMaxMs),
  () => Effect.fail(packRefused({ reason: "too-large", message: "it takes too long to index" })),
)

export interface Indexer {
  /** Waits until there is room. */
  readonly feed: (chunks: readonly Uint8Array[]) => Effect.Effect<void, FetchFailed | GitFailure>
  readonly finish: Effect.Effect<void, FetchFailed | GitFailure>
}

export const startGitIndexer = Effect.fnUntraced(function* (
  program: GitProgram,
  view: GitView,
): Effect.fn.Return<Indexer, GitFailure, Scope.Scope> {
  const call = indexPackCall(view)
  const ourFailure = (error: unknown) => failureOfGit("index a pack", error)
  const packs = `${objectsPath(view.repository)}/pack`
  const unfinished = () =>
    listIfPresent(packs).flatMap((name) => (name.startsWith("tmp_") ? [`${packs}/${name}`] : []))
  yield* Effect.addFinalizer(() =>
    Effect.ignore(Effect.try(() => unfinished().forEach((path) => rmSync(path)))),
  )
  const git = yield* Effect.mapError(program.start(call), ourFailure)
  // Git echoes whatever follows the pack, and would wait for that to be read.
  yield* Effect.forkScoped(Effect.ignore(Stream.runDrain(git.output)))

  // Git syncs the pack only at its end, and would wait there for all of it to be written.
  let [syncedAhead, unsyncedBytes] = [Promise.resolve(), 0]
  const syncAhead = (chunks: readonly Uint8Array[]): void => {
    for (const { length } of chunks) unsyncedBytes += length
    if (unsyncedBytes < unsyncedMaxBytes) return
    unsyncedBytes = 0
    syncedAhead = syncedAhead.then(() => syncPaths(unfinished()))
    syncedAhead.catch(() => undefined)
  }

  const watch = Effect.gen(function* () {
    yield* Effect.sleep(suspiciousAfterMs)
    let path: string | undefined
    yield* checkInflatedSize((offset, length) => readRange((path ??= unfinished()[0] ?? ""), offset, length))
    return yield* refuseWhenOverdue
  })
  const finish = git.endInput().pipe(
    Effect.andThen(Effect.mapError(git.exit, ourFailure)),
    Effect.flatMap((exit) => judgeIndexing(call, exit)),
    Effect.raceFirst(watch),
    // A system may report a failed write to the first sync alone.
    Effect.andThen(onDisk("index a pack", () => syncedAhead)),
  )
  return {
    feed: (chunks) =>
      Effect.flatMap(git.write(chunks), (isRead) => (isRead ? Effect.sync(() => syncAhead(chunks)) : finish)),
    finish,
  }
})
