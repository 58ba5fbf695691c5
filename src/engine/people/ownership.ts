/** What identity documents say about orgs. Anyone can write any payload, so one that is malformed says nothing. */
import { type Doc, Doc as Docs } from "../../api/document.ts"
import { type Org, orgPayload, ownerPayload } from "../../api/orgs.ts"
import type { RepoInfo } from "../../api/repos.ts"
import { sortedSet } from "../../core/bytes.ts"
import { parseRepoId, type RepoId } from "../../core/ids.ts"

const fieldOf = (doc: Doc, payload: string, field: string): unknown =>
  (doc.payload[payload] as Record<string, unknown> | null | undefined)?.[field]

const repoIdIn = (value: unknown): RepoId | undefined =>
  typeof value === "string" ? parseRepoId(value) : undefined

export const isOrg = ({ doc }: RepoInfo): boolean => Array.isArray(fieldOf(doc, orgPayload, "projects"))

export const listedBy = (org: Pick<RepoInfo, "doc">): RepoId[] =>
  sortedSet([fieldOf(org.doc, orgPayload, "projects")].flat().flatMap((id) => repoIdIn(id) ?? []))

export const namedOrg = (project: RepoInfo): RepoId | undefined =>
  isOrg(project) ? undefined : repoIdIn(fieldOf(project.doc, ownerPayload, "org"))

export const presentOrg = (org: RepoInfo, stored: readonly RepoInfo[]): Org => {
  const listed = new Set(listedBy(org))
  const naming = new Set(stored.filter((other) => namedOrg(other) === org.id).map(({ id }) => id))
  const held = new Set(stored.map(({ id }) => id))
  const waitsFor = (id: RepoId) => (naming.has(id) ? "org" : held.has(id) ? "project" : "fetch")
  return {
    id: org.id,
    name: org.project?.name ?? "",
    description: org.project?.description ?? "",
    visibility: org.doc.visibility,
    members: org.doc.delegates,
    votesNeeded: Docs.majority(org.doc),
    projects: [...listed].filter((id) => naming.has(id)),
    claims: sortedSet([...listed, ...naming])
      .filter((id) => listed.has(id) !== naming.has(id))
      .map((id) => ({ id, waitsFor: waitsFor(id) })),
  }
}
