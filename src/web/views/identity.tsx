import type { VNode } from "preact"
import type { IdentityResource, ProjectResource } from "../../http/resources.ts"
import { ApiError } from "../data/api.ts"
import { counted, didOf } from "../data/format.ts"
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
import { FieldError } from "../parts/form-state.ts"
import { Copyable, Loaded, Section } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"
import { PeoplePicker } from "../parts/picker.tsx"
import { useUpsetCheck } from "../parts/upsets.tsx"
import { visibilities } from "./projects.tsx"
import { Revisions } from "./revisions.tsx"

const Propose = ({ project }: { readonly project: ProjectResource }) => {
  const { delegates, threshold, visibility } = project.doc
  const upsets = useUpsetCheck(project.id)
  const path = `projects/${project.id}/identity`
  const allow = visibility.type === "private" ? visibility.allow : []
  const submit = async (values: Values, { before }: Submission) => {
    const { title, anyway: _, ...changed } = changedIn(values, before)
    if (Object.keys(changed).length === 0) throw new Error("Change at least one thing besides the title.")
    // Others may have changed these while the form was open.
    const edited = (name: string, now: readonly string[]) => {
      const { add, remove } = setChange(values[name], before[name])
      return [...new Set([...now, ...add])].filter((did) => !remove.includes(did))
    }
    // JSON has no NaN. For 0, the node answers with the numbers that it takes.
    const [voters, needed] = [edited("delegates", delegates), Number(changed.threshold ?? threshold) || 0]
    const shown =
      values.visibility === "private"
        ? { type: "private", allow: edited("allow", allow) }
        : { type: "public" }
    const change = {
      title,
      project: { name: changed.name, description: changed.description },
      delegates: voters,
      threshold: needed,
      ...(("visibility" in changed || "allow" in changed) && { visibility: shown }),
    }
    const force = await upsets.check(`${path}/preview`, change, values)
    await write("PATCH", path, { ...change, force }).catch((error: unknown) => {
      const active = voters.filter((did) =>
        project.namespaces.some(({ node }) => didOf(node) === didOf(did)),
      ).length
      if (!(error instanceof ApiError && error.status === 422 && active < needed)) throw error
      const words = `Only ${counted(active, "of these delegates has", "of these delegates have")} pushed to this project.`
      throw new FieldError("threshold", `${words} Enter at most that, or ask the others to push first.`)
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
      <PeoplePicker
        name="delegates"
        label="Delegates"
        value={delegates}
        repo={project.id}
        isMany
        isRequired
      />
      <Field
        name="threshold"
        label="How many must agree on the default branch"
        value={threshold}
        isRequired
      />
      <Choice name="visibility" label="Visibility" options={visibilities} value={visibility.type} />
      <PeoplePicker name="allow" label="Who else may see it" value={allow} repo={project.id} isMany />
      {upsets.warning}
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
