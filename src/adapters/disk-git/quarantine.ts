/**
 * Small packs are unpacked into memory and start no process. A large one goes through Git into a draft
 * repository in the scratch directory, which becomes the repository itself if there was none.
 */
import { rmSync } from "node:fs"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { FetchFailed, StorageFailed } from "../../core/errors.ts"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import { packHeaderSizeBytes, readPackHeader } from "../../core/git/pack.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import { unpack } from "../../core/git/unpack.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { listIfPresent, onDisk, storageFailure, syncPaths } from "../../host/files.ts"
import { gitFailure, type GitProcess } from "../../host/git-program.ts"
import type { Quarantine } from "../../ports/git-store.ts"
import { layeredSource, mapSteps, objectReader, packRefused, packTooLarge } from "../git-rules.ts"
import { runPaced } from "../pacing.ts"
import { indexPackCall, judgeIndexing } from "./index-pack.ts"
import { layOutRepository, objectsPath, publishRepository, repositoryExists } from "./layout.ts"
import { ObjectDirectory } from "./object-directory.ts"
import type { Place } from "./place.ts"
import { ifSmall } from "./read-budget.ts"
import { readRefs } from "./refs.ts"
import { discard } from "./scratch.ts"
import { revisionLines } from "./send-pack.ts"
import { moveInto, writeObjects, writePacks } from "./write-objects.ts"

const MiB = 1024 * 1024
const smallPackMaxBytes = 2 * MiB
const smallPackObjectsMax = 2000
const heldMaxBytes = 16 * MiB

class DiskQuarantine {
  private readonly place: Place
  private readonly held = new Map<Oid, GitObject>()
  private heldBytes = 0
  private draft: { readonly path: string; readonly objects: ObjectDirectory } | undefined
  private readonly proven = new Set<Oid>()

  private readonly stored: ObjectSource = {
    read: (oid, sizeMaxBytes) =>
      this.draft?.objects.read(oid, sizeMaxBytes) ?? this.place.remembered().objects.read(oid, sizeMaxBytes),
    info: (oid) => this.draft?.objects.info(oid) ?? this.place.remembered().objects.info(oid),
  }
  readonly source = layeredSource(this.held, this.stored)

  constructor(place: Place) {
    this.place = place
  }

  /** Gives false if the pack inflates to more than memory should hold. */
  async hold(pack: Buffer): Promise<boolean> {
    const readBase = (oid: Oid) => {
      try {
        return this.source.read(oid, limits.objectSizeMaxBytes)
      } catch (error) {
        throw storageFailure(`read ${this.place.path}`, error)
      }
    }
    const objects = await runPaced(unpack(pack, readBase, heldMaxBytes - this.heldBytes))
    for (const object of objects ?? []) {
      this.held.set(object.oid, object)
      this.heldBytes += object.data.length
    }
    return objects !== undefined
  }

  /** Puts all that was received where Git can see it, and says where that is. */
  async exposeToGit(): Promise<{ repository: string; environment: Record<string, string> }> {
    const { scratch, user, packCaches, path } = this.place
    if (this.draft === undefined) {
      const draft = scratch.path()
      layOutRepository(draft, user)
      this.draft = { path: draft, objects: new ObjectDirectory(objectsPath(draft), packCaches) }
    }
    const repository = this.draft.path
    await writePacks(scratch, objectsPath(repository), this.held.values())
    this.release()
    const quoted = `"${objectsPath(path).replace(/["\\]/g, "\\$&")}"`
    return {
      repository,
      environment: repositoryExists(path) ? { GIT_ALTERNATE_OBJECT_DIRECTORIES: quoted } : {},
    }
  }

  /** The answer, or if the walk is too long for this process, the stored ids known to be whole. */
  async checkIfSmall(tips: readonly Oid[]): Promise<boolean | Oid[]> {
    const { path, remembered, withRefs } = this.place
    const currentRefs = async () => (await readRefs({ path, packed: remembered().packed }, "refs/")).values()
    const named = await withRefs(async () => (remembered().named ??= new Set(await currentRefs())))
    if ((await runPaced(mapSteps(tips, this.source.info))).includes(undefined)) return false
    const edge = { has: (oid: Oid) => named.has(oid) || this.proven.has(oid) }
    const walked = await ifSmall(this.stored, (small) =>
      objectsOf(layeredSource(this.held, small), { wants: tips, haves: [], edge }),
    )
    if (walked) return walked.result !== undefined
    const whole = [...new Set([...(await withRefs(currentRefs)), ...this.proven])]
    const found = await runPaced(mapSteps(whole, this.source.info))
    return whole.filter((_, index) => found[index])
  }

  prove(tips: readonly Oid[]): void {
    for (const tip of tips) this.proven.add(tip)
  }

