/** Whether this node keeps and serves a project. */
import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import { get } from "../data/api.ts"
import { didOf } from "../data/format.ts"
import { useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { Button, Dialog } from "../parts/controls.tsx"
import { Empty } from "../parts/layout.tsx"

const StopSeeding = ({ project: { id, name, doc, namespaces } }: { readonly project: ProjectResource }) => {
  const { did } = useSession()
  const stop = async () => {
    await write("DELETE", `policies/repos/${id}`)
    // A node that seeds everything by default goes on until it is told not to.
    if ((await get<ProjectResource>(`projects/${id}`)).policy !== "block")
      await write("PUT", `policies/repos/${id}`, { policy: "block" })
  }
  const isDelegate = doc.delegates.includes(did)
  if (!isDelegate && !namespaces.some(({ node }) => didOf(node) === did))
    return <Button run={stop}>Stop seeding</Button>
  return (
    <Dialog opener="Stop seeding" title={`Stop seeding ${name}?`} action="Stop seeding it" submit={stop}>
      <p>
        You {isDelegate ? "are a delegate of" : "have written to"} this project. What you write will stay on
        this machine, nobody can fetch the project from you, and others' changes will no longer arrive.
        Nothing is deleted, and you can seed it again.
      </p>
    </Dialog>
  )
}

export const Seeding = ({ project }: { readonly project: ProjectResource }): VNode => (
  <>
    <Button run={() => write("POST", `projects/${project.id}/fetch`)}>Fetch</Button>
    {project.policy === "block" ? (
      <Button run={() => write("PUT", `policies/repos/${project.id}`, { policy: "all" })}>Seed</Button>
    ) : (
      <StopSeeding project={project} />
    )}
  </>
)

export const Unstored = ({ id }: { readonly id: string }): VNode =>
  useSession().signedIn ? (
    <Empty icon="code" title="Your node does not have this project">
      <Button run={() => write("POST", "clones", { id })}>Clone it</Button>
    </Empty>
  ) : (
    <Empty icon="lock" title="This project is not here, or is private">
      If this is your node, sign in with the link that <code>rad web</code> prints.
    </Empty>
  )
