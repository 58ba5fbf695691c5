import { existsSync } from "node:fs"
import type { Edge, ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject } from "../../core/git/object.ts"
import { objectsOf } from "../../core/git/reachable.ts"
import { unpack } from "../../core/git/unpack.ts"
import type { Oid } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { listIfPresent, storageFailure, syncPaths } from "../files.ts"
import { layeredSource, mapSteps } from "../../adapters/git-rules.ts"
import { runPaced } from "../pacing.ts"
import { layOutRepository, objectsPath, publishRepository, repositoryExists } from "./layout.ts"
import { moveInto } from "./new-files.ts"
import { ObjectDirectory } from "./object-directory.ts"
import type { Place } from "./place.ts"
import { directReadsMax, ifSmall } from "./read-budget.ts"
import { readRefs } from "./refs.ts"
import { discard } from "./scratch.ts"
import { writeObjects, writePacks } from "./write-objects.ts"

const heldMaxBytes = 16 * 1024 * 1024

/** What a call of Git needs to see the received objects together with the repository's own. */
export interface GitView {
  readonly repository: string
  readonly environment: Readonly<Record<string, string>>
}

/**
 * The content of a quarantine. Small packs are held in memory. The rest lies in a draft repository in the
 * scratch directory, which becomes the repository itself if there was none.
 */
export class ReceivedObjects {
  private readonly place: Place
  private readonly held = new Map<Oid, GitObject>()
  private heldBytes = 0
  private draft: { readonly path: string; readonly objects: ObjectDirectory } | undefined
  /** The names of the packs and indexes that have been put in the draft. */
  private readonly packFiles = new Set<string>()
  private readonly proven = new Set<Oid>()
  /**
   * Whether all that is in the draft is whole, so that no walk is needed. An indexer refuses a link to a
   * missing object, so this holds for as long as it has been shown only whole ones.
   */
  private isDraftWhole = true

  private readonly stored: ObjectSource = {
    read: (oid, sizeMaxBytes) =>
      this.draft?.objects.read(oid, sizeMaxBytes) ?? this.place.remembered().objects.read(oid, sizeMaxBytes),
    info: (oid) => this.draft?.objects.info(oid) ?? this.place.remembered().objects.info(oid),
  }
  readonly source = layeredSource(this.held, this.stored)
  /** For use while a pack is checked, so that damage in our own storage is not laid to the sender. */
  readonly bases: ObjectSource = {
    read: (oid, sizeMaxBytes) => this.readOurs(() => this.source.read(oid, sizeMaxBytes)),
    info: (oid) => this.readOurs(() => this.source.info(oid)),
  }

  constructor(place: Place) {
    this.place = place
  }

  /** Gives false if the pack inflates to more than memory should hold. */
  async hold(pack: Buffer): Promise<boolean> {
    const readBase = (oid: Oid) => this.bases.read(oid, limits.objectSizeMaxBytes)
    const objects = await runPaced(unpack(pack, readBase, heldMaxBytes - this.heldBytes))
    for (const object of objects ?? []) {
      this.held.set(object.oid, object)
      this.heldBytes += object.data.length
    }
    return objects !== undefined
  }

  /** Puts all that was received where Git can see it, and says where that is. */
  async exposeToGit(): Promise<GitView> {
    const { scratch, user, packCaches, path } = this.place
    if (this.draft === undefined) {
      const draft = scratch.path()
      layOutRepository(draft, user)
      this.draft = { path: draft, objects: new ObjectDirectory(objectsPath(draft), packCaches) }
    }
    const repository = this.draft.path
    this.isDraftWhole &&= !repositoryExists(path) && (await this.isHeldWhole())
    await writePacks(scratch, objectsPath(repository), this.held.values())
    this.noteNewPack()
    this.release()
    return this.viewOf(repository)
  }

  noteNewPack(): void {
    if (this.draft === undefined) return
    this.checkPacksAreIn(this.draft.path)
    for (const name of listIfPresent(`${objectsPath(this.draft.path)}/pack`)) {
      if (name.startsWith("pack-")) this.packFiles.add(name)
    }
  }

  /** Where Git can see what is not held in memory. Nothing if that is all there is. */
  gitView(): GitView | undefined {
    return this.draft && this.viewOf(this.draft.path)
  }

