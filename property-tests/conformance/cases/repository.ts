/** Builds the repositories that the kit serves. */
import { type GitObject, makeObject } from "../../../src/core/git/object.ts"
import {
  cobRef,
  identityRef,
  identityRootRef,
  namespaced,
  signedRefsRef,
} from "../../../src/core/git/ref-name.ts"
import { identityType } from "../../../src/core/identity/identity.ts"
import { type Oid, type RepoId, repoIdFromOid } from "../../../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../../src/core/refs/signed-refs.ts"
import { alice, epochSeconds, forge, type Forged, type Person } from "../../histories/forge.ts"
import { code, documentOf, projectObjects, proposalOf } from "../../histories/project.ts"

export type Refs = Readonly<Record<string, Oid>>

export const main = "refs/heads/main"

/** The commits that `code` names, and their tree. */
const codeObjects = projectObjects.filter(
  ({ oid, data }) => data.length === 0 || Object.values(code).includes(oid),
)

export interface Project {
  readonly id: RepoId
  /** The first operation of its identity, and its id. */
  readonly founding: Forged
  readonly root: Oid
  readonly objects: readonly GitObject[]
}

export interface ProjectOptions {
  /** Alice founds every project, so she comes first. */
  readonly delegates?: readonly Person[]
  readonly threshold?: number
  readonly payload?: object
  readonly visibility?: object
}

/** Each salt gives another repository. */
export const foundProject = (salt: string, options: ProjectOptions = {}): Project => {
  const { delegates = [alice], threshold = 1, payload, visibility } = options
  const { blob } = documentOf(delegates, threshold, { "org.example.case": { salt }, ...payload })
  const document = makeObject("blob", JSON.stringify({ ...JSON.parse(blob.data.toString()), visibility }))
  const actions = [proposalOf(alice, document, null)]
  const founding = forge({ type: identityType.name, author: alice, actions, document })
  return {
    id: repoIdFromOid(document.oid),
    founding,
    root: founding.id,
    objects: [...founding.objects, ...codeObjects],
  }
}

/** One node's refs at one time, by their full names. */
export interface Namespace {
  readonly refs: Refs
  readonly signedRefs: Oid
  readonly objects: readonly GitObject[]
}

export const within = ({ id }: Person, refs: Refs): Refs =>
  Object.fromEntries(Object.entries(refs).map(([name, oid]) => [namespaced(id, name), oid]))

/** Signs `refs` as an honest node would, beside those of the identity. */
export const signNamespace = (
  { root }: Project,
  owner: Person,
  refs: Refs,
  before?: Namespace,
): Namespace => {
  const founders = { [identityRef]: root, [cobRef(identityType.name, root)]: root }
  const all = { [identityRootRef]: root, ...(owner === alice && founders), ...refs }
  const parent = before?.signedRefs
  const list = encodeRefList(new Map(Object.entries(all)), parent)
  const signed = { node: owner.id, list, signature: owner.sign(list), parent, seconds: epochSeconds }
  const { commit, objects } = makeSignedRefsCommit(signed)
  return {
    refs: within(owner, { ...all, [signedRefsRef]: commit }),
    signedRefs: commit,
    objects: [...(before?.objects ?? []), ...objects],
  }
}

export const refsIn = (namespaces: readonly Pick<Namespace, "refs">[]): Refs =>
  Object.fromEntries(namespaces.flatMap(({ refs }) => Object.entries(refs)))

export const objectsIn = (parts: readonly { readonly objects: readonly GitObject[] }[]): GitObject[] =>
  parts.flatMap(({ objects }) => objects)
