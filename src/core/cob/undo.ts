/** How to take a turn of a built-in type back: the former value of all that it changed. */
import { type CobState, itemOf } from "./state.ts"

export interface Undo {
  readonly head: Readonly<Record<string, unknown>>
  /** A key alone if the turn made the item. */
  readonly items: readonly (readonly [key: string, former?: unknown])[]
}

// Without a bound, each reaction to a long comment would keep a copy of it.
const undoLengthMax = 8192

/** What is left of `room` by the value's JSON, roughly. It stops counting when there is none. */
const roomAfter = (value: unknown, room: number): number => {
  if (typeof value === "string") return room - value.length - 4
  if (typeof value !== "object" || value === null) return room - 8
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && room >= 0; index++) room = roomAfter(value[index], room)
    return room - 4
  }
  for (const key in value) {
    const field = (value as Record<string, unknown>)[key]
    if (field !== undefined && (room = roomAfter(field, room - key.length)) < 0) break
  }
  return room - 4
}

/** `after` must have been made from `before`. Nothing if too much would have to be kept. */
export const undoOf = (
  before: CobState<unknown, unknown>,
  after: CobState<unknown, unknown>,
): Undo | undefined => {
  const [was, is] = [before.head, after.head] as [Undo["head"], Undo["head"]]
  const head: Record<string, unknown> = {}
  for (const field in was) if (was[field] !== is[field]) head[field] = was[field]
  const items: Undo["items"][number][] = []
  for (let at = after.written; at !== undefined && at !== before.written; at = at.earlier) {
    const former = itemOf(before, at.key)
    items.push(former === undefined ? [at.key] : [at.key, former])
  }
  return roomAfter(items, roomAfter(head, undoLengthMax)) < 0 ? undefined : { head, items }
}
