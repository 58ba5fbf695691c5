/** When a node's signed list of refs is believed. */
import { embeddedBlob } from "./document.ts"
import {
  attempt,
  byBytes,
  bytesAt,
  commitAt,
  hex,
  isRefName,
  type Repository,
  textAt,
  treeAt,
} from "./git.ts"
import { blobOfRepository, isSignedBy } from "./keys.ts"
import { need, oid, text } from "./values.ts"

export const levels = ["none", "root", "parent"] as const
export type Level = (typeof levels)[number]

export interface SignedRefs {
  readonly commit: string
  readonly parent: string | undefined
  readonly level: Level
  readonly signature: string
  readonly refs: Readonly<Record<string, string>>
}

type Source = Pick<Repository, "id" | "read">

const verified = ({ id, read }: Source, node: string, commit: string): SignedRefs => {
  const { tree, parents: [parent, ...more] = [] } = commitAt(read, commit) ?? {}
  need(textAt(read, commit, "commit") && more.length === 0)
  const files = treeAt(read, tree)
  const listed = new Map<string, string>()
  for (const line of text(textAt(read, files.get("refs"))).match(/[^\n]*\n|[^\n]+$/g) ?? []) {
    const [target, name] = [oid(line.slice(0, 40)), line.slice(41).replace(/\r?\n$/, "")]
    need(line[40] === " " && isRefName(name))
    if (/[^0]/.test(target) && name !== "refs/rad/sigrefs") listed.set(name, target)
  }
  const lines = [...listed].sort(([a], [b]) => byBytes(a, b)).map(([name, target]) => `${target} ${name}\n`)
  const signature = bytesAt(read, files.get("signature"))
  need(signature && isSignedBy(node, Buffer.from(lines.join("")), signature))

  const { "refs/rad/sigrefs-parent": namedParent, ...refs } = Object.fromEntries(listed)
  const root = refs["refs/rad/root"]
  need(root === undefined || embeddedBlob(read, root) === blobOfRepository(id))
  need(namedParent === undefined || (root !== undefined && namedParent === parent))
  const level = namedParent ? "parent" : root ? "root" : "none"
  return { commit, parent, level, signature: hex(signature), refs }
}

export const standsAlone = ({ level, parent }: SignedRefs): boolean =>
  level === "parent" || (level === "root" && parent === undefined)

/** What counts if a namespace's `refs/rad/sigrefs` is at `commit`. That is an earlier list where the tip is a replay. */
export const believedRefs = (source: Source, node: string, commit: string): SignedRefs | undefined =>
  attempt(() => {
    const tip = verified(source, node, commit)
    if (standsAlone(tip)) return tip
    const history = [tip]
    for (const { parent } of history) if (parent !== undefined) history.push(verified(source, node, parent))
    need(history.every(({ level }) => levels.indexOf(level) <= levels.indexOf(tip.level)))
    const isOriginal = (one: SignedRefs) => one === history.findLast((it) => it.signature === one.signature)
    return history.find((one) => one.level === tip.level && isOriginal(one))
  })
