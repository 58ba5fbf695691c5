/** Lists and watches objects of a user's own type. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { type Cob, type CobCollection, CobQuery } from "../../api/cobs.ts"
import { checked } from "../../api/input.ts"
import { deepCopyOf } from "../../api/result-copies.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { type Folder, presentCob, type RawCobs } from "./custom-fold.ts"
import { noObject } from "./explain.ts"
import type { Known } from "./known-object.ts"
import { distinctBy, type Watch } from "./watch.ts"

/** An object, with a text that changes whenever its state may have. */
interface Marked<State> {
  readonly cob: Cob<State>
  readonly mark: string
}

const idsPerPage = 512
const checkedQuery = checked(CobQuery, "query")

/** Nothing if the reducer refuses its root. */
const marked = <State>({
  id,
  state,
  pruned,
  frontier,
  documents,
}: Known<State>): Marked<State> | undefined => {
  const accepted = Object.entries(documents).filter(([, text]) => text !== null)
  const mark = [id, ...frontier.ends, ...accepted.map(([revision]) => revision)].join()
  return state && { cob: presentCob(id, state, pruned), mark }
}

export const makeLists = <State, Action>(
  cobs: RawCobs,
  type: string,
  { current }: Folder<State, Action>,
): Pick<CobCollection<State, unknown, "effect">, "list" | "watch" | "watchList"> => {
  /** `seen` holds what has become of each object so far: nothing for one that is left out. */
  const select = Effect.fnUntraced(function* (
    query: CobQuery<State>,
    seen: Map<Oid, Marked<State> | undefined>,
  ): Effect.fn.Return<Marked<State>[], SapwoodError> {
    const { limit = Infinity, order, ...start } = yield* checkedQuery(query)
    const isWanted = ({ cob }: Marked<State>) => !query.where || query.where(deepCopyOf(cob) as Cob<State>)
    const found: Marked<State>[] = []
    for (let { after } = start; ;) {
      const ids = yield* cobs.pageOfIds(type, idsPerPage, order === "descending", after)
      for (after of ids) {
        if (found.length >= limit) return found
        if (!seen.has(after)) {
          // It may have been removed since its id was read.
          const one = yield* Effect.catchTag(
            Effect.map(current(after), marked),
            "NotFound",
            () => Effect.undefined,
          )
          seen.set(after, one && isWanted(one) ? one : undefined)
        }
        const one = seen.get(after)
        if (one !== undefined) found.push(one)
      }
      if (ids.length < idsPerPage) return found
    }
  })

  const watchOne = (id: Oid): Watch<Marked<State>> =>
    Stream.mapEffect(cobs.touched(type, id), () =>
      Effect.filterOrFail(
        Effect.map(current(id), marked),
        (one) => one !== undefined,
        () => noObject(id),
      ),
    )

  /** Reads again only the objects that were touched. */
  const watchMany = (query: CobQuery<State>): Watch<Marked<State>[]> => {
    const seen = new Map<Oid, Marked<State> | undefined>()
    return Stream.mapEffect(cobs.touched(type), (touched) => {
      if (touched === "all") seen.clear()
      else for (const id of touched) seen.delete(id)
      return select(query, seen)
    })
  }

  const cobsOf = (found: readonly Marked<State>[]) => found.map(({ cob }) => cob)

  return {
    list: (query = {}) =>
      Effect.map(
        Effect.suspend(() => select(query, new Map())),
        cobsOf,
      ),
    watch: (id) =>
      Stream.map(
        distinctBy(Stream.unwrap(Effect.map(current(id), (known) => watchOne(known.id))), ({ mark }) => mark),
        ({ cob }) => cob,
      ),
    watchList: (query = {}) =>
      Stream.map(
        distinctBy(
          Stream.suspend(() => watchMany(query)),
          (found) => found.map(({ mark }) => mark).join(" "),
        ),
        cobsOf,
      ),
  }
}
