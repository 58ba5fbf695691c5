/** `rad` and `git-remote-rad`, built from the source as it is now. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { delimiter, dirname, join } from "node:path"
import { afterAll, beforeAll } from "vitest"
import { buildPrograms } from "../../scripts/build-programs.ts"

export interface Programs {
  /** The folder that holds them under their own names. */
  readonly bin: string
  /** Finds them before any others of those names. */
  readonly PATH: string
  /** For the environment, so that the users of one test file share the compiled code. */
  readonly XDG_CACHE_HOME: string
}

/** Call it at the top of a test file. They are built before its first test, and removed after its last. */
export const builtPrograms = (): Programs => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "sapwood-programs-")))
  const bin = join(folder, "bin")
  beforeAll(async () => {
    await buildPrograms(join(folder, "dist/bin"))
    symlinkSync(join(import.meta.dirname, "../../node_modules"), join(folder, "node_modules"))
    mkdirSync(bin)
    for (const name of ["rad", "git-remote-rad"])
      symlinkSync(join(folder, "dist/bin", `${name}.js`), join(bin, name))
  })
  afterAll(() => rmSync(folder, { recursive: true, force: true }))
  return {
    bin,
    PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter),
    XDG_CACHE_HOME: join(folder, "cache"),
  }
}
