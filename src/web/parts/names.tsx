/** People and repositories by name. An alias is only a claim, so the picture beside it is drawn from the key. */
import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import { didOf, shortKey } from "../data/format.ts"
import { useGeneration, useSession, useShared } from "../data/live.ts"

const rememberedMs = 10_000

/** Many rows name the same few people. */
const useNamed = <A,>(path: string) => useShared<A>(path, rememberedMs, useGeneration()).value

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
  useNamed<{ alias: string | null }>(`nodes/${encodeURIComponent(did)}`)?.alias ?? shortKey(did)

export const PersonName = ({ id }: { readonly id: string }): VNode => (
  <>
    <Avatar id={id} />
    <bdi>{useAlias(id)}</bdi>
  </>
)

/** Someone to choose. Aliases are not unique, so each stands with its key. */
export const PersonOption = ({
  id,
  alias,
}: {
  readonly id: string
  readonly alias: string | null
}): VNode => {
  const { did, signedIn } = useSession()
  return (
    <>
      <Avatar id={id} /> <bdi>{alias}</bdi>{" "}
      <code class="muted">{signedIn && id === did ? "you" : shortKey(id)}</code>
    </>
  )
}

/** Takes a DID or a node id. */
export const Person = ({ id }: { readonly id: string }): VNode => (
  <a class="person" href={`/users/${didOf(id)}`} title={didOf(id)}>
    <PersonName id={didOf(id)} />
  </a>
)

export const ProjectName = ({ id }: { readonly id: string }): VNode => (
  <bdi>{useNamed<ProjectResource>(`projects/${encodeURIComponent(id)}`)?.name || `${id.slice(0, 12)}…`}</bdi>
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
