import { existsSync, statSync } from "node:fs"
import { BadGitData } from "../../core/git/bad-data.ts"
import type { ObjectSource } from "../../core/git/commit-walk.ts"
import type { GitObject, ObjectType } from "../../core/git/object.ts"
import { inflateExactly } from "../../core/git/zlib.ts"
import { type Oid, oidBytes } from "../../core/ids.ts"
import { errorCode, ifPresent, listIfPresent } from "../files.ts"
import type { ObjectInfo } from "../../ports/git-store.ts"
import { type PackCaches, PackFile, streamStartBytes } from "./pack-file.ts"
import { readRange } from "./windowed-file.ts"
import { inflateStart } from "./inflate-start.ts"

const firstReadBytes = 16 * 1024
// Each retry means that yet another repack has ended in the midst of one read.
const attemptsMax = 4

export const loosePath = (objects: string, oid: Oid): string =>
  `${objects}/${oid.slice(0, 2)}/${oid.slice(2)}`

/** The paths of an `objects` directory's packs, without `.pack` or `.idx`. */
export const listPacks = (objects: string): string[] => {
  const directory = `${objects}/pack`
  // A clone asks a repository that is not there yet for every tip, and an error costs far more than a look.
  const names = new Set(existsSync(directory) ? listIfPresent(directory) : [])
  return [...names].flatMap((name) => {
    // `git maintenance` names packs `loose-…`. One that begins with a dot is not finished.
    const stem = /^([^.].*)\.idx$/.exec(name)?.[1]
    return stem !== undefined && names.has(`${stem}.pack`) ? [`${directory}/${stem}`] : []
  })
}

interface LooseObject extends ObjectInfo {
  readonly read: () => Uint8Array
}

const openLoose = (path: string): LooseObject | undefined => {
  // An empty file is what a power cut leaves of an object that was never synced.
  const fileSizeBytes = statSync(path, { throwIfNoEntry: false })?.size
  if (!fileSizeBytes) return undefined
  const start = readRange(path, 0, Math.min(fileSizeBytes, firstReadBytes))
  const text = inflateStart(start.subarray(0, streamStartBytes)).toString("latin1", 0, 32)
  const [header, type, size] = /^(blob|tree|commit|tag) (\d{1,12})\0/.exec(text) ?? []
  if (header === undefined) throw new BadGitData(`${path} is not a Git object`)
  const read = () => {
    const whole = fileSizeBytes > start.length ? readRange(path, 0, fileSizeBytes) : start
    const inflated = inflateExactly(whole, header.length + Number(size))
    if (inflated === undefined) throw new BadGitData(`${path} is cut short`)
    return inflated.data.subarray(header.length)
  }
  return { type: type as ObjectType, sizeBytes: Number(size), read }
}

let directoriesSeen = 0

/** Reads the loose objects and packs of one `objects` directory, while Git may be repacking it. */
export class ObjectDirectory implements ObjectSource {
  private readonly path: string
  private readonly caches: PackCaches
  private number = directoriesSeen++
  private packs = new Map<string, PackFile>()
  /** The packs, latest hit first: objects that are read together were mostly packed together. */
  private searched: PackFile[] = []

  constructor(path: string, caches: PackCaches) {
    this.path = path
    this.caches = caches
  }

  readonly read = (oid: Oid, sizeMaxBytes: number): GitObject | undefined => {
    const content = this.find(
      oid,
      (pack, offset) => pack.read(offset, sizeMaxBytes),
      ({ type, sizeBytes, read }) => (sizeBytes <= sizeMaxBytes ? { type, data: read() } : undefined),
    )
    return content && { oid, type: content.type, data: content.data }
  }

  readonly info = (oid: Oid): ObjectInfo | undefined =>
    this.find(
      oid,
      (pack, offset) => pack.info(offset),
      ({ type, sizeBytes }) => ({ type, sizeBytes }),
    )

  /** Far quicker than `info`, which follows a packed object's deltas. */
  has(oid: Oid): boolean {
    return (
      this.find(
        oid,
        () => true,
        () => true,
      ) ?? false
    )
  }

  /** Forgets what Git may have pruned since it was read. */
  refresh(): void {
    this.number = directoriesSeen++
    this.rescan()
  }

  /** A peer asks for loose objects as soon as they are written. */
  noteWritten({ oid, type, data }: GitObject): void {
    // A copy, so that a small object does not keep a large buffer alive.
    if (data.length <= firstReadBytes)
      this.caches.contents.set(this.keyOf(oid), { type, data: Buffer.from(data) })
  }

  private keyOf(oid: Oid): string {
    return `${this.number} ${oid}`
  }

  private find<A>(
    oid: Oid,
    fromPack: (pack: PackFile, offset: number) => A,
    fromLoose: (loose: LooseObject) => A,
  ): A | undefined {
    const id = oidBytes(oid)
    if (id.length !== 20) return undefined
    for (let attempt = 1; ; attempt++) {
      try {
        for (const [index, pack] of this.searched.entries()) {
          const offset = pack.find(id)
          if (offset === undefined) continue
          if (index > 0) this.searched.unshift(...this.searched.splice(index, 1))
          return fromPack(pack, offset)
        }
        const loose = this.loose(oid)
        if (loose !== undefined) return fromLoose(loose)
        if (!this.rescan()) return undefined
      } catch (error) {
        if (errorCode(error) !== "ENOENT" || attempt >= attemptsMax) throw error
        this.rescan()
      }
    }
  }

  /** A walk meets each object several times, and a small file costs little more to read than to open. */
  private loose(oid: Oid): LooseObject | undefined {
    const key = this.keyOf(oid)
    let content = this.caches.contents.get(key)
    if (content === undefined) {
      const loose = openLoose(loosePath(this.path, oid))
      if (loose === undefined || loose.sizeBytes > firstReadBytes) return loose
      content = this.caches.contents.set(key, { type: loose.type, data: loose.read() })
    }
    const { type, data } = content
    return { type, sizeBytes: data.length, read: () => data }
  }

  /** Gives whether a pack has appeared. */
  private rescan(): boolean {
    const known = this.packs
    this.packs = new Map()
    for (const stem of listPacks(this.path)) {
      const pack = known.get(stem) ?? ifPresent(() => new PackFile(stem, this.caches))
      if (pack !== undefined) this.packs.set(stem, pack)
    }
    this.searched = [...this.packs.values()]
    return [...this.packs.keys()].some((stem) => !known.has(stem))
  }
}
