import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type { StorageFailed } from "../core/errors.ts"

export interface PageOptions {
  /** The store may give fewer than the limit if their texts are long, but none only at the end. It need not. */
  readonly mayBeShort?: boolean
}

export interface RowRange extends PageOptions {
  readonly prefix: string
  /** Start past this key: above it, or below it when `reverse`. */
  readonly after?: string
  readonly reverse?: boolean
  readonly limit?: number
}

/** Each number and each key comes once. The texts may be made as they are read, and anew each time. */
export interface LogBatch {
  /** A number that is in the log replaces that event, and `undefined` removes it. */
  readonly events: Iterable<readonly [sequence: number, text: string | undefined]>
  /** `undefined` removes a row. */
  readonly rows: Iterable<readonly [key: string, text: string | undefined]>
  /** Whether to wait for the disk. A synced batch makes every earlier batch durable too. */
  readonly sync: boolean
}

/** Numbered events, and the rows of the views derived from them, which change together or not at all. */
export class EventLog extends Context.Service<
  EventLog,
  {
    readonly write: (batch: LogBatch) => Effect.Effect<void, StorageFailed>
    /** Up to `limit` events numbered above `after`, in order. */
    readonly events: (
      after: number,
      limit: number,
      options?: PageOptions,
    ) => Effect.Effect<[number, string][], StorageFailed>
    /** For a store whose files go on holding what was removed or replaced: rewrites them without it. */
    readonly compact?: Effect.Effect<void, StorageFailed>
    /** The highest number in the log, or 0. */
    readonly lastSequence: Effect.Effect<number, StorageFailed>
    readonly row: (key: string) => Effect.Effect<string | undefined, StorageFailed>
    /** The row of each key. For many, this is quicker than `row`. */
    readonly rowsAt: (keys: readonly string[]) => Effect.Effect<(string | undefined)[], StorageFailed>
    /** Rows in the byte order of their keys, all as of one moment. */
    readonly rows: (range: RowRange) => Effect.Effect<[string, string][], StorageFailed>
  }
>()("sapwood/EventLog") {}
