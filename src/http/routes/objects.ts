/** Collaborative objects of any type, as their raw operations. */
import * as Schema from "effect/Schema"
import { Explanation, NewOperation } from "../../api/cobs.ts"
import { Oid } from "../../core/ids.ts"
import { listFields, pageOf } from "../paging.ts"
import { Written } from "../resources.ts"
import { type Route, route, withTransaction, writeRoute } from "../route.ts"
import { openRepo } from "../site.ts"

const all = "/projects/:project/objects/:type"

export const objectRoutes: readonly Route[] = [
  route(
    `GET ${all}`,
    {
      summary: "List the objects of a type",
      query: listFields,
      success: Schema.Array(Schema.Struct({ id: Oid })),
    },
    async ({ visit, params: { project, type }, query }) => {
      const { cobs } = (await openRepo(visit, project)).repo
      const objects = (await cobs.list(type)).map((id) => ({ id }))
      return pageOf(visit, query, objects, async ({ id }) => (await cobs.explain(type, id)).length)
    },
  ),
  route(
    `POST ${all}`,
    {
      summary: "Write an operation to a new object or to one that is there",
      body: NewOperation,
      success: Schema.Struct({ ...Written.fields, object: Oid }),
      status: 201,
    },
    async ({ visit, params, body }) =>
      withTransaction(
        visit,
        await (await openRepo(visit, params.project)).repo.cobs.write(params.type, body),
      ),
  ),
  route(
    `GET ${all}/:object`,
    {
      summary: "Get the operations of an object in evaluation order, each with its outcome",
      success: Schema.Array(Explanation),
    },
    async ({ visit, params }) =>
      (await openRepo(visit, params.project)).repo.cobs.explain(params.type, params.object),
  ),
  writeRoute(
    `DELETE ${all}/:object`,
    { summary: "Remove this node's own ref to an object" },
    ({ cobs }, { params }) => cobs.delete(params.type, params.object),
  ),
]
