/** People and repositories by name. An alias is only a claim, so the picture beside it is drawn from the key. */
import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import { get } from "../data/api.ts"
import { didOf, shortKey } from "../data/format.ts"
import { useGeneration, useQuery } from "../data/live.ts"

const rememberedMs = 10_000
const lookups = new Map<string, { readonly at: number; readonly name: Promise<string | null> }>()

/** Many rows name the same few people, so they share one request. */
const useName = <A,>(path: string, nameOf: (found: A) => string | null) => {
  const look = () => {
    const known = lookups.get(path)
    if (known && Date.now() - known.at < rememberedMs) return known.name
    const name = get<A>(path).then(nameOf, () => null)
    lookups.set(path, { at: Date.now(), name })
    return name
  }
  return useQuery(path, look, useGeneration()).value
}

const hashOf = (text: string) =>
  text
    .split("")
    .reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 16_777_619), 2_166_136_261) >>> 0

export const Avatar = ({ id, look = "" }: { readonly id: string; readonly look?: string }): VNode => {
  const hash = hashOf(id)
  const hue = hash % 360
  const cells = Array.from({ length: 15 }, (_, cell) => {
    const [column, row] = [cell % 3, Math.floor(cell / 3)]
    return (hash >>> (cell + 12)) & 1 ? `M${column} ${row}h1v1h-1zM${4 - column} ${row}h1v1h-1z` : ""
  })
  return (
    <svg class={`avatar ${look}`} viewBox="-1.5 -1.5 8 8" aria-hidden="true">
      <rect x="-2" y="-2" width="9" height="9" fill={`hsl(${hue} 50% 86%)`} />
      <path d={cells.join("")} fill={`hsl(${hue} 48% 38%)`} />
    </svg>
  )
}

const useAlias = (did: string): string =>
  useName<{ alias: string | null }>(`nodes/${did}`, (node) => node.alias) ?? shortKey(did)

export const PersonName = ({ id }: { readonly id: string }): VNode => (
  <>
    <Avatar id={id} />
    <bdi>{useAlias(id)}</bdi>
  </>
)

/** Takes a DID or a node id. */
export const Person = ({ id }: { readonly id: string }): VNode => (
  <a class="person" href={`/users/${didOf(id)}`} title={didOf(id)}>
    <PersonName id={didOf(id)} />
  </a>
)

export const ProjectName = ({ id }: { readonly id: string }): VNode => (
  <bdi>
    {useName<ProjectResource>(`projects/${encodeURIComponent(id)}`, ({ name }) => name) ||
      `${id.slice(0, 12)}…`}
  </bdi>
)

export const RepoName = ({
  id,
  under = "projects",
}: {
  readonly id: string
  readonly under?: string
}): VNode => (
  <a class="name" href={`/${under}/${id}`} title={id}>
    <ProjectName id={id} />
  </a>
)
