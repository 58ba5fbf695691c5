/**
 * Orgs are made of the other calls of the API, so they obey the rules of identities and add none to the protocol.
 * A project is an org's while both identities say so. So either half of a removal is all of it, and no half is written
 * ahead of a vote that could still go against it. Each call plans all its writes before it makes the first.
 */
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import type { RawDoc } from "../../api/document.ts"
import { asWrite } from "../../api/handle.ts"
import { checked, checkedRepoId } from "../../api/input.ts"
import {
  changeMembersIn,
  mayBeTied,
  MemberChange,
  NewOrg,
  orgPayload,
  type Orgs,
  ownerPayload,
} from "../../api/orgs.ts"
import { NewRepo, type RepoInfo, type Repos } from "../../api/repos.ts"
import type { Transactions } from "../../api/transactions.ts"
import { InvalidInput, NotFound, type SapwoodError, WriteRefused } from "../../core/errors.ts"
import type { Did, RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { asStep, firstWrite, keyTaken, orFirstResult } from "../write/idempotency.ts"
import { type Amendment, makePlanner, nameOf, openRevisions } from "./amendments.ts"
import { decidingHalf, type Half, isAdopted, linkOf, orgSteps } from "./links.ts"
import { isOrg, listedBy, namedOrg, presentOrg } from "./ownership.ts"

const checkedOrg = checked(NewOrg, "org")
const checkedChange = checked(MemberChange, "change of members")
const checkedProject = checked(NewRepo, "project")

const actions = ["members.change", "project.create", "project.add", "project.remove"]

const listing = (org: RepoInfo, title: string, projects: readonly RepoId[]): Amendment => ({
  to: org,
  title,
  change: ({ payload }) =>
    void Object.assign(payload[orgPayload] as object, { projects: projects.toSorted() }),
})

const owning = (project: RepoInfo, title: string, org: RepoId | undefined): Amendment => ({
  to: project,
  title,
  change: ({ payload }) => {
    if (org === undefined) delete payload[ownerPayload]
    else payload[ownerPayload] = { org }
  },
})

const unlikeVisibility = (org: RepoInfo) =>
  new InvalidInput({
    message: `${nameOf(org)} is ${org.doc.visibility.type}, so its projects must be too: each identity names the other, and a public one would reveal a private one.`,
  })

export const makeOrgs = (
  self: Did,
  repos: Repos<"effect">,
  transactions: Transactions<"effect">,
  rows: Rows,
): Orgs<"effect"> => {
  const plan = makePlanner(self, repos, transactions)
  const infoOf = (id: string) => Effect.flatMap(repos.get(id), (repo) => repo.info())
  const ifStored = (id: RepoId) => Effect.catchTag(infoOf(id), "UnknownRepository", () => Effect.undefined)
  const capabilitiesOf = (id: RepoId) => Effect.flatMap(repos.get(id), (repo) => repo.capabilities())

  const find = (id: string) =>
    Effect.filterOrFail(infoOf(id), isOrg, (info) => new NotFound({ message: `${info.id} is not an org.` }))
  const get = (id: string) => Effect.zipWith(find(id), repos.list(), presentOrg)

  // Calls take turns, so that none finds an identity moved between two of its writes, and none is cut off there.
  const turns = Semaphore.makeUnsafe(1)
  // A repeat must stop before its plan, which may by now begin with a write that the first call did not make.
  const unlessRepeated = Effect.filterOrFail(firstWrite(rows), (first) => first === undefined, keyTaken)
  const inTurn = <A>(work: Effect.Effect<A, SapwoodError>) =>
    turns.withPermit(Effect.uninterruptible(Effect.andThen(unlessRepeated, work)))

  const amend = (amendment: Amendment) =>
    Effect.flatMap(plan(amendment), (planned) => (planned.part === "ready" ? planned.write : planned.refusal))

  /** A project names one org, so to name another takes it from the first, or voids a vote that is under way there. */
  const refusePoaching = Effect.fnUntraced(function* (project: RepoInfo, from: RepoId) {
    const org = yield* ifStored(from)
    const versions = org && [org, ...(yield* openRevisions(repos, org))]
    if (versions?.some((version) => listedBy(version).includes(project.id)) === false) return
    const message = `${nameOf(project)} names the org ${org ? `${nameOf(org)}, ` : ""}${from}, and can be in only one. Remove it from that one first.`
    return yield* new WriteRefused({ reason: "conflict", message })
  })

  const addProject = Effect.fnUntraced(function* (id: string, projectId: string) {
    const [org, project] = [yield* find(id), yield* infoOf(projectId)]
    if (isOrg(project)) return yield* new InvalidInput({ message: `${project.id} is an org, not a project.` })
    if (!mayBeTied(org.doc.visibility, project.doc.visibility)) return yield* unlikeVisibility(org)
    const [wanted, owner] = [[] as Amendment[], namedOrg(project)]
    if (owner !== undefined && owner !== org.id && project.doc.delegates.includes(self))
      yield* refusePoaching(project, owner)
    if (owner !== org.id) wanted.push(owning(project, `Join ${nameOf(org)}`, org.id))
    if (!listedBy(org).includes(project.id))
      wanted.push(listing(org, `Add the project ${nameOf(project)}`, [...listedBy(org), project.id]))

    const plans = yield* Effect.forEach(wanted, (one) =>
      Effect.map(plan(one), (made) => ({ ...made, repo: one.to.id })),
    )
    for (const planned of plans) if (planned.part === "busy") return yield* planned.refusal
    const halves: Half[] = []
    const ready = plans.flatMap((planned) => (planned.part === "ready" ? [planned] : []))
    for (const [index, { repo, write }] of ready.entries())
      halves.push([repo, yield* index === ready.length - 1 ? write : asStep(orgSteps.otherHalf, write)])
    const deciding = decidingHalf(halves)
    if (deciding !== undefined) return linkOf(transactions, project.id, halves, deciding)

    const obstacle = plans.find(({ part }) => part === "voted") ?? plans.at(-1)
    if (obstacle !== undefined && obstacle.part !== "ready") return yield* obstacle.refusal
    const message = `${nameOf(project)} is a project of ${nameOf(org)} already.`
    return yield* new WriteRefused({ reason: "conflict", message })
  })

  const removeProject = Effect.fnUntraced(function* (id: string, input: string) {
    const [orgId, projectId] = [yield* checkedRepoId(id), yield* checkedRepoId(input)]
    const project = yield* ifStored(projectId)
    const isNamed = project !== undefined && namedOrg(project) === orgId
    // A project can leave an org that this node does not store.
    const org = isNamed ? yield* ifStored(orgId) : yield* find(orgId)
    const orgName = org ? nameOf(org) : orgId
    const leaving = isNamed ? owning(project, `Leave ${orgName}`, undefined) : undefined
    const title = `Remove the project ${project ? nameOf(project) : projectId}`
    const dropping =
      org && listedBy(org).includes(projectId)
        ? yield* plan(
            listing(
              org,
              title,
              listedBy(org).filter((other) => other !== projectId),
            ),
          )
        : undefined

    if (dropping === undefined || (dropping.part === "outsider" && leaving)) {
      if (!leaving) return yield* new NotFound({ message: `${projectId} is no project of ${orgName}.` })
      const left: Half = [projectId, yield* amend(leaving)]
      return linkOf(transactions, projectId, [left], left)
    }
    if (dropping.part !== "ready") return yield* dropping.refusal
    const tidying = leaving && (yield* plan(leaving))
    const dropped: Half = [orgId, yield* dropping.write]
    const tidied: Half[] =
      isAdopted(dropped) && tidying?.part === "ready"
        ? [[projectId, yield* asStep(orgSteps.otherHalf, tidying.write)]]
        : []
    return linkOf(transactions, projectId, [...tidied, dropped], dropped)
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
      const [org, { add = [], remove = [], force }] = [yield* find(id), yield* checkedChange(input)]
      const members = org.doc.delegates
      const joining = [...new Set(add)].filter((did) => !members.includes(did))
      const leaving = members.filter((did) => remove.includes(did) && !add.includes(did))
      const counted = (verb: string, { length }: readonly string[]) =>
        length === 0 ? [] : [`${verb} ${length === 1 ? "a member" : `${length} members`}`]
      const title = [...counted("Add", joining), ...counted(joining.length ? "remove" : "Remove", leaving)]
      if (title.length === 0)
        return yield* new InvalidInput({ message: `That leaves the members of ${nameOf(org)} as they are.` })
      const change = (raw: RawDoc) => changeMembersIn(raw, { add, remove })
      return yield* amend({ to: org, title: title.join(" and "), change, force })
    }, inTurn),

    createProject: Effect.fnUntraced(function* (id, input) {
      const [org, wanted] = [yield* find(id), yield* checkedProject(input)]
      const visibility = wanted.visibility ?? org.doc.visibility.type
      if (!mayBeTied(org.doc.visibility, { type: visibility })) return yield* unlikeVisibility(org)
      if (wanted.payload?.[orgPayload] !== undefined)
        return yield* new InvalidInput({
          message: `The payload ${orgPayload} would make it an org, not a project.`,
        })
      // The project has no id yet. The org's own is as long, and does for a trial.
      const trial = yield* plan(listing(org, "", [...listedBy(org), org.id]))
      if (trial.part !== "ready") return yield* trial.refusal
      const founding = repos.init({
        ...wanted,
        visibility,
        allow: visibility === "private" ? [...org.doc.delegates, ...(wanted.allow ?? [])] : wanted.allow,
        payload: { ...wanted.payload, [ownerPayload]: { org: org.id } },
      })
      const project = yield* asStep(
        orgSteps.founding,
        orFirstResult(rows, founding, ({ repo }) => repos.get(repo)),
      )
      return yield* Effect.catchTag(addProject(org.id, project.id), "WriteRefused", ({ reason, message }) => {
        const made = `The project ${project.id} was made, but the org does not list it: add it again.`
        return new WriteRefused({ reason, message: `${message} ${made}` })
      })
    }, inTurn),

    addProject: (id, project) => inTurn(addProject(id, project)),
    removeProject: (id, project) => inTurn(removeProject(id, project)),
  }
}
