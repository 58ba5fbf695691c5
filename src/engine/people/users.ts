import * as Effect from "effect/Effect"
import { checked, DidInput } from "../../api/input.ts"
import type { NetworkCalls } from "../../api/network.ts"
import type { RepoInfo, Repos } from "../../api/repos.ts"
import { type Users, usersOf } from "../../api/users.ts"
import { sortedSet } from "../../core/bytes.ts"
import { type Did, nodeIdOf } from "../../core/ids.ts"
import { isOrg } from "./ownership.ts"

const checkedUser = checked(DidInput, "user")

export const makeUsers = (
  self: { readonly did: Did; readonly alias: string },
  repos: Repos<"effect">,
  { aliasOf }: Pick<NetworkCalls<"effect">, "aliasOf">,
): Users<"effect"> => {
  const present = Effect.fnUntraced(function* (id: Did, stored: readonly RepoInfo[]) {
    const own = stored.filter(({ doc }) => doc.delegates.includes(id))
    return {
      id,
      alias: id === self.did ? self.alias : yield* aliasOf(nodeIdOf(id)),
      projects: own.filter((info) => !isOrg(info)).map((info) => info.id),
      orgs: own.filter(isOrg).map((info) => info.id),
    }
  })
  return {
    get: Effect.fnUntraced(function* (id) {
      return yield* present(yield* checkedUser(id), yield* repos.list())
    }),
    list: Effect.fnUntraced(function* () {
      const stored = yield* repos.list()
      return yield* Effect.forEach(sortedSet([self.did, ...stored.flatMap(usersOf)]), (id) =>
        present(id, stored),
      )
    }),
  }
}
