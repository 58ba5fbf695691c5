import * as Effect from "effect/Effect"
import type { Org, ProjectLink } from "../../api/orgs.ts"
import type { RepoId } from "../../core/ids.ts"
import { repoOrCurrent } from "../git/working-copy.ts"
import { atLeastOne, command, group } from "../parsing/command.ts"
import { argument, json, option, repeated, repoArgument, toggle } from "../parsing/parameters.ts"
import { did, repoId, text, word } from "../parsing/values.ts"
import { type People, withPeople } from "../people.ts"
import { withNode, withSigner, writeRepo } from "../session.ts"
import { done, report, tell } from "../terminal/output.ts"
import { bold, cyan, dim, yellow } from "../terminal/style.ts"
import { fields, quoted, table } from "../terminal/table.ts"

const orgId = argument({ ...repoId, name: "ORG" }, "The org's id")

const awaited = {
  org: "the org has not listed it yet",
  project: "it does not name the org yet",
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
    const org = yield* withSigner(({ orgs }) =>
      orgs.create({ name, description, visibility: input.private ? "private" : "public" }),
    )
    report(input, org, () => [
      done(`Created the org ${org.name}, ${cyan(org.id)}`),
      `Make a project in it with \`rad init --org ${org.id}\`.`,
    ])
  },
)

const members = command(
  "members",
  "Propose a change of members, with your vote",
  {
    org: orgId,
    add: repeated("add a", did, "Someone to admit"),
    remove: repeated("remove delete d", did, "Someone to remove"),
    json,
  },
  function* (input) {
    yield* atLeastOne(input, "add", "remove")
    yield* writeRepo({ repo: input.org }, (_, { orgs }) =>
      Effect.map(orgs.changeMembers(input.org, { add: input.add, remove: input.remove }), (revision) =>
        report(input, revision, () =>
          proposalLine(input.org, revision.id, revision.state.status === "accepted"),
        ),
      ),
    )
  },
)

const tie = (name: string, about: string, call: "addProject" | "removeProject") =>
  command(name, about, { org: orgId, project: repoArgument, json }, function* (input) {
    const project = yield* repoOrCurrent(input.project)
    yield* writeRepo({ repo: input.org }, (_, { orgs }) =>
      Effect.map(orgs[call](input.org, project), (link) => report(input, link, () => linkLines(link))),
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
