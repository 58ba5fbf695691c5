import type { Quota } from "../../api/hosting.ts"
import type { Repos } from "../../api/repos.ts"
import type { Network } from "../network/network.ts"
import type { Registry } from "../repository/registry.ts"
import type { DiskMeter } from "./disk-meter.ts"
import type { Home } from "./home.ts"

/** What the operator's calls work with. A node that is not in a home has no meter either. */
export interface Hosting {
  readonly registry: Registry
  readonly network: Network
  readonly repos: Repos<"effect">
  readonly quota: Quota
  readonly home: Home | undefined
  readonly meter: DiskMeter | undefined
}
