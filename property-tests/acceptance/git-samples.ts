import { createHash } from "node:crypto"
import { deflateSync } from "node:zlib"
import { formatPerson, makeCommit } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { encodeEntry, encodePack } from "../../src/core/git/pack.ts"
import { fileMode, makeTree, treeMode } from "../../src/core/git/tree.ts"
import { deflateStored } from "../../src/core/git/zlib.ts"
import { type Oid, oidBytes, repoIdFromOid, type RepoId } from "../../src/core/ids.ts"

export const sampleRepo = (name: string): RepoId => repoIdFromOid(makeObject("blob", name).oid)

export const absentOid = makeObject("blob", "never stored").oid

export const samplePerson = (seconds = 1_700_000_000): string =>
  formatPerson("sample", "sample@example.com", { seconds, offsetMinutes: 0 })

export interface SampleCommit {
  readonly oid: Oid
  /** The commit, its tree and its own file. Then the directory and the file that all samples share. */
  readonly objects: readonly GitObject[]
}

const sharedFile = makeObject("blob", "shared\n")
const sharedDirectory = makeTree([{ mode: fileMode, name: "shared", oid: sharedFile.oid }])

export const sampleCommit = (
  content: string | Uint8Array,
  parents: readonly { oid: Oid }[] = [],
  seconds?: number,
): SampleCommit => {
  const file = makeObject("blob", content)
  const tree = makeTree([
    { mode: fileMode, name: "file", oid: file.oid },
    { mode: treeMode, name: "directory", oid: sharedDirectory.oid },
  ])
  const person = samplePerson(seconds)
  const commit = makeCommit({
    tree: tree.oid,
    parents: parents.map(({ oid }) => oid),
    person,
    message: "Sample\n",
  })
  return { oid: commit.oid, objects: [commit, tree, file, sharedDirectory, sharedFile] }
}

/** A line of commits, oldest first. */
export const sampleLine = (length: number, from?: SampleCommit): SampleCommit[] => {
  const line: SampleCommit[] = []
  for (let tip = from; line.length < length; line.push(tip)) {
    tip = sampleCommit(`after ${tip?.oid}`, tip ? [tip] : [])
  }
  return line
}

export const sampleTag = (target: GitObject): GitObject =>
  makeObject(
    "tag",
    `object ${target.oid}\ntype ${target.type}\ntag sample\ntagger ${samplePerson()}\n\nSample\n`,
  )

export const objectsIn = (commits: readonly SampleCommit[]): GitObject[] => [
  ...new Map(commits.flatMap(({ objects }) => objects).map((object) => [object.oid, object])).values(),
]

export const samplePack = (objects: readonly GitObject[]): Uint8Array =>
  encodePack(objects.map((object) => encodeEntry(object, deflateStored(object.data))))

/** Bytes that do not compress. */
export const noise = (sizeBytes: number): Buffer =>
  createHash("shake128", { outputLength: sizeBytes }).digest()

/** A pack of `count` deltas, each of which repeats a base of 8 MiB `repeats` times. */
export const swellingPack = (count: number, repeats: number): Uint8Array => {
  const base = makeObject("blob", Buffer.alloc(2 ** 23))
  const size = (value: number): number[] =>
    value < 128 ? [value] : [(value % 128) + 128, ...size(Math.floor(value / 128))]
  const deltas = Array.from({ length: count }, (_, number) => {
    const ending = Buffer.from(String(number))
    const copies = Array.from({ length: repeats }, () => [0xc0, 0x80]).flat()
    const sizes = [base.data.length, repeats * base.data.length + ending.length].flatMap(size)
    const delta = Buffer.from([...sizes, ...copies, ending.length, ...ending])
    const header = [0xf0 | (delta.length & 0x0f), ...size(delta.length >> 4)]
    return Buffer.concat([Buffer.from(header), oidBytes(base.oid), deflateStored(delta)])
  })
  return encodePack([encodeEntry(base, deflateSync(base.data)), ...deltas])
}
