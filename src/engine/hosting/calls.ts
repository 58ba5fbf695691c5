import type { FinishRestoreOptions, HostingCalls } from "../../api/hosting.ts"
import { backUp } from "./backup.ts"
import { healthOf } from "./health.ts"
import type { Hosting } from "./hosting.ts"
import { finishRestore } from "./restore.ts"
import { gaugesOf, usageOf } from "./usage.ts"

export const hostingCalls = (hosting: Hosting): HostingCalls<"effect"> => ({
  health: () => healthOf(hosting),
  gauges: () => gaugesOf(hosting),
  usage: () => usageOf(hosting),
  backup: (options) => backUp(hosting, options),
  finishRestore: (options: FinishRestoreOptions = {}) => finishRestore(hosting, options),
})
