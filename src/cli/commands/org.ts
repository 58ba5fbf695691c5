import * as Effect from "effect/Effect"
import { Doc } from "../../api/document.ts"
import type { Org, ProjectLink } from "../../api/orgs.ts"
import type { Did, RepoId } from "../../core/ids.ts"
import type { AttachedNode } from "../../effect.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { atLeastOne, command, group } from "../parsing/command.ts"
import { argument, json, option, repeated, repoArgument, toggle } from "../parsing/parameters.ts"
import { did, repoId, text, word } from "../parsing/values.ts"
import { type People, withPeople } from "../people.ts"
import { sayStopped, spread, tellingOf, withNode, withSigner, writeRepo } from "../session.ts"
import { isOnline } from "../stand-in.ts"
import { done, report, tell, warn } from "../terminal/output.ts"
import { bold, cyan, dim, yellow } from "../terminal/style.ts"
import { fields, quoted, table } from "../terminal/table.ts"
import { force } from "./id/update.ts"

const orgId = argument({ ...repoId, name: "ORG" }, "The org's id")

const awaited = {
  org: "it names the org, which does not list it",
  project: "it is listed, but does not name the org",
  fetch: "not stored here",
}

const orgLines = (org: Org, people: People, names: ReadonlyMap<RepoId, string | undefined>): string[] => [
  ...fields({
    Name: bold(org.name),
    Org: org.id,
    Visibility: org.visibility.type,
    "Votes needed": String(org.votesNeeded),
  }),
  ...(org.description ? ["", ...quoted(org.description)] : []),
  "",
  bold("Members"),
  ...org.members.map((member) => `  ${member} ${people.alias(member) ?? ""}`.trimEnd()),
  "",
  bold("Projects"),
  ...org.projects.map((id) => `  ${cyan(id)} ${names.get(id) ?? ""}`),
  ...org.claims.map(({ id, waitsFor }) => `  ${id} ${yellow(`(${awaited[waitsFor]})`)}`),
  ...(org.projects.length + org.claims.length === 0 ? [dim("  none")] : []),
]

const proposalLine = (repo: RepoId, revision: string, isAdopted: boolean): string =>
  isAdopted
    ? done(`Changed the identity of ${cyan(repo)}`)
    : `${done("Proposed it.")} Other delegates vote with \`rad id accept ${revision.slice(0, 7)} --repo ${repo}\`.`

const linkLines = ({ revisions }: ProjectLink): string[] =>
  revisions.map(({ repo, id, adopted }) => proposalLine(repo, id, adopted))

const list = command(
  "list l",
  "List the orgs that you store (the default); join one with `rad seed`",
  { json },
  function* (input) {
    const orgs = yield* withNode((node) => node.orgs.list())
    report(input, orgs, () =>
      table(
        ["Name…", "ID", "Members", "Projects", "Description…"],
        orgs.map(({ name, id, members, projects, description }) => [
          bold(name),
          cyan(id),
          `${members.length}`,
          `${projects.length}`,
          description,
        ]),
      ),
    )
    if (orgs.length === 0 && !input.json) tell("No orgs. Make one with `rad org create <name>`.")
  },
)

const show = command("show s", "Show an org's members and projects", { org: orgId, json }, function* (input) {
  const [[org, people], repos] = yield* withNode((node) =>
    Effect.all([withPeople(node, node.orgs.get(input.org)), node.repos.list()]),
  )
  report(input, org, () =>
    orgLines(org, people, new Map(repos.map(({ id, project }) => [id, project?.name]))),
  )
})

const create = command(
  "create",
  "Make an org, with you as its one member",
  {
    name: argument(word("NAME"), "Its name"),
    description: option("description", text(), "What it is, in a line"),
    private: toggle("private", "Only members may fetch it"),
    json,
  },
  function* (input) {
    const { name, description } = input
    const visibility = input.private ? "private" : "public"
    const [org, isRunning] = yield* withSigner((node) =>
      Effect.map(
        node.orgs.create({ name, description, visibility }),
        (made) => [made, isOnline(node)] as const,
      ),
    )
    report(input, org, () => [
      done(`Created the org ${org.name}, ${cyan(org.id)}`),
      `Make a project in it with \`rad init --org ${org.id}\`.`,
    ])
    if (!isRunning) yield* sayStopped(tellingOf(input))
  },
)

