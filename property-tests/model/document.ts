/** The identity document. */
import { attempt, commitAt, isRefName, type Read, textAt, treeAt } from "./git.ts"
import { count, did, listOf, need, object, oneOf, optional, setOf, shape, text } from "./values.ts"

export interface Document {
  readonly payload: Readonly<Record<string, unknown>>
  readonly delegates: readonly string[]
  readonly threshold: number
  readonly visibility:
    { readonly type: "public" } | { readonly type: "private"; readonly allow: readonly string[] }
}

export const voters = (json: unknown): string[] => {
  const distinct = [...new Set(listOf(did)(json))]
  need(distinct.length >= 1 && distinct.length <= 255)
  return distinct
}

const visibility = (json: unknown): Document["visibility"] =>
  object(json).type === "public"
    ? { type: "public" }
    : shape({ type: oneOf("private"), allow: optional(setOf(did), []) })(json)

const fields = shape({
  version: optional(oneOf(1), 1),
  payload: object,
  delegates: voters,
  threshold: count,
  visibility: optional(visibility, { type: "public" }),
})

/** Nothing unless it is valid. */
export const documentIn = (json: string | undefined): Document | undefined =>
  attempt(() => {
    const { version: _, ...document } = fields(JSON.parse(text(json)))
    need(document.threshold >= 1 && document.threshold <= document.delegates.length)
    return document
  })

/** The blob that a commit carries as its document. */
export const embeddedBlob = (read: Read, commit: string | undefined): string | undefined =>
  treeAt(read, treeAt(read, commitAt(read, commit)?.tree).get("embeds")).get("radicle.json")

export const embeddedDocument = (read: Read, commit: string | undefined): Document | undefined =>
  documentIn(textAt(read, embeddedBlob(read, commit)))

export const projectOf = ({
  payload,
}: Document): { name: string; description: string; defaultBranch: string } | undefined =>
  attempt(() => {
    const project = shape({ name: text, description: text, defaultBranch: text })(
      payload["xyz.radicle.project"],
    )
    need(Object.values(project).every((value) => Buffer.byteLength(value) <= 255))
    need(/^[-_.\p{Alphabetic}\p{N}]+$/u.test(project.name) && isRefName(project.defaultBranch))
    return project
  })

/** Who may learn of a repository. On a link that does not prove the peer's id, the peer is nobody. */
export const mayLearnOf = ({ visibility: seen, delegates }: Document, proven: string | undefined): boolean =>
  seen.type === "public" || (proven !== undefined && [...delegates, ...seen.allow].includes(proven))
