import * as Schema from "effect/Schema"
import { TransactionQuery } from "../../api/transactions.ts"
import { limits } from "../../core/limits.ts"
import { eventStream, wantsEvents } from "../events.ts"
import { firstPage, limitOf, listFields, pageOf } from "../paging.ts"
import { TransactionResource } from "../resources.ts"
import { commaList, type Route, route, wholeNumber } from "../route.ts"

const { repo, status } = TransactionQuery.fields
const defaultWaitMs = 30_000

export const transactionRoutes: readonly Route[] = [
  route(
    "GET /transactions",
    {
      summary: "List transactions, or follow them as server-sent events",
      access: "signed-in",
      query: { ...listFields, ids: Schema.optionalKey(Schema.String), repo, status },
      success: Schema.Array(TransactionResource),
      hasEvents: true,
    },
    async ({ visit, query }) => {
      const { transactions } = visit.node
      const filter = { ids: commaList(query.ids), repo: query.repo, status: query.status }
      if (wantsEvents(visit)) {
        return eventStream(visit, async function* () {
          for await (const next of transactions.follow({ signal: visit.signal })) {
            const isNamed = filter.ids?.some((id) => Number(id) === Number(next.id)) ?? true
            if (
              isNamed &&
              (filter.repo ?? next.repo) === next.repo &&
              (filter.status ?? next.state.status) === next.state.status
            )
              yield next
          }
        })
      }
      if (query.mode !== undefined || query.end !== undefined)
        return pageOf(visit, query, await transactions.list(filter), ({ holders }) => holders.length)
      const order = query.descending ? "descending" : "ascending"
      return firstPage(
        visit,
        query,
        await transactions.list({ ...filter, order, after: query.start, limit: limitOf(query) + 1 }),
      )
    },
  ),
  route(
    "GET /transactions/:transaction",
    { summary: "Get a transaction", access: "signed-in", success: TransactionResource },
    ({ visit, params }) => visit.node.transactions.get(params.transaction),
  ),
  route(
    "GET /transactions/:transaction/confirmation",
    {
      summary: "Wait until a transaction is confirmed: 409 if it fails, 504 if the time runs out",
      access: "signed-in",
      query: { confirmations: wholeNumber(0), timeoutMs: wholeNumber(0, limits.httpWaitMaxMs) },
      success: TransactionResource,
    },
    ({ visit: { node, signal }, params, query }) =>
      node.transactions.confirmed(params.transaction, { timeoutMs: defaultWaitMs, ...query, signal }),
  ),
]
