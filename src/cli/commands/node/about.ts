import type { Owner } from "../../../api/node.ts"
import type { Config } from "../../../node/home/config-schema.ts"

/** What `rad node start` tells the commands that attach to it. */
export interface About {
  readonly program: "rad node"
  readonly config: Config["node"]
  readonly startedAt: number
}

/** Nothing if the node is part of an application. */
export const aboutOf = (owner: Owner | null): About | undefined =>
  owner?.about.program === "rad node" ? (owner.about as unknown as About) : undefined
