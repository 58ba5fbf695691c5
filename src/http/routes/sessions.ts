import * as Schema from "effect/Schema"
import { unauthorized } from "../failure.ts"
import { Session } from "../resources.ts"
import { type Route, route } from "../route.ts"
import { isSignedIn } from "../site.ts"

export const sessionRoutes: readonly Route[] = [
  route(
    "POST /sessions",
    {
      summary: "Trade the code of a sign-in link for a session",
      access: "anyone",
      body: Schema.Struct({ code: Schema.String }),
      success: Schema.Struct({ secret: Schema.String }),
      status: 201,
    },
    async ({ visit, body }) => {
      if (!visit.signInCodes.spend(body.code))
        throw unauthorized("This sign-in link has been used or has expired. Run `rad web` for a new one.")
      visit.reply["cache-control"] = "no-store"
      return { secret: visit.sessions.issue() }
    },
  ),
  route(
    "GET /sessions/current",
    { summary: "Tell whose node this is, and whether the caller is signed in", success: Session },
    async ({ visit }) => {
      const [{ did, alias, addresses }, signedIn] = [visit.node, isSignedIn(visit)]
      return { signedIn, did, alias, addresses: signedIn ? addresses : [] }
    },
  ),
  route(
    "DELETE /sessions/current",
    { summary: "Sign out", success: Schema.Struct({ ended: Schema.Boolean }) },
    async ({ visit }) => ({ ended: visit.sessions.spend(visit.secret ?? "") }),
  ),
]
