import type * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { WritableRows } from "./table.ts"

/** What a view may use while it takes in one event. It sees nothing else, so a replay gives the same rows. */
export interface Projecting {
  readonly rows: WritableRows
  readonly sequence: number
  /** When the event was accepted, in milliseconds. */
  readonly time: number
  /**
   * Removes an earlier event from the log. Only for one whose every trace in the views is now overwritten or
   * removed. An event that only removes such traces may pass its own number.
   */
  readonly supersede: (sequence: number) => void
}

export type Projection<Event> = (event: Event, at: Projecting) => Effect.Effect<void, StorageFailed>

/** One projection for each kind of event in a union. */
export type Projections<Event extends { readonly _tag: string }> = {
  readonly [Tag in Event["_tag"]]: Projection<Extract<Event, { readonly _tag: Tag }>>
}
