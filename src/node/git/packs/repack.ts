/** Rewrites a repository's objects with no Git program. Nothing is deleted until the new pack has been read back. */
import { existsSync, rmSync, statSync } from "node:fs"
import { basename } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { mapSteps } from "../../../adapters/git-rules.ts"
import type { StorageFailed } from "../../../core/errors.ts"
import { BadGitData } from "../../../core/git/bad-data.ts"
import type { ObjectSource } from "../../../core/git/commit-walk.ts"
import { makeSimilarFinder } from "../../../core/git/pack-layout.ts"
import type { Steps } from "../../../core/git/steps.ts"
import type { Oid } from "../../../core/ids.ts"
import { listIfPresent, onDisk, onDiskNow } from "../../files.ts"
import { runPaced } from "../../pacing.ts"
import { objectsPath } from "../layout.ts"
import { listPacks, loosePath } from "../object-directory.ts"
import type { Place } from "../place.ts"
import { readRefs } from "../refs.ts"
import { openArrivingPack } from "./arriving-pack.ts"
import { assemblePack, type Contents } from "./assemble.ts"
import { contentsFor } from "./contents.ts"
import { PackIndexer } from "./pack-indexer.ts"
import { openStoredEntries } from "./stored-packs.ts"

interface Files {
  /** Largest first. */
  readonly packs: readonly { readonly stem: string; readonly sizeBytes: number }[]
  /** Oldest first. */
  readonly loose: readonly { readonly oid: Oid; readonly sizeBytes: number }[]
}

/** What a repack may replace. A `.keep` file asks that its pack be left alone. */
function* listFiles(objects: string): Steps<Files> {
  const packs = listPacks(objects)
    .filter((stem) => !existsSync(`${stem}.keep`))
    .map((stem) => ({ stem, sizeBytes: statSync(`${stem}.pack`, { throwIfNoEntry: false })?.size ?? 0 }))
  const loose: { oid: Oid; sizeBytes: number; writtenMs: number }[] = []
  for (const folder of listIfPresent(objects).filter((name) => /^[0-9a-f]{2}$/.test(name))) {
    for (const name of listIfPresent(`${objects}/${folder}`).filter((name) => /^[0-9a-f]{38}$/.test(name))) {
      const status = statSync(`${objects}/${folder}/${name}`, { throwIfNoEntry: false })
      if (status?.size)
        loose.push({ oid: (folder + name) as Oid, sizeBytes: status.size, writtenMs: status.mtimeMs })
      yield
    }
  }
  return {
    packs: packs.sort((a, b) => b.sizeBytes - a.sizeBytes),
    loose: loose.sort((a, b) => a.writtenMs - b.writtenMs),
  }
}

/** Leaves out each pack that is twice as large as all the smaller files together, so that a byte is seldom rewritten. */
const smallOnesOf = ({ packs, loose }: Files): Files => {
  let restBytes = [...packs, ...loose].reduce((sum, { sizeBytes }) => sum + sizeBytes, 0)
  const first = packs.findIndex(({ sizeBytes }) => sizeBytes < 2 * (restBytes -= sizeBytes))
  return { packs: first < 0 ? [] : packs.slice(first), loose }
}

function* similarBySize(source: ObjectSource, oids: Iterable<Oid>): Steps<Map<Oid, Oid>> {
  const [similar, similarTo] = [new Map<Oid, Oid>(), makeSimilarFinder<Oid>()]
  for (const oid of oids) {
    const info = source.info(oid)
    const like = info && similarTo(oid, info.type, info.sizeBytes)
    if (like) similar.set(oid, like)
    yield
  }
  return similar
}

/** Gives the path of the new index. */
const writePack = Effect.fnUntraced(function* ({ path, scratch }: Place, contents: Contents) {
  const pack = yield* openArrivingPack(scratch)
  yield* Stream.runForEach(assemblePack(path, contents), (chunk) =>
    onDiskNow(`repack ${path}`, () => pack.write(chunk)),
  )
  pack.end()
  const indexer = new PackIndexer(pack)
  yield* onDisk(`repack ${path}`, async () => {
    await indexer.run()
    for (const oid of contents.oids)
      if (!indexer.typeOf(oid)) throw new BadGitData(`the object ${oid} is damaged`)
  })
  return yield* Effect.uninterruptible(
    onDisk(`repack ${path}`, () => indexer.store(scratch, objectsPath(path))),
  )
})

const replace = Effect.fnUntraced(function* (place: Place, { packs, loose }: Files, contents: Contents) {
  const objects = objectsPath(place.path)
  const newIndex = contents.oids.size > 0 ? yield* writePack(place, contents) : undefined
  // The new pack may be the same as an old one, and so have its name.
  const stems = packs.map(({ stem }) => stem).filter((stem) => `${stem}.idx` !== newIndex)
  yield* onDisk(`repack ${place.path}`, async () => {
    const names = listIfPresent(`${objects}/pack`)
    const filesOf = (start: string) =>
      names.flatMap((name) => (name.startsWith(start) ? [`${objects}/pack/${name}`] : []))
    // In this order nothing ever names a pack that is gone.
    const paths = [
      ...(stems.length > 0 ? filesOf("multi-pack-index") : []),
      ...stems.flatMap((stem) => [`${stem}.idx`, ...filesOf(`${basename(stem)}.`)]),
      ...loose.map(({ oid }) => loosePath(objects, oid)),
    ]
    await runPaced(mapSteps(paths, (path) => rmSync(path, { force: true, recursive: true })))
    place.remembered().objects.refresh()
  })
})

/** Joins small packs and loose objects, reachable or not. */
export const joinSmallFiles = Effect.fnUntraced(function* (
  place: Place,
): Effect.fn.Return<void, StorageFailed, Scope.Scope> {
  const [action, source] = [`repack ${place.path}`, place.remembered().objects]
  const files = smallOnesOf(yield* onDisk(action, () => runPaced(listFiles(objectsPath(place.path)))))
  const stored = yield* openStoredEntries(
    files.packs.map(({ stem }) => stem),
    () => true,
  )
  const oids = new Set([...stored.keys(), ...files.loose.map(({ oid }) => oid)])
  const similar = yield* onDisk(action, () => runPaced(similarBySize(source, oids)))
  yield* replace(place, files, { oids, similar, stored, source })
}, Effect.scoped)

export const keepOnlyReachable = Effect.fnUntraced(function* (
  place: Place,
): Effect.fn.Return<void, StorageFailed, Scope.Scope> {
  const { path, remembered, withRefs } = place
  const files = yield* onDisk(`repack ${path}`, () => runPaced(listFiles(objectsPath(path))))
  const refs = yield* onDisk(`repack ${path}`, () =>
    withRefs(() => readRefs({ path, packed: remembered().packed }, "refs/")),
  )
  const wants = [...new Set(refs.values())]
  yield* replace(place, files, yield* contentsFor(path, remembered().objects, { wants, haves: [] }))
}, Effect.scoped)
