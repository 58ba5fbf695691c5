import * as Schema from "effect/Schema"
import { Change } from "../../api/changes.ts"
import { InvalidInput } from "../../core/errors.ts"
import { limits } from "../../core/limits.ts"
import { eventStream, wantsEvents } from "../events.ts"
import { linkNext } from "../paging.ts"
import { type Route, route, wholeNumber } from "../route.ts"
import { findRepo, isSignedIn, openRepo, type Visit } from "../site.ts"

const defaultLimit = 100

/** These tell of the user's own writes and seeds. */
const personal = new Set(["transaction.submitted", "seed.synced", "repo.forked"])

const maySee = async (visit: Visit, change: Change) =>
  isSignedIn(visit) || (!personal.has(change.type) && (await findRepo(visit, change.repo)) !== undefined)

const startOf = async (visit: Visit, given: string = "0") => {
  const [wanted, latest] = [visit.headers["last-event-id"]?.toString() ?? given, await visit.node.cursor()]
  if (wanted === "now") return latest
  if (/^\d{1,15}$/.test(wanted) && Number(wanted) <= latest) return Number(wanted)
  throw new InvalidInput({
    message: `${wanted} is no cursor of this home. Start again from 0, or from "now".`,
  })
}

export const changeRoutes: readonly Route[] = [
  route(
    "GET /changes",
    {
      summary: "Read the changes after a cursor, by polling or as server-sent events",
      query: {
        after: Schema.optionalKey(Schema.String),
        repo: Schema.optionalKey(Schema.String),
        limit: wholeNumber(1),
        waitMs: wholeNumber(0, limits.httpWaitMaxMs),
      },
      success: Schema.Array(Change),
      hasEvents: true,
    },
    async ({ visit, query: { limit = defaultLimit, waitMs = 0, ...query } }) => {
      let cursor = await startOf(visit, query.after)
      const repo = query.repo && (await openRepo(visit, query.repo)).info.id
      async function* visible(follow: boolean, signal: AbortSignal) {
        for await (const change of visit.node.changes({ after: cursor, repo, follow, signal })) {
          if (!(await maySee(visit, change))) continue
          cursor = change.cursor
          yield change
        }
      }
      if (wantsEvents(visit))
        return eventStream(
          visit,
          () => visible(true, visit.signal),
          (change) => change.cursor,
        )

      const page: Change[] = []
      for await (const change of visible(false, visit.signal))
        if (page.push(change) >= Math.min(limit, limits.httpLongPageItemsMax)) break
      if (page.length === 0 && waitMs > 0) {
        const waiting = new AbortController()
        const timer = setTimeout(() => waiting.abort(), waitMs)
        visit.signal.addEventListener("abort", () => waiting.abort())
        try {
          for await (const change of visible(true, waiting.signal)) if (page.push(change)) break
        } catch (error) {
          if (!waiting.signal.aborted) throw error
        } finally {
          clearTimeout(timer)
        }
      }
      linkNext(visit, "after", page.at(-1)?.cursor ?? cursor)
      return page
    },
  ),
]
