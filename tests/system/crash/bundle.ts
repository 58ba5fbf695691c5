import { mkdirSync, mkdtempSync, rmSync } from "node:fs"
import { join } from "node:path"
import { buildSync } from "esbuild"
import { afterAll } from "vitest"

/** Bundles a program of this folder, so that starting it hundreds of times is cheap. Gives the bundle's path. */
export const bundled = (program: string) => {
  // Under node_modules, so that the packages with native code are found.
  const cache = join(import.meta.dirname, "../../../node_modules/.cache")
  mkdirSync(cache, { recursive: true })
  const folder = mkdtempSync(join(cache, "crash-"))
  afterAll(() => rmSync(folder, { recursive: true }))
  const outfile = join(folder, "program.mjs")
  buildSync({
    entryPoints: [join(import.meta.dirname, program)],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    external: ["level", "sodium-native", "node-sqlite3-wasm", "bcrypt-pbkdf"],
  })
  return outfile
}
