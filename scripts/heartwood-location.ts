import { homedir } from "node:os"
import { join, resolve } from "node:path"

/** Where Heartwood is installed. It is outside the checkout, because a build takes about twelve minutes. */
export const heartwoodRoot: string = resolve(
  process.env.SAPWOOD_HEARTWOOD || join(homedir(), ".cache", "sapwood", "heartwood"),
)

export const heartwoodPrograms: string = join(heartwoodRoot, "bin")
