import type { VNode } from "preact"
import type { IdentityResource, OrgResource } from "../../http/resources.ts"
import { ApiError } from "../data/api.ts"
import { counted } from "../data/format.ts"
import { useLive, useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { navigate } from "../data/router.ts"
import { Button, Choice, Dialog, setChange, type Submission, type Values } from "../parts/controls.tsx"
import { FieldError } from "../parts/form-state.ts"
import { Icon } from "../parts/icon.tsx"
import { Copyable, Empty, Heading, List, Loaded, Section, Status } from "../parts/layout.tsx"
import { Avatar, Person, RepoName } from "../parts/names.tsx"
import { PeoplePicker, ProjectPicker } from "../parts/picker.tsx"
import { Receipts } from "../parts/progress.tsx"
import { useUpsetCheck } from "../parts/upsets.tsx"
import { CloneDialog, ProjectCards, ProjectFields, visibilities } from "./projects.tsx"
import { Revisions } from "./revisions.tsx"

const waits = {
  org: "The org has not listed it",
  project: "It does not name the org",
  fetch: "Not stored on this node",
}

export const Orgs = (): VNode => {
  const show = ({ id }: { readonly id: string }) => navigate(`/orgs/${id}`)
  return (
    <>
      <Heading title="Orgs" lead="Groups that keep projects together and decide by vote.">
        {useSession().signedIn && (
          <>
            <CloneDialog title="Clone an org" label="Org id" onCloned={show} />
            <Dialog
              opener="New org"
              look="primary"
              title="New org"
              action="Create"
              submit={(values) => write("POST", "orgs", values).then(show)}
            >
              <ProjectFields />
              <Choice name="visibility" label="Visibility" options={visibilities} />
            </Dialog>
          </>
        )}
      </Heading>
      <List<OrgResource>
        layout="cards"
        path="orgs?mode=popular"
        empty={<Empty icon="people" title="No orgs" />}
      >
        {(org) => (
          <>
            <div class="wrap">
              <Avatar id={org.id} look="square" />
              <a class="title cover" href={`/orgs/${org.id}`}>
                {org.name || org.id}
              </a>
              {org.visibility.type === "private" && <Status status="private" icon="lock" />}
            </div>
            <p class="muted grow">{org.description}</p>
            <div class="meta roomy">
              <span>
                <Icon name="people" /> {counted(org.members.length, "member")}
              </span>
              <span>
                <Icon name="code" /> {counted(org.projects.length, "project")}
              </span>
            </div>
          </>
        )}
      </List>
    </>
  )
}

const Members = ({ org }: { readonly org: OrgResource }) => {
  const path = `orgs/${org.id}/members`
  const upsets = useUpsetCheck(org.id)
  const submit = async (values: Values, { before }: Submission) => {
    const change = setChange(values.members, before.members)
    if (change.add.length + change.remove.length === 0)
      throw new FieldError("members", "Add or remove someone.")
    await write("PATCH", path, { ...change, force: await upsets.check(`${path}/preview`, change, values) })
  }
  return (
    <Section title="Members">
      <Dialog
        opener="Change"
        label="Change members"
        look="quiet corner"
        title="Change members"
        action="Propose"
        needs={[org, "members.change"]}
        submit={submit}
      >
        <PeoplePicker name="members" label="Members" value={org.members} repo={org.id} isMany isRequired />
        {upsets.warning}
      </Dialog>
      {org.members.map((did) => (
        <Person key={did} id={did} />
      ))}
      <p class="muted">A change takes {counted(org.votesNeeded, "vote")}.</p>
    </Section>
  )
}

const tie = (method: "PUT" | "DELETE", org: OrgResource, project = "") =>
  write(method, `orgs/${org.id}/projects/${encodeURIComponent(project)}`).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.cause === "UnknownRepository")) throw error
    throw new FieldError(
      "id",
      "Pick one of the projects that this node stores. To add another, clone it first.",
    )
  })

const ProjectButtons = ({ org }: { readonly org: OrgResource }) => (
  <>
    {org.projects.length + org.claims.length > 0 && (
      <Dialog
        opener="Remove project"
        title="Remove a project"
        action="Propose"
        needs={[org, "project.remove"]}
        submit={({ id }) => tie("DELETE", org, id)}
      >
        <ProjectPicker name="id" label="Project" filter={`tiedTo=${org.id}`} isRequired />
      </Dialog>
    )}
    <Dialog
      opener="Add project"
      title="Add a project"
      action="Propose"
      needs={[org, "project.add"]}
      submit={({ id }) => tie("PUT", org, id)}
    >
      <ProjectPicker name="id" label="Project" filter={`mayJoin=${org.id}`} isRequired />
    </Dialog>
    <Dialog
      opener="New project"
      look="primary"
      title="New project"
      action="Create"
      needs={[org, "project.create"]}
      submit={(values) => write("POST", `orgs/${org.id}/projects`, values)}
    >
      <ProjectFields />
    </Dialog>
  </>
)

export const Org = ({ id }: { readonly id: string }): VNode => {
  const identity = useLive<IdentityResource>(`projects/${encodeURIComponent(id)}/identity`)
  const { signedIn } = useSession()
  return (
    <Loaded query={useLive<OrgResource>(`orgs/${encodeURIComponent(id)}`)}>
      {(org) => (
        <>
          <Heading title={org.name || org.id} lead={org.description}>
            <ProjectButtons org={org} />
          </Heading>
          <div class="columns">
            <div class="stack">
              <h2>Projects</h2>
              <ProjectCards ids={org.projects} />
              {org.claims.map((claim) => (
                <div key={claim.id} class="card padded spread">
                  <RepoName id={claim.id} /> <span class="muted grow">{waits[claim.waitsFor]}</span>
                  {signedIn && claim.waitsFor === "fetch" && (
                    <Button run={() => write("POST", "clones", { id: claim.id })}>Clone</Button>
                  )}
                  {claim.waitsFor !== "org" && (
                    <Button needs={[org, "project.remove"]} run={() => tie("DELETE", org, claim.id)}>
                      Propose to remove
                    </Button>
                  )}
                </div>
              ))}
              <h2>Decisions</h2>
              <Loaded query={identity}>{(value) => <Revisions repo={org.id} identity={value} />}</Loaded>
            </div>
            <div class="sidebar">
              <Members org={org} />
              <Section title="Org id">
                <Copyable text={org.id} />
              </Section>
              <Receipts transactions={org.transactions} />
            </div>
          </div>
        </>
      )}
    </Loaded>
  )
}
