import type { VNode } from "preact"
import type { Branch, ProjectResource } from "../../http/resources.ts"
import { getPages } from "../data/api.ts"
import { shortKey, shortOid } from "../data/format.ts"
import { useGeneration, useQuery } from "../data/live.ts"
import { Icon } from "../parts/icon.tsx"

const pagesMax = 10

interface Props {
  readonly project: ProjectResource
  readonly revision: string | undefined
  readonly onPick: (revision: string) => void
}

/** Canonical branches go by name. One that only some nodes have goes by its commit. */
export const BranchPicker = ({ project, revision = project.defaultBranch ?? "", onPick }: Props): VNode => {
  const path = `projects/${project.id}/branches?limit=40`
  const branches = useQuery(path, () => getPages<Branch>(path, pagesMax), useGeneration()).value?.items ?? []
  const options = new Map<string, string>()
  for (const { id, head, nodes } of branches) {
    if (head !== null) options.set(id, id)
    for (const own of nodes) if (own.head !== head) options.set(own.head, `${id} (${shortKey(own.node)})`)
  }
  if (!options.has(revision))
    options.set(revision, /^[0-9a-f]{40}$/.test(revision) ? shortOid(revision) : revision)
  return (
    <span class="select">
      <Icon name="branch" />
      <select
        aria-label="Branch"
        value={revision}
        onChange={(event) => onPick(encodeURIComponent(event.currentTarget.value))}
      >
        {[...options].map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
    </span>
  )
}