  async accept(): Promise<void> {
    const { path, scratch } = this.place
    const isNew = !repositoryExists(path)
    if (isNew) await this.exposeToGit()
    if (this.draft !== undefined) {
      const packs = `${objectsPath(this.draft.path)}/pack`
      const isFinished = (name: string) => /^pack-\w+\.(pack|idx)$/.test(name)
      for (const name of listIfPresent(packs)) if (!isFinished(name)) rmSync(`${packs}/${name}`)
      // In this order each pack comes before its index.
      const names = listIfPresent(packs).sort().reverse()
      await syncPaths(names.map((name) => `${packs}/${name}`))
      if (!(isNew && (await publishRepository(this.draft.path, path)))) {
        for (const name of names) moveInto(`${packs}/${name}`, `${objectsPath(path)}/pack/${name}`)
        await syncPaths([`${objectsPath(path)}/pack`])
      }
    }
    await writeObjects(scratch, objectsPath(path), [...this.held.values()])
    await this.clear()
  }

  async clear(): Promise<void> {
    const draft = this.draft
    this.draft = undefined
    this.release()
    if (draft !== undefined) await discard(draft.path)
  }

  private release(): void {
    this.held.clear()
    this.heldBytes = 0
  }
}

export const openQuarantine = Effect.fnUntraced(function* (
  place: Place,
  sizeMaxBytes: number,
): Effect.fn.Return<Quarantine, never, Scope.Scope> {
  const action = `take objects into ${place.path}`
  const quarantine = new DiskQuarantine(place)
  yield* Effect.addFinalizer(() => Effect.promise(() => quarantine.clear()))
  const change = <A>(work: () => Promise<A>) => Effect.uninterruptible(onDisk(action, work))
  const ourFailure = (error: unknown) => storageFailure(action, error)
  const refusal = (error: unknown) => (error instanceof BadGitData ? packRefused(error) : ourFailure(error))
  let receivedBytes = 0

  const receive = Effect.fnUntraced(function* <E>(pack: Stream.Stream<Uint8Array, E>) {
    let chunks: Uint8Array[] = []
    let bufferedBytes = 0
    let count: number | undefined
    let indexer: { git: GitProcess; finish: Effect.Effect<void, FetchFailed | StorageFailed> } | undefined

    const handOver = Effect.gen(function* () {
      const call = indexPackCall(yield* change(() => quarantine.exposeToGit()))
      const git = yield* Effect.mapError(place.git.start(call), ourFailure)
      // Git echoes whatever follows the pack, and would wait for that to be read.
      yield* Effect.forkScoped(Effect.ignore(Stream.runDrain(git.output)))
      const finish = git.endInput().pipe(
        Effect.andThen(Effect.mapError(git.exit, ourFailure)),
        Effect.flatMap((exit) => judgeIndexing(call, exit)),
        Effect.timeoutOrElse({
          duration: limits.packIndexingMaxMs,
          orElse: () => packRefused({ reason: "too-large", message: "it takes too long to index" }),
        }),
      )
      yield* git.write(Buffer.concat(chunks))
      chunks = []
      return (indexer = { git, finish })
    })

    const take = Effect.fnUntraced(function* (chunk: Uint8Array) {
      if ((receivedBytes += chunk.length) > sizeMaxBytes) return yield* packTooLarge(sizeMaxBytes)
      if (indexer !== undefined) return (yield* indexer.git.write(chunk)) ? undefined : yield* indexer.finish
      chunks.push(chunk)
      bufferedBytes += chunk.length
      if (bufferedBytes < packHeaderSizeBytes) return
      count ??= yield* Effect.try({ try: () => readPackHeader(Buffer.concat(chunks)), catch: refusal })
      if (count > smallPackObjectsMax || bufferedBytes > smallPackMaxBytes) yield* handOver
    })

    yield* Stream.runForEach(pack, take)
    if (indexer !== undefined) return yield* indexer.finish
    const isHeld = yield* Effect.tryPromise({
      try: () => quarantine.hold(Buffer.concat(chunks)),
      catch: refusal,
    })
    if (!isHeld) yield* (yield* handOver).finish
  }, Effect.scoped)

  const checkByGit = Effect.fnUntraced(function* (wants: readonly Oid[], haves: readonly Oid[]) {
    const exposed = yield* change(() => quarantine.exposeToGit())
    const call = { ...exposed, command: ["rev-list", "--objects", "--quiet", "--stdin"] }
    const exit = yield* Effect.mapError(place.git.run(call, revisionLines({ wants, haves })), ourFailure)
    return exit.status === null ? yield* gitFailure(call, exit) : exit.status === 0
  })

  return {
    ...objectReader(quarantine.source, (steps) => onDisk(`read ${place.path}`, () => runPaced(steps()))),
    receive,
    isComplete: Effect.fnUntraced(function* (tips) {
      const checked = yield* onDisk(action, () => quarantine.checkIfSmall(tips))
      const isComplete = typeof checked === "boolean" ? checked : yield* checkByGit(tips, checked)
      if (isComplete) quarantine.prove(tips)
      return isComplete
    }),
    accept: change(() => quarantine.accept()),
  }
})
