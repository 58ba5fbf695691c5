import * as Schema from "effect/Schema"
import { User, usersOf } from "../../api/users.ts"
import { listFields, pageOf } from "../paging.ts"
import { type Route, route } from "../route.ts"
import { type Visit, visibleRepos } from "../site.ts"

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
  route("GET /users/:did", { summary: "Get a user", success: User }, async ({ visit, params }) =>
    (await censorFor(visit)).shown(await visit.node.users.get(params.did)),
  ),
]
