import { getHeapStatistics, setFlagsFromString } from "node:v8"
import * as Effect from "effect/Effect"

// Up to 32 MiB of a transfer's spent buffers count as growth. With less room than that, V8 collects without pause.
const roomMinBytes = 48 * 1024 * 1024
const lookIntervalMs = 1000

const limitGrowth = (): void => {
  const percent = Math.max(100, Math.round((100 * roomMinBytes) / getHeapStatistics().used_heap_size))
  setFlagsFromString(`--heap-growing-percent=${percent}`)
}

/** V8 would let the heap grow to four times what is live, and a seed runs for months on a small machine. */
export const keepHeapLean: Effect.Effect<never> = Effect.forever(
  Effect.andThen(Effect.sync(limitGrowth), Effect.sleep(lookIntervalMs)),
)
