import { lstatSync, readdirSync } from "node:fs"
import { join } from "node:path"

/** The sizes of all the files under a path, which may come and go meanwhile. */
export const bytesUnder = (path: string): number => {
  try {
    const status = lstatSync(path)
    return status.isDirectory()
      ? readdirSync(path).reduce((sum, name) => sum + bytesUnder(join(path, name)), 0)
      : status.size
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return 0
    throw error
  }
}
