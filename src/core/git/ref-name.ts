import { type NodeId, type Oid, parseNodeId, parseOid } from "../ids.ts"
import { limits } from "../limits.ts"

const forbidden = /[\u0000- \u007f~^:?*[\\]|\.\.|@\{|^@$|(?:^|\/)(?:\.|\/|$)|(?:\.|\.lock)(?:\/|$)/

/** Git's rules for a ref name, and Radicle's one more: no component ends in a dot. */
export const isRefName = (name: string): boolean => !forbidden.test(name)

/** A valid name of the form `refs/<category>/<name>`. */
export const isQualifiedRefName = (name: string): boolean => /^refs\/[^/]+\/./.test(name) && isRefName(name)

/** Whether a file system can hold a ref of this name, with a namespace before it and `.lock` after it. */
export const fitsOnDisk = (name: string): boolean =>
  name.length * 3 <= limits.refComponentSizeMaxBytes ||
  (Buffer.byteLength(name) <= limits.refNameSizeMaxBytes &&
    name.split("/").every((component) => Buffer.byteLength(component) <= limits.refComponentSizeMaxBytes))

/** The names that a ref lies inside: `refs` and `refs/heads` for `refs/heads/main`. */
export const foldersOf = (name: string): string[] =>
  [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index))

export const identityRef = "refs/rad/id"
export const identityRootRef = "refs/rad/root"
export const signedRefsRef = "refs/rad/sigrefs"
export const namespacesPrefix = "refs/namespaces/"

export const branchRef = (branch: string): string => `refs/heads/${branch}`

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
  const [, type, hex] = /^refs\/cobs\/([^/]+)\/([0-9a-f]{40})$/.exec(name) ?? []
  const id = hex === undefined ? undefined : parseOid(hex)
  return type !== undefined && id !== undefined && isCobTypeName(type) ? { type, id } : undefined
}
