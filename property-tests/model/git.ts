/** A repository as raw Git data, and the little of Git's formats that the model reads. */

export interface Repository {
  /** `rad:z…` */
  readonly id: string
  /** By full name, as in storage. */
  readonly refs: Readonly<Record<string, string>>
  readonly read: Read
}

export type Read = (id: string) => { readonly type: string; readonly content: Uint8Array } | undefined

export interface Commit {
  readonly tree: string
  readonly parents: readonly string[]
  readonly seconds: number
  /** The value of each `gpgsig` header. */
  readonly signatures: readonly string[]
  readonly message: string
}

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })

/** Nothing where the work throws. The model throws wherever data is not as it must be. */
export const attempt = <A>(work: () => A): A | undefined => {
  try {
    return work()
  } catch (error) {
    if (error instanceof ReferenceError || error instanceof RangeError) throw error
    return undefined
  }
}

export const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex")

export const byBytes = (left: string, right: string): number => Buffer.from(left).compare(Buffer.from(right))

export const bytesAt = (read: Read, id: string | undefined, type = "blob"): Uint8Array | undefined => {
  const object = id === undefined ? undefined : read(id)
  return object?.type === type ? object.content : undefined
}

/** Nothing unless it is UTF-8. */
export const textAt = (read: Read, id: string | undefined, type = "blob"): string | undefined => {
  const bytes = bytesAt(read, id, type)
  return bytes && attempt(() => utf8.decode(bytes))
}

export const commitAt = (read: Read, id: string | undefined): Commit | undefined => {
  const bytes = bytesAt(read, id, "commit")
  if (bytes === undefined) return undefined
  const [head = "", ...paragraphs] = Buffer.from(bytes).toString().split("\n\n")
  const headers = head.split(/\n(?! )/).map((header) => header.replaceAll("\n ", "\n"))
  const values = (name: string) =>
    headers.filter((header) => header.startsWith(`${name} `)).map((header) => header.slice(name.length + 1))
  return {
    tree: values("tree")[0] ?? "",
    parents: values("parent"),
    seconds: Number(values("committer")[0]?.split(" ").at(-2)),
    signatures: values("gpgsig"),
    message: paragraphs.join("\n\n"),
  }
}

/** The id of each entry, by name. */
export const treeAt = (read: Read, id: string | undefined): Map<string, string> => {
  const entries = new Map<string, string>()
  for (let rest = Buffer.from(bytesAt(read, id, "tree") ?? []); rest.length > 0;) {
    const end = rest.indexOf(0)
    entries.set(rest.toString("utf8", rest.indexOf(" ") + 1, end), hex(rest.subarray(end + 1, end + 21)))
    rest = rest.subarray(end + 21)
  }
  return entries
}

/** Everything that `next` leads to from `starts`, and those too. */
export const closure = (starts: Iterable<string>, next: (id: string) => Iterable<string>): Set<string> => {
  const reached = new Set(starts)
  for (const id of reached) for (const other of next(id)) reached.add(other)
  return reached
}

/** A commit and all that are behind it. */
export const historyOf = (read: Read, tip: string): Set<string> =>
  closure([tip], (id) => commitAt(read, id)?.parents ?? [])

export const contains = (read: Read, tip: string, commit: string): boolean => historyOf(read, tip).has(commit)

export const refOf = ({ refs }: Repository, node: string, name: string): string | undefined =>
  refs[`refs/namespaces/${node}/${name}`]

/** Each ref that is inside a namespace. */
export const namespacedRefs = ({ refs }: Repository): { node: string; name: string; target: string }[] =>
  Object.entries(refs).flatMap(([fullName, target]) => {
    const [, node, name] = /^refs\/namespaces\/([^/]+)\/(.+)$/s.exec(fullName) ?? []
    return node === undefined || name === undefined ? [] : [{ node, name, target }]
  })

// oxlint-disable-next-line no-control-regex
const forbiddenInRefNames = /[\0- \x7f~^:?*[\\]|\.\.|@\{|^@$/

export const isRefName = (name: string): boolean =>
  !forbiddenInRefNames.test(name) && name.split("/").every((part) => !/^$|^\.|\.$|\.lock$/.test(part))

export const isQualified = (name: string): boolean =>
  isRefName(name) && name.startsWith("refs/") && name.split("/").length >= 3
