import { homedir } from "node:os"
import { join, resolve } from "node:path"

/** Where Bun and Deno are installed. They are large, so they are no dependencies of the package. */
export const runtimesRoot: string = resolve(
  process.env.SAPWOOD_RUNTIMES || join(homedir(), ".cache", "sapwood", "runtimes"),
)

export const runtimePrograms: string = join(runtimesRoot, "node_modules", ".bin")
