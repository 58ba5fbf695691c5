/**
 * How events become views, in two stages. A repository's own views take in its events while only that repository is
 * locked, which may take long. The node's views take in the consequences at the commit, when each event gets its number.
 * Neither sees anything else, so a replay gives the same rows.
 */
import type * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { Consequence } from "../views/consequences.ts"
import type { WritableNodeRows, WritableRepositoryRows } from "./table.ts"

export interface InRepository {
  /** Only the rows of the event's repository may be used. */
  readonly rows: WritableRepositoryRows
  /** When the event was accepted, in milliseconds. */
  readonly time: number
  /** Hands something on to the node's views. */
  readonly report: (consequence: Consequence) => void
}

export interface InNode {
  /** Only the node's own rows may be used. */
  readonly rows: WritableNodeRows
  readonly time: number
  readonly sequence: number
  /**
   * Removes an earlier event from the log. Only for a passing one, whose every trace in the views is now overwritten or
   * removed. An event that only removes such traces may pass its own number.
   */
  readonly supersede: (sequence: number) => void
}

export type Projection<Event, At> = (event: Event, at: At) => Effect.Effect<void, StorageFailed>

/** One projection for each kind of event in a union. */
export type Projections<Event extends { readonly _tag: string }, At> = {
  readonly [Tag in Event["_tag"]]: Projection<Extract<Event, { readonly _tag: Tag }>, At>
}
