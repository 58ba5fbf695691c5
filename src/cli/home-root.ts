import { existsSync, realpathSync } from "node:fs"
import { join, resolve } from "node:path"

export const homeRoot = (): string => {
  const { RAD_HOME, HOME } = process.env
  const path = resolve(RAD_HOME || join(HOME || process.getBuiltinModule("node:os").homedir(), ".radicle"))
  return existsSync(path) ? realpathSync.native(path) : path
}
