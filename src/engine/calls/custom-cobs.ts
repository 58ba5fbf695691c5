/**
 * Objects of a user's own type. Their reducer runs on the caller's side, over the histories that the engine keeps,
 * so no view depends on user code, and the type works through the control socket too.
 */
import * as Effect from "effect/Effect"
import { reducerOf } from "../../api/cob-reducer.ts"
import type { CobDefinition } from "../../api/cob-type.ts"
import type { CobCollection, Cobs } from "../../api/cobs.ts"
import { asWrite, handle } from "../../api/handle.ts"
import { makeFolder, presentCob } from "./custom-fold.ts"
import { makeLists } from "./custom-lists.ts"
import { type Host, makeWriter } from "./custom-write.ts"
import { explain, noObject, stateAsOf } from "./explain.ts"

const makeCollection = <State, Action, Input>(
  host: Host,
  type: CobDefinition<State, Action, Input>,
): CobCollection<State, Input, "effect"> => {
  const reducer = reducerOf(type)
  const folder = makeFolder(host.cobs, type, reducer)
  const writer = makeWriter(host, type, reducer, folder)

  const get: CobCollection<State, Input, "effect">["get"] = Effect.fnUntraced(function* (id, options) {
    if (options?.asOf !== undefined) {
      const history = yield* folder.foldable(id)
      return { id: history.id, state: (yield* stateAsOf(history, options.asOf)).value }
    }
    const known = yield* folder.current(id)
    return known.state ? presentCob(known.id, known.state, known.pruned) : yield* noObject(known.id)
  })

  const calls: CobCollection<State, Input, "effect"> = {
    get,
    ...makeLists(host.cobs, type.name, folder),
    explain: (id) => Effect.flatMap(folder.foldable(id), explain),
    create: Effect.fnUntraced(function* (actions, options) {
      const made = yield* writer.create(actions, options)
      return asWrite({ ...(yield* get(made.id)), transaction: made.transaction }, host.transactions)
    }),
    update: writer.update,
  }
  return handle({ kind: "collection" }, calls)
}

/** Adds `of` to the raw calls, on whichever side of the control socket they are. */
export const withCollections = (host: Host): Cobs<"effect"> => {
  const collections = new WeakMap<object, unknown>()
  return {
    ...host.cobs,
    of: <State, Action, Input>(type: CobDefinition<State, Action, Input>) => {
      if (!collections.has(type)) collections.set(type, makeCollection(host, type))
      return collections.get(type) as CobCollection<State, Input, "effect">
    },
  }
}
