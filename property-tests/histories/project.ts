/** The repository that generated histories live in: its documents, its identity's root and a little code. */
import { formatPerson, makeCommit } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { makeTree } from "../../src/core/git/tree.ts"
import { identityType } from "../../src/core/identity/identity.ts"
import { encodeMultibase, type Oid, oidBytes, repoIdFromOid } from "../../src/core/ids.ts"
import { alice, bob, carol, dave, epochSeconds, eve, forge, named, people, type Person } from "./forge.ts"
import type { Document } from "./script.ts"

export const documentOf = (
  delegates: readonly Person[],
  threshold: number,
  payload: object = {},
): Document => {
  const project = { defaultBranch: "main", description: "", name: "orchard" }
  const text = JSON.stringify({
    delegates: delegates.map(({ did }) => did),
    payload: { ...payload, "xyz.radicle.project": project },
    threshold,
  })
  return named(text, { delegates, blob: makeObject("blob", text) })
}

const releaseRule = { rules: { "refs/heads/release": { allow: [dave.did, bob.did], threshold: 1 } } }

export const firstDocument = documentOf([alice, bob, carol], 2)
export const releaseDocument = documentOf([alice, bob], 1, { "xyz.radicle.crefs": releaseRule })

export const documents: readonly Document[] = [
  firstDocument,
  releaseDocument,
  documentOf([carol], 1),
  documentOf([bob, alice, carol], 2),
  documentOf([alice, bob, carol], 1),
  documentOf([eve, dave, carol, bob], 3),
  documentOf(people, 2),
]

export const repoId = repoIdFromOid(firstDocument.blob.oid)

export const signatureOf = (signer: Person, blob: Oid): string => encodeMultibase(signer.sign(oidBytes(blob)))

export const proposalOf = (
  author: Person,
  blob: GitObject,
  parent: Oid | null,
  title = "Change",
): object => ({
  type: "revision",
  title,
  blob: blob.oid,
  parent,
  signature: signatureOf(author, blob.oid),
})

export const founding = forge({
  type: identityType.name,
  author: alice,
  actions: [proposalOf(alice, firstDocument.blob, null)],
  document: firstDocument.blob,
})

export const emptyTree = makeTree([])

export const codeCommit = (message: string, ...parents: { oid: Oid }[]): GitObject =>
  makeCommit({
    tree: emptyTree.oid,
    parents: parents.map(({ oid }) => oid),
    person: formatPerson("test", "test@example.com", { seconds: epochSeconds, offsetMinutes: 0 }),
    message: `${message}\n`,
  })

const base = codeCommit("Base")
const [left, right] = [codeCommit("Left", base), codeCommit("Right", base)]
const joined = codeCommit("Join", left, right)
const apart = codeCommit("Apart", base)

export const code = { base: base.oid, left: left.oid, right: right.oid, joined: joined.oid, apart: apart.oid }

/** Whether one of those commits is another, or descends from it. */
export const contains = (tip: Oid | null | undefined, commit: Oid): boolean =>
  tip === commit || (Boolean(tip) && commit === code.base) || (tip === code.joined && commit !== code.apart)

export const projectObjects: readonly GitObject[] = [
  ...founding.objects,
  ...documents.map(({ blob }) => blob),
  emptyTree,
  base,
  left,
  right,
  joined,
  apart,
]
