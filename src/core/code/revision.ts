/** How a caller names a commit: a ref or an id, and then steps back from it. */
import { splitNamespaced } from "../git/ref-name.ts"
import { type NodeId, parsePeer } from "../ids.ts"

/** `count` times, go to the parent of this index. */
export interface StepBack {
  readonly parent: number
  readonly count: number
}

export interface Revision {
  readonly name: string
  /** Whose refs to look in. Without it, the canonical ones and then this node's. */
  readonly node: NodeId | undefined
  /** The full names that it may stand for, in Git's order. */
  readonly refs: readonly string[]
  readonly steps: readonly StepBack[]
}

const step = /\^\{(?:commit)?\}|([~^])(\d*)/g

const ownerOf = (name: string): { node: NodeId; name: string } | undefined => {
  const [first = "", ...rest] = name.split("/")
  const node = rest.length > 0 ? parsePeer(first) : undefined
  return node ? { node, name: rest.join("/") } : (splitNamespaced(name) ?? splitNamespaced(`refs/${name}`))
}

export const parseRevision = (text: string): Revision | undefined => {
  const [, whole, suffix = ""] = /^([^~^]+)(.*)$/s.exec(text.trim()) ?? []
  if (whole === undefined || suffix.replaceAll(step, "") !== "") return undefined
  const { node, name } = ownerOf(whole) ?? { node: undefined, name: whole }
  const steps = [...suffix.matchAll(step)].flatMap(([, sign, digits]) => {
    const number = Number(digits || 1)
    if (sign === undefined || number === 0) return []
    return sign === "~" ? { parent: 0, count: number } : { parent: number - 1, count: 1 }
  })
  const refs = name.startsWith("refs/")
    ? [name]
    : ["refs", "refs/tags", "refs/heads"].map((at) => `${at}/${name}`)
  return { name, node, refs, steps }
}
