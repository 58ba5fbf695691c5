/** Orgs are made of the other calls of the API, so they obey the rules of identities and add none to the protocol. */
import * as Effect from "effect/Effect"
import { Doc, type RawDoc } from "../../api/document.ts"
import { asWrite } from "../../api/handle.ts"
import { checked, checkedRepoId } from "../../api/input.ts"
import { MemberChange, NewOrg, orgPayload, type Orgs, ownerPayload } from "../../api/orgs.ts"
import { NewRepo, type RepoInfo, type Repos } from "../../api/repos.ts"
import type { Transactions } from "../../api/transactions.ts"
import { InvalidInput, NotFound, WriteRefused } from "../../core/errors.ts"
import type { RepoId } from "../../core/ids.ts"
import { isOrg, listedBy, namedOrg, presentOrg } from "./ownership.ts"

const checkedOrg = checked(NewOrg, "org")
const checkedChange = checked(MemberChange, "change of members")
const checkedProject = checked(NewRepo, "project")

const actions = ["members.change", "project.create", "project.add", "project.remove"]

/** A change to one identity. */
interface Amendment {
  readonly to: RepoInfo
  readonly title: string
  readonly change: (raw: RawDoc) => void
}

const listing = (org: RepoInfo, title: string, projects: readonly RepoId[]): Amendment => ({
  to: org,
  title,
  change: ({ payload }) =>
    void Object.assign(payload[orgPayload] as object, { projects: projects.toSorted() }),
})

const nameOf = ({ project, id }: RepoInfo) => project?.name ?? id

const unlikeVisibility = (org: RepoInfo) =>
  new InvalidInput({
    message: `${nameOf(org)} is ${org.doc.visibility.type}, so its projects must be too: each identity names the other, and a public one would reveal a private one.`,
  })

const notFreeToPropose = (where: readonly RepoInfo[]) =>
  new WriteRefused({
    reason: "unauthorized",
    message: `This node may not propose a change to ${where.map(nameOf).join(" or ")}: it is no delegate there, or already accepts an open revision.`,
  })

