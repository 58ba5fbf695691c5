import * as Schema from "effect/Schema"
import { User, usersOf } from "../../api/users.ts"
import { type Did, didOf } from "../../core/ids.ts"
import { limitOf, listFields, pageOf } from "../paging.ts"
import { Contact } from "../resources.ts"
import { type Route, route } from "../route.ts"
import { openRepo, type Visit, visibleRepos } from "../site.ts"

/** Drops the repositories that the caller may not see, and the users who are known only through those. */
const censorFor = async (visit: Visit) => {
  const visible = await visibleRepos(visit)
  const ids = new Set(visible.map(({ id }) => id))
  const people = new Set(visible.flatMap(usersOf))
  return {
    isKnown: ({ id }: User) => id === visit.node.did || people.has(id),
    shown: (user: User): User => ({
      ...user,
      projects: user.projects.filter((id) => ids.has(id)),
      orgs: user.orgs.filter((id) => ids.has(id)),
    }),
  }
}

/** Nearest first. Anyone can enter the address book under any alias, so it is only searched, and comes last. */
const contactsOf = async (visit: Visit, wanted: string, repo: string | undefined): Promise<Contact[]> => {
  const { node } = visit
  const [users, policies, peers] = await Promise.all([node.users.list(), node.policies.nodes(), node.peers()])
  const followed = await Promise.all(
    policies.filter(({ policy }) => policy === "follow").map((policy) => node.users.get(policy.node)),
  )
  const nodes = [...peers, ...(wanted === "" ? [] : await node.nodes())]
  const aliases = new Map<Did, string | null>()
  for (const { id, alias } of [...users, ...followed, ...nodes.map((one) => ({ ...one, id: didOf(one.id) }))])
    aliases.set(id, aliases.get(id) ?? alias)
  const nearest = [node.did, ...(repo === undefined ? [] : usersOf((await openRepo(visit, repo)).info))]
  return [...new Set([...nearest, ...aliases.keys()])]
    .map((id) => ({ id, alias: aliases.get(id) ?? null }))
    .filter(
      ({ id, alias }) =>
        alias?.toLowerCase().includes(wanted.toLowerCase()) ||
        [id, id.slice("did:key:".length)].some((key) => key.startsWith(wanted)),
    )
}

export const userRoutes: readonly Route[] = [
  route(
    "GET /users",
    {
      summary: "List the delegates and contributors of the stored repositories",
      query: listFields,
      success: Schema.Array(User),
    },
    async ({ visit, query }) => {
      const { isKnown, shown } = await censorFor(visit)
      const users = (await visit.node.users.list()).filter(isKnown).map(shown)
      return pageOf(visit, query, users, ({ projects, orgs }) => projects.length + orgs.length)
    },
  ),
  route(
    "GET /contacts",
    {
      summary: "Find people by alias or key, those of `repo` first",
      access: "signed-in",
      query: {
        q: Schema.optionalKey(Schema.String),
        repo: Schema.optionalKey(Schema.String),
        limit: listFields.limit,
      },
      success: Schema.Array(Contact),
    },
    async ({ visit, query }) => (await contactsOf(visit, query.q ?? "", query.repo)).slice(0, limitOf(query)),
  ),
  route("GET /users/:did", { summary: "Get a user", success: User }, async ({ visit, params }) =>
    (await censorFor(visit)).shown(await visit.node.users.get(params.did)),
  ),
]
