import type { VNode } from "preact"
import type { IdentityResource, ProjectResource } from "../../http/resources.ts"
import { counted, words } from "../data/format.ts"
import { useLive } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { useTitle } from "../data/router.ts"
import {
  changedIn,
  Choice,
  Dialog,
  Field,
  setChange,
  type Submission,
  type Values,
} from "../parts/controls.tsx"
import { Copyable, Loaded, Section } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"
import { visibilities } from "./projects.tsx"
import { Revisions } from "./revisions.tsx"

const Propose = ({ project }: { readonly project: ProjectResource }) => {
  const { delegates, threshold, visibility } = project.doc
  const allow = visibility.type === "private" ? visibility.allow : []
  const submit = (values: Values, { before }: Submission) => {
    const { title, name, description, ...changed } = changedIn(values, before)
    const { add, remove } = setChange(values.delegates, before.delegates)
    const shown =
      values.visibility === "private" ? { type: "private", allow: words(values.allow) } : { type: "public" }
    return write("PATCH", `projects/${project.id}/identity`, {
      title,
      project: { name, description },
      delegates: [...new Set([...delegates, ...add])].filter((did) => !remove.includes(did)),
      ...("threshold" in changed && { threshold: Number(changed.threshold) }),
      ...(("visibility" in changed || "allow" in changed) && { visibility: shown }),
    })
  }
  return (
    <Dialog
      opener="Propose a change"
      look="primary"
      title="Propose a change"
      action="Propose"
      needs={[project, "identity.propose"]}
      submit={submit}
    >
      <Field name="title" label="Title of the proposal" isRequired />
      <Field name="name" label="Project name" value={project.name} isRequired />
      <Field name="description" label="Project description" value={project.description} />
      <Field
        name="delegates"
        label="Delegates, one to a line"
        value={delegates.join("\n")}
        rows={3}
        isRequired
      />
      <Field
        name="threshold"
        label="How many must agree on the default branch"
        value={threshold}
        isRequired
      />
      <Choice name="visibility" label="Visibility" options={visibilities} value={visibility.type} />
      <Field name="allow" label="Who else may see it, if private" value={allow.join("\n")} rows={2} />
    </Dialog>
  )
}

export const Identity = ({ project }: { readonly project: ProjectResource }): VNode => {
  useTitle("Identity", project.name)
  const { delegates, threshold, visibility } = project.doc
  return (
    <>
      <div class="heading">
        <div>
          <h2>Revisions</h2>
          <p class="muted">A change is adopted when most of the delegates have signed it.</p>
        </div>
        <div class="actions">
          <Propose project={project} />
        </div>
      </div>
      <div class="columns">
        <Loaded query={useLive<IdentityResource>(`projects/${project.id}/identity`)}>
          {(identity) => <Revisions repo={project.id} identity={identity} />}
        </Loaded>
        <div class="sidebar">
          <Section title="Repository id">
            <Copyable text={project.id} />
          </Section>
          <Section title="Delegates">
            {delegates.map((did) => (
              <Person key={did} id={did} />
            ))}
            <p class="muted">
              The default branch follows {threshold} of {counted(delegates.length, "delegate")}.
            </p>
          </Section>
          <Section title="Visible to">
            <span>{visibility.type === "public" ? "Everyone" : "The delegates"}</span>
            {visibility.type === "private" && visibility.allow.map((did) => <Person key={did} id={did} />)}
          </Section>
        </div>
      </div>
    </>
  )
}
