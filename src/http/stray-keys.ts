/** A body takes no unknown key, and a write's query is ignored. Where a key asks to hold data back, say how to. */
import { dangersOfFounding, dangersOfWriting, keysOf } from "../api/call-table.ts"
import { dangersOfDoc } from "../api/document.ts"
import { type Dangers, exposureBy, hasFields, unknownKeysIn } from "../api/unknown-keys.ts"
import type { InvalidInput } from "../core/errors.ts"
import type { Route } from "./route.ts"
import type { Visit } from "./site.ts"

const jsonIn = ({ body }: Visit): unknown => {
  try {
    return JSON.parse(Buffer.from(body).toString())
  } catch {
    // The route says what is wrong with it.
    return undefined
  }
}

const dangersOf = ({ path }: Route, body: unknown): Dangers => {
  const given = hasFields(body) ? body : {}
  if (/^\/(orgs|projects|orgs\/:org\/projects)$/.test(path)) return dangersOfFounding(given)
  if (/\/identity(\/revisions)?$/.test(path)) return dangersOfDoc(given.doc ?? given)
  return path === "/clones" ? { remedies: { narrowScope: 'Give `scope: "followed"`.' } } : dangersOfWriting
}

export const exposureByQuery = (route: Route, visit: Visit): InvalidInput | undefined => {
  // A bare `?private` is a flag that is on.
  const query = Object.fromEntries([...visit.url.searchParams].map(([name, value]) => [name, value || true]))
  const unknown = unknownKeysIn(
    query,
    Object.fromEntries(Object.keys(route.query ?? {}).map((name) => [name, true])),
  )
  return unknown.length === 0 ? undefined : exposureBy("The query", unknown, dangersOf(route, jsonIn(visit)))
}

export const exposureByBody = (route: Route, visit: Visit): InvalidInput | undefined => {
  const body = jsonIn(visit)
  return exposureBy(
    "The body",
    unknownKeysIn(body, route.body ? keysOf(route.body) : {}),
    dangersOf(route, body),
  )
}
