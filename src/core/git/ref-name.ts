import { utf8SizeBytes } from "../bytes.ts"
import { type NodeId, type Oid, parseNodeId } from "../ids.ts"
import { limits } from "../limits.ts"

const forbidden = /[\u0000- \u007f~^:?*[\\\p{Cs}]|\.\.|@\{|^@$|(?:^|\/)(?:\.|\/|$)|(?:\.|\.lock)(?:\/|$)/u

/** Git's rules for a ref name, and Radicle's two more: it can be written as UTF-8, and no component ends in a dot. */
export const isRefName = (name: string): boolean => !forbidden.test(name)

/** A valid name of the form `refs/<category>/<name>`. */
export const isQualifiedRefName = (name: string): boolean => /^refs\/[^/]+\/./.test(name) && isRefName(name)

export const isStorableRefName = (name: string): boolean =>
  name === "HEAD" || (name.startsWith("refs/") && isRefName(name))

/** Whether a file system can hold a ref of this name, with a namespace before it and `.lock` after it. */
export const fitsOnDisk = (name: string): boolean =>
  name.length * 3 <= limits.refComponentSizeMaxBytes ||
  (utf8SizeBytes(name) <= limits.refNameSizeMaxBytes &&
    name.split("/").every((component) => utf8SizeBytes(component) <= limits.refComponentSizeMaxBytes))

/** The names that a ref lies inside: `refs` and `refs/heads` for `refs/heads/main`. */
export const foldersOf = (name: string): string[] => {
  const folders: string[] = []
  for (let end = name.indexOf("/"); end >= 0; end = name.indexOf("/", end + 1))
    folders.push(name.slice(0, end))
  return folders
}

export const identityRef = "refs/rad/id"
export const identityRootRef = "refs/rad/root"
export const signedRefsRef = "refs/rad/sigrefs"
export const namespacesPrefix = "refs/namespaces/"
export const radicleRefsPrefix = "refs/rad/"
/**
 * Among the prefixes of a request for refs, this says that Radicle's own refs are all that is needed of a namespace.
 * No ref's name holds a `*`, so a peer that does not know it passes over it.
 */
export const onlyRadicleRefs = `${namespacesPrefix}*/${radicleRefsPrefix}`

export const branchRef = (branch: string): string => `refs/heads/${branch}`

/** The short name of a branch that a user gave either way: `next` for `next` and for `refs/heads/next`. */
export const branchName = (given: string): string => given.replace(/^refs\/heads\//, "")

export const patchBranchRef = (patch: Oid): string => branchRef(`patches/${patch}`)

export const namespaced = (node: NodeId, name: string): string => `${namespacesPrefix}${node}/${name}`

export const splitNamespaced = (full: string): { node: NodeId; name: string } | undefined => {
  const [, namespace, name] = /^refs\/namespaces\/([^/]+)\/(.+)$/.exec(full) ?? []
  const node = namespace === undefined ? undefined : parseNodeId(namespace)
  return node === undefined || node !== namespace || name === undefined ? undefined : { node, name }
}

const typeNamePart = /^(?!-)[A-Za-z0-9-]{1,63}(?<!-)$/

export const isCobTypeName = (name: string): boolean =>
  name.length <= 255 && name.split(".").every((part) => typeNamePart.test(part))

export const cobRef = (type: string, id: Oid): string => `refs/cobs/${type}/${id}`

export const parseCobRef = (name: string): { type: string; id: Oid } | undefined => {
  const [, type, id] = /^refs\/cobs\/([^/]{1,255})\/([0-9a-f]{40})$/.exec(name) ?? []
  return type !== undefined && isCobTypeName(type) ? { type, id: id as Oid } : undefined
}

/** The object that a ref names, if it is of this type. It is far cheaper than parsing every ref of a long list. */
export const cobIdIn = (name: string, type: string): Oid | undefined =>
  name.startsWith(type, "refs/cobs/".length) && parseCobRef(name)?.type === type
    ? (name.slice(-40) as Oid)
    : undefined
