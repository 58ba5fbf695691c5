import type { ObjectPool } from "../../src/adapters/memory-git/repository.ts"
import type { RunRecord } from "./record.ts"
import type { Timeline } from "./timeline.ts"

/** What every part of a world shares. Each part says itself what else of the world it needs. */
export interface Setting {
  readonly seed: number
  readonly timeline: Timeline
  readonly record: RunRecord
  readonly objects: ObjectPool
}