export const makeOrgs = (repos: Repos<"effect">, transactions: Transactions<"effect">): Orgs<"effect"> => {
  const infoOf = (id: string) => Effect.flatMap(repos.get(id), (repo) => repo.info())
  const capabilitiesOf = (id: RepoId) => Effect.flatMap(repos.get(id), (repo) => repo.capabilities())
  const mayAmend = ({ id }: RepoInfo) =>
    Effect.map(capabilitiesOf(id), ({ allowed }) => allowed.includes("identity.propose"))

  const find = (id: string) =>
    Effect.filterOrFail(infoOf(id), isOrg, (info) => new NotFound({ message: `${info.id} is not an org.` }))
  const get = (id: string) => Effect.zipWith(find(id), repos.list(), presentOrg)

  const propose = Effect.fnUntraced(function* ({ to, title, change }: Amendment) {
    const doc = yield* Effect.try({
      try: () => Doc.withEdits(to.doc, change),
      catch: (error) => error as InvalidInput,
    })
    // Naming the parent refuses the proposal if the identity has moved since it was read.
    return yield* (yield* repos.get(to.id)).identity.propose({ title, doc, parent: to.revision })
  })

  /** Proposes those of the amendments that this node may. The last one stands for the write. */
  const link = Effect.fnUntraced(function* (project: RepoId, wanted: readonly Amendment[]) {
    const revisions = []
    for (const amendment of yield* Effect.filter(wanted, ({ to }) => mayAmend(to))) {
      const { id, transaction, state } = yield* propose(amendment)
      revisions.push({ repo: amendment.to.id, id, transaction, adopted: state.status === "accepted" })
    }
    const last = revisions.at(-1)
    if (last === undefined) return yield* notFreeToPropose(wanted.map(({ to }) => to))
    return asWrite({ id: last.id, transaction: last.transaction, project, revisions }, transactions)
  })

  const addProject: Orgs<"effect">["addProject"] = Effect.fnUntraced(function* (id, projectId) {
    const [org, project] = [yield* find(id), yield* infoOf(projectId)]
    if (isOrg(project)) return yield* new InvalidInput({ message: `${project.id} is an org, not a project.` })
    if (project.doc.visibility.type !== org.doc.visibility.type) return yield* unlikeVisibility(org)
    const wanted: Amendment[] = []
    if (namedOrg(project) !== org.id) {
      const change = ({ payload }: RawDoc) => void (payload[ownerPayload] = { org: org.id })
      wanted.push({ to: project, title: `Join ${nameOf(org)}`, change })
    }
    if (!listedBy(org).includes(project.id))
      wanted.push(listing(org, `Add the project ${nameOf(project)}`, [...listedBy(org), project.id]))
    if (wanted.length > 0) return yield* link(project.id, wanted)
    const message = `${nameOf(project)} is a project of ${nameOf(org)} already.`
    return yield* new WriteRefused({ reason: "conflict", message })
  })

  return {
    get,
    list: () => Effect.map(repos.list(), (all) => all.filter(isOrg).map((org) => presentOrg(org, all))),

    capabilities: Effect.fnUntraced(function* (id) {
      const { allowed, pending, transactions } = yield* capabilitiesOf((yield* find(id)).id)
      const following = (rights: readonly string[]) => (rights.includes("identity.propose") ? actions : [])
      return { allowed: following(allowed), pending: following(pending), transactions }
    }),

    create: Effect.fnUntraced(function* (input) {
      const payload = { [orgPayload]: { projects: [] } }
      const { id } = yield* repos.init({ ...(yield* checkedOrg(input)), payload })
      const [founding] = yield* transactions.list({ repo: id, limit: 1 })
      if (founding === undefined) return yield* Effect.die(`${id} was made without a transaction.`)
      return asWrite({ ...(yield* get(id)), transaction: founding.id }, transactions)
    }),

    changeMembers: Effect.fnUntraced(function* (id, input) {
      const [org, { add = [], remove = [] }] = [yield* find(id), yield* checkedChange(input)]
      const members = org.doc.delegates
      const joining = [...new Set(add)].filter((did) => !members.includes(did))
      const leaving = members.filter((did) => remove.includes(did) && !add.includes(did))
      const counted = (verb: string, { length }: readonly string[]) =>
        length === 0 ? [] : [`${verb} ${length === 1 ? "a member" : `${length} members`}`]
      const title = [...counted("Add", joining), ...counted(joining.length ? "remove" : "Remove", leaving)]
      if (title.length === 0)
        return yield* new InvalidInput({ message: `That leaves the members of ${nameOf(org)} as they are.` })
      const change = (raw: RawDoc) => {
        raw.delegates = [...members.filter((did) => !leaving.includes(did)), ...joining]
        raw.threshold = Math.max(1, Math.min(raw.threshold, raw.delegates.length))
      }
      return yield* propose({ to: org, title: title.join(" and "), change })
    }),

    createProject: Effect.fnUntraced(function* (id, input) {
      const [org, wanted] = [yield* find(id), yield* checkedProject(input)]
      const visibility = org.doc.visibility.type
      if ((wanted.visibility ?? visibility) !== visibility) return yield* unlikeVisibility(org)
      if (!(yield* mayAmend(org))) return yield* notFreeToPropose([org])
      const project = yield* repos.init({
        ...wanted,
        visibility,
        allow: visibility === "private" ? [...org.doc.delegates, ...(wanted.allow ?? [])] : wanted.allow,
        payload: { ...wanted.payload, [ownerPayload]: { org: org.id } },
      })
      return yield* addProject(org.id, project.id)
    }),

    addProject,

    removeProject: Effect.fnUntraced(function* (id, input) {
      const [org, projectId] = [yield* find(id), yield* checkedRepoId(input)]
      const project = yield* Effect.catchTag(infoOf(projectId), "UnknownRepository", () => Effect.undefined)
      const wanted: Amendment[] = []
      if (project !== undefined && namedOrg(project) === org.id) {
        const change = ({ payload }: RawDoc) => {
          delete payload[ownerPayload]
        }
        wanted.push({ to: project, title: `Leave ${nameOf(org)}`, change })
      }
      const rest = listedBy(org).filter((other) => other !== projectId)
      if (rest.length < listedBy(org).length)
        wanted.push(listing(org, `Remove the project ${project ? nameOf(project) : projectId}`, rest))
      if (wanted.length > 0) return yield* link(projectId, wanted)
      return yield* new NotFound({ message: `${projectId} is no project of ${nameOf(org)}.` })
    }),
  }
}
