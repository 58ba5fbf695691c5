import type { VNode } from "preact"
import type { NamedCommit, ProjectResource } from "../../http/resources.ts"
import { download } from "../data/api.ts"
import { shortOid } from "../data/format.ts"
import { useTitle } from "../data/router.ts"
import { Button } from "../parts/controls.tsx"
import { Icon } from "../parts/icon.tsx"
import { Empty, List } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"

export const Tags = ({ project }: { readonly project: ProjectResource }): VNode => {
  useTitle("Tags", project.name)
  return (
    <List<NamedCommit>
      path={`projects/${project.id}/names?kind=tag&limit=40`}
      empty={
        <Empty icon="tag" title="No tags">
          Publish one with <code>git push rad v1.0</code>.
        </Empty>
      }
    >
      {({ id, name, node, commit, message }) => (
        <>
          <Icon name="tag" />
          <div class="grow">
            <a class="title" href={`/projects/${project.id}/files/${encodeURIComponent(id)}`}>
              {name}
            </a>
            <p class="clipped">{message?.split("\n", 1)[0]}</p>
            <div class="meta">
              <a href={`/projects/${project.id}/commits/${commit}`}>
                <code>{shortOid(commit)}</code>
              </a>
              {node ? (
                <>
                  as <Person id={node} /> has it
                </>
              ) : (
                "canonical"
              )}
            </div>
          </div>
          <Button
            label={`Download ${name} as zip`}
            run={() => download(`/raw/${project.id}/${commit}.zip`, `${project.name}-${name}.zip`)}
          >
            Download
          </Button>
        </>
      )}
    </List>
  )
}
