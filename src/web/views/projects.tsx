import type { VNode } from "preact"
import type { ProjectResource } from "../../http/resources.ts"
import { ApiError } from "../data/api.ts"
import { counted, repoIdIn } from "../data/format.ts"
import { useLive, useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { addressWith, navigate, replaceAddress, useParameter } from "../data/router.ts"
import { Choice, Dialog, Field, type Values } from "../parts/controls.tsx"
import { FieldError } from "../parts/form-state.ts"
import { Icon } from "../parts/icon.tsx"
import { Empty, Heading, List, Status } from "../parts/layout.tsx"
import { Avatar } from "../parts/names.tsx"

export const visibilities = { public: "Public", private: "Private" }

const ProjectCard = ({ project }: { readonly project: ProjectResource }) => (
  <>
    <div class="wrap">
      <Avatar id={project.id} look="square" />
      <a class="title cover" href={`/projects/${project.id}`}>
        {project.name || project.id}
      </a>
      {project.doc.visibility.type === "private" && <Status status="private" icon="lock" />}
    </div>
    <p class="muted grow">{project.description}</p>
    <div class="meta roomy">
      <span>
        <Icon name="issue" /> {counted(project.issues.open, "issue")}
      </span>
      <span>
        <Icon name="patch" /> {counted(project.patches.open, "patch", "patches")}
      </span>
      <span>
        <Icon name="seed" /> {counted(project.seeds, "seed")}
      </span>
    </div>
  </>
)

const FetchedCard = ({ id }: { readonly id: string }) => {
  const { value } = useLive<ProjectResource>(`projects/${id}`)
  return value ? (
    <li>
      <ProjectCard project={value} />
    </li>
  ) : null
}

export const ProjectCards = ({ ids }: { readonly ids: readonly string[] }): VNode =>
  ids.length === 0 ? (
    <Empty icon="code" title="No projects" />
  ) : (
    <ul class="cards">
      {ids.map((id) => (
        <FetchedCard key={id} id={id} />
      ))}
    </ul>
  )

export const ProjectFields = (): VNode => (
  <>
    <Field name="name" label="Name" hint="Such as my-project" isRequired />
    <Field name="description" label="Description" />
  </>
)

interface CloneProps {
  readonly title: string
  readonly label: string
  readonly onCloned: (repo: { readonly id: string }) => void
}

const clone = ({ id = "", seed = "" }: Values) =>
  write("POST", "clones", { id: repoIdIn(id), ...(seed.trim() && { seeds: [seed.trim()] }) }).catch(
    (error: unknown) => {
      if (!(error instanceof ApiError && error.isAboutInput) || error.field) throw error
      throw new FieldError(seed.trim() && error.cause !== "UnknownRepository" ? "seed" : "id", error.message)
    },
  )

export const CloneDialog = ({ title, label, onCloned }: CloneProps): VNode => (
  <Dialog
    opener="Clone"
    title={title}
    action="Seed and fetch"
    submit={(values) => clone(values).then(onCloned)}
  >
    <Field name="id" label={label} hint="rad:z…, or a clone command or link that holds it" isRequired />
    <Field name="seed" label="Seed to ask" hint="z6Mk…@host:port. Leave empty to ask your peers" />
  </Dialog>
)

export const Projects = (): VNode => {
  const search = useParameter("q") ?? ""
  const setSearch = (q: string) => replaceAddress(addressWith({ q }))
  const show = ({ id }: { readonly id: string }) => navigate(`/projects/${id}`)
  return (
    <>
      <Heading title="Projects" lead="The repositories that this node stores.">
        <input
          type="search"
          aria-label="Find a project"
          placeholder="Find a project"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
        {useSession().signedIn && (
          <>
            <CloneDialog title="Clone from the network" label="Repository id" onCloned={show} />
            <Dialog
              opener="New project"
              look="primary"
              title="New project"
              action="Create"
              submit={({ path, ...values }) =>
                write("POST", "projects", { ...values, path: path || undefined }).then(show)
              }
            >
              <ProjectFields />
              <Field
                name="path"
                label="Git repository on the node's machine"
                hint="Leave empty to start with no files"
              />
              <Choice name="visibility" label="Visibility" options={visibilities} />
            </Dialog>
          </>
        )}
      </Heading>
      <List<ProjectResource>
        layout="cards"
        path={`projects?mode=popular&q=${encodeURIComponent(search)}`}
        empty={
          search ? (
            <Empty icon="code" title="No project here has these words" />
          ) : (
            <Empty icon="code" title="No projects">
              Publish one with <code>rad init</code>, or clone one by its id.
            </Empty>
          )
        }
      >
        {(project) => <ProjectCard project={project} />}
      </List>
    </>
  )
}
