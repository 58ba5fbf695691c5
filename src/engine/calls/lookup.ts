/** Turns the id or prefix that a caller gave into the thing that it names. */
import * as Effect from "effect/Effect"
import { checkedId } from "../../api/input.ts"
import { type Comment, commentKey } from "../../core/cob/thread.ts"
import { AmbiguousId, NotFound, type SapwoodError } from "../../core/errors.ts"
import { type Oid, parseOid, type RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import { type ObjectKey, objectIds, objectItems, objectRow, type ObjectRow } from "../views/objects.ts"

export const candidatesShownMax = 20

/** The one of `found` whose id begins with the prefix. */
export const theOnly = <A extends { readonly id: string }>(
  what: string,
  prefix: string,
  found: readonly A[],
): Effect.Effect<A, NotFound | AmbiguousId> => {
  const [only, ...others] = found.filter(({ id }) => id.startsWith(prefix))
  if (only === undefined) return new NotFound({ message: `There is no ${what} ${prefix}.` })
  if (others.length === 0) return Effect.succeed(only)
  const candidates = [only, ...others].slice(0, candidatesShownMax).map(({ id }) => id)
  return new AmbiguousId({
    candidates,
    message: `${prefix} fits more than one ${what}: ${candidates.join(", ")}.`,
  })
}

const nouns = new Map([
  ["xyz.radicle.issue", "issue"],
  ["xyz.radicle.patch", "patch"],
  ["xyz.radworks.job", "job"],
])

export const nounOf = (type: string): string => nouns.get(type) ?? `${type} object`

/** A whole id also finds an object whose root was refused, so that it can be explained or deleted. */
const findRow = Effect.fnUntraced(function* (rows: Rows, repo: RepoId, type: string, input: string) {
  const whole = typeof input === "string" ? parseOid(input.trim()) : undefined
  const row = whole && (yield* objectRow(rows, [repo, type, whole]))
  if (row) return { id: whole, row }
  const prefix = yield* checkedId(input)
  const ids = yield* objectIds.values(rows, [repo, type], { startingWith: prefix, limit: candidatesShownMax })
  const { id } = yield* theOnly(
    nounOf(type),
    prefix,
    ids.map((one) => ({ id: one })),
  )
  return { id, row: yield* objectRow(rows, [repo, type, id]) }
})

export const findObjectId = (
  rows: Rows,
  repo: RepoId,
  type: string,
  input: string,
): Effect.Effect<Oid, SapwoodError> => Effect.map(findRow(rows, repo, type, input), ({ id }) => id)

export interface Found<Head> {
  readonly key: ObjectKey
  readonly row: ObjectRow<Head>
  readonly head: Head
}

export const findObject = <Head>(
  rows: Rows,
  repo: RepoId,
  type: string,
  input: string,
): Effect.Effect<Found<Head>, SapwoodError> =>
  Effect.flatMap(findRow(rows, repo, type, input), ({ id, row }) =>
    row?.head
      ? Effect.succeed({
          key: [repo, type, id] as const,
          row: row as ObjectRow<Head>,
          head: row.head as Head,
        })
      : new NotFound({ message: `There is no ${nounOf(type)} ${id}: its first operation is not valid.` }),
  )

export interface FoundComment extends Comment {
  readonly thread: string
}

/** The live comments of some threads whose ids begin with the prefix. */
export const commentsWith = Effect.fnUntraced(function* (
  rows: Rows,
  key: ObjectKey,
  threads: readonly string[],
  prefix: string,
): Effect.fn.Return<FoundComment[], SapwoodError> {
  const found: FoundComment[] = []
  for (const thread of threads) {
    const startingWith = commentKey(thread, prefix as Oid)
    const items = parseOid(prefix)
      ? [yield* objectItems.get(rows, [...key, startingWith])]
      : yield* objectItems.values(rows, key, { startingWith })
    for (const item of items) if (item) found.push({ ...(item as Comment), thread })
  }
  return found
})

export const findComment = (
  rows: Rows,
  key: ObjectKey,
  threads: readonly string[],
  input: string,
): Effect.Effect<FoundComment, SapwoodError> =>
  Effect.flatMap(checkedId(input), (prefix) =>
    Effect.flatMap(commentsWith(rows, key, threads, prefix), (found) => theOnly("comment", prefix, found)),
  )