/** Each private identity has its own audience, which a change of members does not touch. */
const warnOfAccess = Effect.fnUntraced(function* (
  { repos }: AttachedNode,
  before: Org,
  { add, remove }: { readonly add: readonly Did[]; readonly remove: readonly Did[] },
) {
  for (const who of remove.filter((one) => !before.members.includes(one))) warn(`${who} is not a member.`)
  if (before.visibility.type === "public") return
  for (const who of remove.filter(
    (one) => before.visibility.type === "private" && before.visibility.allow.includes(one),
  ))
    warn(`${who} can still fetch the org. Run \`rad id update --repo ${before.id} --disallow ${who}\`.`)
  for (const id of before.projects) {
    const { doc } = yield* (yield* repos.get(id)).info()
    const remedy = (flag: string, who: Did) => `Run \`rad id update --repo ${id} ${flag} ${who}\`.`
    for (const who of remove.filter((one) => Doc.isVisibleTo(doc, one)))
      warn(
        `A former member can still fetch a project. ${remedy(Doc.isDelegate(doc, who) ? "--rescind" : "--disallow", who)}`,
      )
    for (const who of add.filter((one) => !Doc.isVisibleTo(doc, one)))
      warn(`A new member cannot fetch a project yet. ${remedy("--allow", who)}`)
  }
})

const members = command(
  "members",
  "Propose a change of members, with your vote",
  {
    org: orgId,
    add: repeated("add a", did, "Someone to admit"),
    remove: repeated("remove delete d", did, "Someone to remove"),
    force,
    json,
  },
  function* (input) {
    yield* atLeastOne(input, "add", "remove")
    yield* writeRepo(
      { repo: input.org, json: input.json },
      Effect.fnUntraced(function* (_, node) {
        const [before, change] = [yield* node.orgs.get(input.org), { add: input.add, remove: input.remove }]
        const revision = yield* node.orgs.changeMembers(input.org, { ...change, force: input.force })
        report(input, revision, () =>
          proposalLine(input.org, revision.id, revision.state.status === "accepted"),
        )
        yield* warnOfAccess(node, before, change)
      }),
    )
  },
)

const standingAfter = Effect.fnUntraced(function* (
  { orgs }: AttachedNode,
  org: RepoId,
  { project, revisions }: ProjectLink,
  isJoining: boolean,
) {
  if (!isJoining)
    return revisions.some(({ adopted }) => adopted)
      ? "It is out of the org now."
      : "Nothing changes until the vote is won."
  return (yield* orgs.get(org)).projects.includes(project)
    ? "It is in the org now."
    : "It is not in the org yet: the org's members and the project's delegates must both agree."
})

const tie = (name: string, about: string, call: "addProject" | "removeProject") =>
  command(name, about, { org: orgId, project: repoArgument, json }, function* (input) {
    const project = yield* repoOrCurrent(input.project)
    yield* withSigner(
      Effect.fnUntraced(function* (node) {
        const link = yield* node.orgs[call](input.org, project)
        const standing = yield* standingAfter(node, input.org, link, call === "addProject")
        report(input, link, () => [...linkLines(link), standing])
        const written = yield* Effect.forEach(link.revisions, ({ repo }) => node.repos.get(repo))
        yield* spread(written, node, tellingOf(input))
      }),
    )
  })

export const org = group(
  "org",
  undefined,
  [
    list,
    show,
    create,
    members,
    tie("add", "Propose that a project belong to an org; both identities must say so", "addProject"),
    tie("remove rm", "Propose that a project leave an org", "removeProject"),
  ],
  list,
)