  /** The answer, or if the walk is too long for this process, the stored ids known to be whole. */
  async checkIfSmall(tips: readonly Oid[], haves: readonly Oid[] = []): Promise<boolean | Oid[]> {
    if (haves.length > 0 && (await this.leadsTo(new Set(haves), tips, directReadsMax))) return true
    const { path, remembered, withRefs } = this.place
    const currentRefs = async () => (await readRefs({ path, packed: remembered().packed }, "refs/")).values()
    const named = await withRefs(async () => (remembered().named ??= new Set(await currentRefs())))
    const areWhole = await runPaced(mapSteps(tips, (tip) => this.isInWholeDraft(tip)))
    const wants = tips.filter((_, index) => !areWhole[index])
    if ((await runPaced(mapSteps(wants, this.source.info))).includes(undefined)) return false
    const isKept = (oid: Oid) => named.has(oid) && remembered().objects.has(oid)
    const edge = { has: (oid: Oid) => isKept(oid) || this.proven.has(oid) || this.isInWholeDraft(oid) }
    const walked = await ifSmall(this.stored, (small) =>
      objectsOf(layeredSource(this.held, small), { wants, haves: [], edge }),
    )
    if (walked) return walked.result !== undefined
    const whole = [...new Set([...(await withRefs(currentRefs)), ...this.proven])]
    const found = await runPaced(mapSteps(whole, this.source.info))
    return whole.filter((_, index) => found[index])
  }

  prove(tips: readonly Oid[]): void {
    for (const tip of tips) this.proven.add(tip)
  }

  /** Gives the objects that were written from memory into a repository that was there. */
  async accept(): Promise<GitObject[]> {
    const { path, user } = this.place
    const isNew = !repositoryExists(path)
    if (isNew) await this.exposeToGit()
    if (this.draft !== undefined) {
      const packs = `${objectsPath(this.draft.path)}/pack`
      // In this order each pack comes before its index.
      const names = [...this.packFiles].sort().reverse()
      await syncPaths(names.map((name) => `${packs}/${name}`))
      this.checkPacksAreIn(this.draft.path)
      if (isNew && (await publishRepository(this.draft.path, path, user))) this.checkPacksAreIn(path)
      else {
        const unsynced = new Set<string>()
        for (const name of names) moveInto(`${packs}/${name}`, `${objectsPath(path)}/pack/${name}`, unsynced)
        await syncPaths(unsynced)
      }
    }
    const held = [...this.held.values()]
    await writeObjects(this.place, held)
    await this.clear()
    return held
  }

  async clear(): Promise<void> {
    const draft = this.draft
    this.draft = undefined
    this.isDraftWhole = true
    this.packFiles.clear()
    this.release()
    if (draft !== undefined) await discard(draft.path)
  }

  private readOurs<A>(read: () => A): A {
    try {
      return read()
    } catch (error) {
      throw storageFailure(`read ${this.place.path}`, error)
    }
  }

  /** Somebody may have cleared the scratch directory. */
  private checkPacksAreIn(repository: string): void {
    const paths = ["", ...this.packFiles].map((name) => `${objectsPath(repository)}/pack/${name}`)
    const lost = paths.find((path) => !existsSync(path))
    if (lost !== undefined) throw new Error(`${lost} was deleted while it was in use, so try again`)
  }

  private viewOf(repository: string): GitView {
    const { path } = this.place
    const quoted = `"${objectsPath(path).replace(/["\\]/g, "\\$&")}"`
    return {
      repository,
      environment: existsSync(objectsPath(path)) ? { GIT_ALTERNATE_OBJECT_DIRECTORIES: quoted } : {},
    }
  }

  private isInWholeDraft(oid: Oid): boolean {
    return this.isDraftWhole && this.draft?.objects.has(oid) === true
  }

  private isHeldWhole(): Promise<boolean> {
    return this.leadsTo({ has: (oid) => this.isInWholeDraft(oid) }, [...this.held.keys()])
  }

  /** Whether a short walk finds all that `wants` lead to, up to the edge. */
  private async leadsTo(edge: Edge, wants: readonly Oid[], readsMax?: number): Promise<boolean> {
    const range = { wants, haves: [], edge }
    const walked = await ifSmall(
      this.stored,
      (small) => objectsOf(layeredSource(this.held, small), range),
      readsMax,
    )
    return walked?.result !== undefined
  }

  private release(): void {
    this.held.clear()
    this.heldBytes = 0
  }
}
