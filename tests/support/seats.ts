import * as Schema from "effect/Schema"
import { defineCob } from "../../src/index.ts"

/** Each seat can be taken once, and remembers the operation that took it. So a repeated write is refused. */
export const seats = defineCob({
  name: "org.example.seats",
  action: Schema.Struct({ take: Schema.String }),
  initial: [] as readonly { seat: string; by: string; time: number }[],
  reduce: (taken, { take: seat }, { operation: { id, time }, refuse }) =>
    taken.some((other) => other.seat === seat || other.by === id)
      ? refuse(`${seat} is taken`)
      : [...taken, { seat, by: id, time }],
})
