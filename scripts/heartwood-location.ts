import { homedir } from "node:os"
import { join, resolve } from "node:path"

/** Where Heartwood is installed. It is outside the checkout, because a build takes about twelve minutes. */
export const heartwoodRoot: string = resolve(
  process.env.SAPWOOD_HEARTWOOD || join(homedir(), ".cache", "sapwood", "heartwood"),
)

export const heartwoodPrograms: string = join(heartwoodRoot, "bin")

/** The same for Radicle's CI broker and `rad-job`. */
export const ciToolsRoot: string = resolve(
  process.env.SAPWOOD_CI_TOOLS || join(homedir(), ".cache", "sapwood", "ci-tools"),
)

export const ciToolsPrograms: string = join(ciToolsRoot, "bin")
