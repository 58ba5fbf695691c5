import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { StorageFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import { encodePack } from "../../core/git/pack.ts"
import { isWorthADelta, PackLayout } from "../../core/git/pack-layout.ts"
import { additionsOf } from "../../core/git/reachable.ts"
import { onDisk, storageFailure } from "../files.ts"
import type { GitCall, GitProgram } from "./git-program.ts"
import type { PackRequest } from "../../ports/git-store.ts"
import { chunksOf, mapSteps } from "../../adapters/git-rules.ts"
import { runPaced } from "../pacing.ts"
import { prepareForClones } from "./maintain.ts"
import { assemblePack } from "./packs/assemble.ts"
import { contentsFor } from "./packs/contents.ts"
import type { Place } from "./place.ts"
import { directReadsMax, ifSmall } from "./read-budget.ts"
import { packEntryOf, restorePruned } from "./write-objects.ts"

// Past this, Git's deltas save more than starting it costs.
const smallPackMaxBytes = 2 * 1024 * 1024
const walkedHavesMax = 200

/** The input of a Git command that takes `--stdin` or `--revs`. */
export const revisionLines = ({ wants, haves }: PackRequest): string =>
  [...wants.map((oid) => `${oid}\n`), ...haves.map((oid) => `^${oid}\n`)].join("")

/** Every have must be present. A thin pack may hold deltas against what lies behind them. */
export const packByGit = (
  git: GitProgram,
  repository: string,
  request: PackRequest,
  { environment, isThin }: Pick<GitCall, "environment"> & { readonly isThin?: boolean },
): Stream.Stream<Uint8Array, StorageFailed> =>
  git
    .stream(
      {
        repository,
        environment,
        command: [
          "pack-objects",
          "--revs",
          "--stdout",
          "--delta-base-offset",
          "--quiet",
          ...(isThin ? ["--thin"] : []),
        ],
        settings: ["pack.windowMemory=64m"],
      },
      revisionLines(request),
    )
    .pipe(Stream.mapError((error) => storageFailure(`pack objects of ${repository}`, error)))

/**
 * To stop at the haves without reading them may send a few objects too many, but costs only what is sent. So that
 * comes first, for the usual request that leads straight to its haves, and last, for haves that cost too much.
 */
const objectsFor = async (source: ObjectSource, { wants, haves }: PackRequest) => {
  const edge = new Set(haves)
  const upToHaves = (readsMax?: number) =>
    edge.size > 0 && ifSmall(source, (small) => additionsOf(small, { wants, haves: [], edge }), readsMax)
  const direct = await upToHaves(directReadsMax)
  if (direct && direct.result) return direct
  const exact =
    haves.length <= walkedHavesMax && (await ifSmall(source, (small) => additionsOf(small, { wants, haves })))
  return exact || upToHaves()
}

/** Nothing if it is not small. */
export const smallPack = async (
  source: ObjectSource,
  request: PackRequest,
): Promise<Uint8Array | undefined> => {
  const walked = await objectsFor(source, request)
  if (!walked) return undefined
  if (walked.result === undefined) throw new BadGitData("an object is missing")
  const { found, formerVersions } = walked.result
  const layout = new PackLayout((oid) => !found.has(oid))
  const entries: Uint8Array[] = []
  let roomBytes = smallPackMaxBytes
  for (const oid of found.keys()) {
    const object = source.read(oid, roomBytes)
    if (object === undefined) return undefined
    roomBytes -= object.data.length
    const former = isWorthADelta(object.data.length) ? formerVersions.get(oid) : undefined
    entries.push(await packEntryOf(layout, object, former && source.read(former, smallPackMaxBytes)))
  }
  return encodePack(entries)
}

/** A small pack is made in this process, and a large one by Git if that is installed. */
export const sendPack = (
  place: Place,
  source: ObjectSource,
  request: PackRequest,
): Stream.Stream<Uint8Array, StorageFailed> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const action = `pack objects of ${place.path}`
      const pack = yield* onDisk(action, () => smallPack(source, request))
      if (pack !== undefined) return Stream.fromIterable(chunksOf(pack))
      yield* onDisk(action, () => restorePruned(place))
      const found = yield* onDisk(action, () => runPaced(mapSteps(request.haves, source.info)))
      const range = { ...request, haves: request.haves.filter((_, index) => found[index]) }
      if (!(yield* place.git.isPresent))
        return assemblePack(place.path, yield* contentsFor(place.path, source, range))
      // Only a node that serves large packs pays for a bitmap.
      const prepare = place.inBackground(prepareForClones(place))
      return Stream.onEnd(
        packByGit(place.git, place.path, range, { isThin: range.haves.length > 0 }),
        prepare,
      )
    }),
  )
