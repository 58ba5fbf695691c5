import * as Schema from "effect/Schema"
import { Doc, type RawDoc } from "../../api/document.ts"
import { Adoption, type IdentityRevision, Proposal, RefUpset, RevisionText } from "../../api/identity.ts"
import { DidInput, TitleInput } from "../../api/input.ts"
import { projectPayload } from "../../core/identity/doc.ts"
import type { Repo } from "../../api/repos.ts"
import { listFields, pageOf } from "../paging.ts"
import { IdentityResource, RevisionResource } from "../resources.ts"
import { located, type Route, route, writeRoute } from "../route.ts"
import { openRepo, type Visit, withCapabilities } from "../site.ts"

const { optionalKey, Struct } = Schema

const identity = "/projects/:project/identity"
const one = `${identity}/revisions/:revision` as const

/** What is left out stays as it is. */
const Amendment = Struct({
  ...Adoption.fields,
  title: TitleInput,
  description: optionalKey(Schema.String),
  project: optionalKey(
    Struct({
      name: optionalKey(Schema.String),
      description: optionalKey(Schema.String),
      defaultBranch: optionalKey(Schema.String),
    }),
  ),
  delegates: optionalKey(Schema.Array(DidInput)),
  threshold: optionalKey(Schema.Int),
  visibility: optionalKey(
    Struct({ type: Schema.Literals(["public", "private"]), allow: optionalKey(Schema.Array(DidInput)) }),
  ),
})

const amended = (current: Doc, { project, delegates, threshold, visibility }: typeof Amendment.Type): Doc =>
  Doc.withEdits(current, (raw) => {
    Object.assign(
      raw,
      { delegates: delegates ?? raw.delegates, threshold: threshold ?? raw.threshold },
      visibility && { visibility },
    )
    if (project) raw.payload[projectPayload] = { ...(raw.payload[projectPayload] as object), ...project }
  })

const present = (visit: Visit, repo: Repo, revision: IdentityRevision) =>
  withCapabilities(visit, revision, () => repo.identity.capabilities(revision.id))

export const identityRoutes: readonly Route[] = [
  route(
    `GET ${identity}`,
    { summary: "Get the identity document and its revisions", success: IdentityResource },
    async ({ visit, params }) => {
      const { repo } = await openRepo(visit, params.project)
      const found = await repo.identity.get()
      const revisions = await Promise.all(found.revisions.map((revision) => present(visit, repo, revision)))
      return withCapabilities(visit, { ...found, revisions }, async () => ({
        ...(await repo.capabilities()),
        transactions: (await repo.identity.capabilities()).transactions,
      }))
    },
  ),
  writeRoute(
    `PATCH ${identity}`,
    { summary: "Propose the current document with some fields changed", body: Amendment },
    async (repo, { body }) => {
      const [{ title, description, force }, { doc, revision: parent }] = [body, await repo.info()]
      return repo.identity.propose({ title, description, doc: amended(doc, body), parent, force })
    },
  ),
  route(
    `POST ${identity}/preview`,
    {
      summary: "List the canonical refs that such a proposal would harm. It writes nothing",
      body: Amendment,
      success: Schema.Array(RefUpset),
    },
    async ({ visit, params, body }) => {
      const { repo, info } = await openRepo(visit, params.project)
      return repo.identity.previewAdoption({ doc: amended(info.doc, body) })
    },
  ),
  route(
    `GET ${identity}/revisions`,
    { summary: "List identity revisions", query: listFields, success: Schema.Array(RevisionResource) },
    async ({ visit, params, query }) => {
      const { repo } = await openRepo(visit, params.project)
      const page = await pageOf(
        visit,
        query,
        (await repo.identity.get()).revisions,
        ({ verdicts }) => verdicts.length,
      )
      return Promise.all(page.map((revision) => present(visit, repo, revision)))
    },
  ),
  writeRoute(
    `POST ${identity}/revisions`,
    { summary: "Propose a whole document", body: Proposal, status: 201 },
    async (repo, { visit, body }) =>
      located(visit, await repo.identity.propose({ ...body, doc: Doc.verified(body.doc as RawDoc) })),
  ),
  route(
    `GET ${one}`,
    { summary: "Get an identity revision", success: RevisionResource },
    async ({ visit, params }) => {
      const { repo } = await openRepo(visit, params.project)
      return present(visit, repo, await repo.identity.revision(params.revision))
    },
  ),
  route(
    `GET ${one}/preview`,
    {
      summary: "List the canonical refs that adopting a revision would harm",
      success: Schema.Array(RefUpset),
    },
    async ({ visit, params: { project, revision } }) =>
      (await openRepo(visit, project)).repo.identity.previewAdoption({ revision }),
  ),
  writeRoute(
    `PATCH ${one}`,
    { summary: "Edit a revision's title and description", body: RevisionText },
    (repo, { params, body }) => repo.identity.edit(params.revision, body),
  ),
  writeRoute(`DELETE ${one}`, { summary: "Redact a revision" }, (repo, { params }) =>
    repo.identity.redact(params.revision),
  ),
  writeRoute(
    `POST ${one}/accept`,
    { summary: "Vote for a revision", body: Adoption },
    (repo, { params, body }) => repo.identity.accept(params.revision, body),
  ),
  writeRoute(`POST ${one}/reject`, { summary: "Vote against a revision" }, (repo, { params }) =>
    repo.identity.reject(params.revision),
  ),
]
