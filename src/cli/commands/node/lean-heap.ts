import { getHeapStatistics, setFlagsFromString } from "node:v8"
import * as Effect from "effect/Effect"

const smallHeapMaxBytes = 32 * 1024 * 1024
const lookIntervalMs = 1000

/**
 * V8 would let the heap grow to four times what is live, and a seed runs for months on a small machine. So it gets
 * twice. A small heap is left alone: the buffers of a transfer count against it, and would have it collected nonstop.
 */
export const keepHeapLean: Effect.Effect<never> = Effect.gen(function* () {
  for (let wasLarge = false; ; yield* Effect.sleep(lookIntervalMs)) {
    const isLarge = getHeapStatistics().used_heap_size > smallHeapMaxBytes
    if (isLarge !== wasLarge) setFlagsFromString(`--heap-growing-percent=${isLarge ? 100 : 0}`)
    wasLarge = isLarge
  }
})
