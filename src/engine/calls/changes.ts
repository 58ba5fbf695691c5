/** The changes feed reads the view page by page as its reader asks, so a reader that stalls costs nothing. */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import type { Change, ChangeOptions } from "../../api/changes.ts"
import { checked, RepoIdInput } from "../../api/input.ts"
import { InvalidInput, type SapwoodError, type StorageFailed } from "../../core/errors.ts"
import type { Rows } from "../log/table.ts"
import type { Registry } from "../repository/registry.ts"
import { changes } from "../views/changes.ts"

const changesPerPage = 256

const checkedOptions = checked(
  Schema.Struct({
    after: Schema.optional(Schema.Natural),
    repo: Schema.optional(RepoIdInput),
    follow: Schema.optional(Schema.Boolean),
  }),
  "options",
)

export const latestCursor = (rows: Rows): Effect.Effect<number, StorageFailed> =>
  Effect.map(changes.values(rows, [], { reverse: true, limit: 1 }), ([latest]) => latest?.cursor ?? 0)

/**
 * A user keeps cursors. If a power cut took one back, its number would go to another change, which the user would
 * then never see. On a full disk the feed is still better read than not.
 */
export const keepCursor = ({ log }: Registry, cursor = 0): Effect.Effect<void> =>
  Effect.ignore(log.syncUpTo(cursor))

export const changePages = (
  { log, settled }: Registry,
  start: number,
  follow: boolean,
): Stream.Stream<Change[], StorageFailed> =>
  Stream.paginate(
    start,
    Effect.fnUntraced(function* (after) {
      const read = changes.values(log.rows, [], { after: [after], limit: changesPerPage })
      const page = yield* follow
        ? log.until(Effect.map(read, (found) => (found.length > 0 ? found : undefined)))
        : read
      for (const repo of new Set(page.map((change) => change.repo))) yield* settled(repo)
      return [[page], Option.fromNullishOr(page.at(-1)?.cursor)] as const
    }),
  )

export const changeFeed = (
  registry: Registry,
  options: ChangeOptions = {},
): Stream.Stream<Change, SapwoodError> =>
  Stream.unwrap(
    Effect.gen(function* () {
      const { after = 0, repo, follow = true } = yield* checkedOptions(options)
      // Repositories that only Git knew of make their changes now.
      yield* registry.all(false)
      if (after > (yield* latestCursor(registry.log.rows))) {
        const message = `The cursor ${after} is past this home's last change: it is from another home, or the log was lost. Start again without one.`
        return yield* new InvalidInput({ message })
      }
      const pages = changePages(registry, after, follow)
      const all = Stream.flattenIterable(
        Stream.tap(pages, (page) => keepCursor(registry, page.at(-1)?.cursor)),
      )
      return repo === undefined ? all : Stream.filter(all, (change) => change.repo === repo)
    }),
  )
