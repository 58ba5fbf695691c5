/** Makes really signed operations, and anything else that a peer could put in their place. */
import { makeChangeCommit } from "../../src/core/cob/change-commit.ts"
import { formatPerson } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { fileMode, makeTree, treeMode } from "../../src/core/git/tree.ts"
import { type Did, didOf, type Oid, oidBytes, publicKeyOf } from "../../src/core/ids.ts"
import { memoize } from "../../src/core/memo.ts"
import { type KeyPair, keyPairFromSeed } from "../../src/core/signature.ts"

export interface Person extends KeyPair {
  readonly did: Did
  readonly seed: Uint8Array
}

/** A counterexample shows it by this name, and not by its bytes. */
export const named = <A extends object>(name: string, value: A): A =>
  Object.defineProperty(value, "toString", { value: () => name })

/** The same key for the same number, every time. */
export const person = memoize(1024, (number: number): Person => {
  const seed = Buffer.alloc(32, 7)
  seed.writeUInt32BE(number)
  const key = keyPairFromSeed(seed)
  return named(`person ${number}`, { ...key, did: didOf(key.id), seed })
})

export const people = [person(0), person(1), person(2), person(3), person(4)] as const
export const [alice, bob, carol, dave, eve] = people

export const epochSeconds = 1_700_000_000
export const unknownId = makeObject("blob", "never stored").oid

export interface Forgery {
  readonly type: string
  readonly author: Person
  /** Text and bytes are stored as they are, and anything else as JSON. */
  readonly actions: readonly unknown[]
  readonly parents?: readonly Oid[]
  readonly related?: readonly Oid[]
  readonly resource?: Oid | null
  readonly seconds?: number
  /** Embedded as the identity document. */
  readonly document?: GitObject
  /** Signs in the author's place. */
  readonly signer?: Person
  /** More files for the tree, which replace those of the same name. */
  readonly files?: Readonly<Record<string, string>>
  /** Changes the text of the commit. The signature covers only the tree, so it stays valid. */
  readonly rewrite?: (commit: string) => string | Uint8Array
}

export interface Forged {
  readonly id: Oid
  readonly parents: readonly Oid[]
  readonly objects: readonly GitObject[]
  /** What it was made from. */
  readonly forgery: Forgery
}

const blobOf = (content: unknown): GitObject =>
  makeObject(
    "blob",
    typeof content === "string" || content instanceof Uint8Array ? content : JSON.stringify(content),
  )

export const forge = (forgery: Forgery): Forged => {
  const { author, signer = author, parents = [], related = [], resource = null, document } = forgery
  const files = Object.entries<unknown>({
    ...Object.fromEntries(forgery.actions.entries()),
    manifest: { typeName: forgery.type, version: 1 },
    ...forgery.files,
  }).map(([name, content]) => ({ name, blob: blobOf(content) }))
  const embeds = document ? [makeTree([{ mode: fileMode, name: "radicle.json", oid: document.oid }])] : []
  const tree = makeTree([
    ...files.map(({ name, blob }) => ({ mode: fileMode, name, oid: blob.oid })),
    ...embeds.map(({ oid }) => ({ mode: treeMode, name: "embeds", oid })),
  ])
  const signature = signer.sign(oidBytes(tree.oid))
  const time = { seconds: forgery.seconds ?? epochSeconds, offsetMinutes: 0 }
  const plain = makeChangeCommit(
    { tree: tree.oid, parents, related, resource, author: author.id, signature },
    formatPerson("test", "test@example.com", time),
    "Change",
  )
  const commit = forgery.rewrite ? makeObject("commit", forgery.rewrite(plain.data.toString())) : plain
  const objects = [...files.map(({ blob }) => blob), ...(document ? [document] : []), ...embeds, tree, commit]
  return named(`operation ${commit.oid}`, { id: commit.oid, parents, objects, forgery })
}

/** For `createNode`. */
export const signerOf = ({ id, sign }: Person) => ({
  publicKey: publicKeyOf(id),
  sign: async (bytes: Uint8Array) => sign(bytes),
})
