/** A watch is a read that is made again whenever the changes feed names what it reads. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Change } from "../../api/changes.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { Oid } from "../../core/ids.ts"
import { changePages, latestCursor } from "./changes.ts"
import type { RepoContext } from "./context.ts"

export type Watch<A> = Stream.Stream<A, SapwoodError>

/**
 * The objects of a type, or the one of them, that each run of changes has touched. It begins with `all`, at which point
 * it misses no later change. Changes that come while its reader is busy are given together.
 */
export const touchedObjects = (
  { id: repo, open, registry, rows }: RepoContext,
  type: string,
  only?: Oid,
): Watch<readonly Oid[] | "all"> => {
  const touchedBy = (page: readonly Change[]) => {
    const changes = page.filter((change) => change.repo === repo)
    if (changes.some((change) => change.type === "repo.added" || change.type === "repo.removed")) return "all"
    return changes.flatMap((change) =>
      "cobType" in change && change.cobType === type && change.id === (only ?? change.id) ? [change.id] : [],
    )
  }
  const after = (cursor: number) =>
    Stream.filter(Stream.map(changePages(registry, cursor, true), touchedBy), ({ length }) => length > 0)
  return Stream.unwrap(
    Effect.map(Effect.andThen(open, latestCursor(rows)), (cursor) =>
      Stream.concat(Stream.succeed("all" as const), after(cursor)),
    ),
  )
}

/** Leaves out a result that has the mark of the one before it. */
export const distinctBy = <A>(watch: Watch<A>, markOf: (result: A) => string): Watch<A> =>
  watch.pipe(
    Stream.map((result) => ({ result, mark: markOf(result) })),
    Stream.changesWith((a, b) => a.mark === b.mark),
    Stream.map(({ result }) => result),
  )

/** For a read that gives plain JSON. */
export const watching = <A>(touched: Watch<unknown>, read: Effect.Effect<A, SapwoodError>): Watch<A> =>
  distinctBy(
    Stream.mapEffect(touched, () => read),
    (result) => JSON.stringify(result),
  )
