/** Builds the package into `dist`: the library with its types, the two programs and the web page. */
import { execFileSync } from "node:child_process"
import { rmSync } from "node:fs"
import { join } from "node:path"
import { buildPrograms } from "./build-programs.ts"
import { buildWeb } from "./build-web.ts"

const root = join(import.meta.dirname, "..")
const dist = join(root, "dist")

rmSync(dist, { recursive: true, force: true })
execFileSync(join(root, "node_modules/.bin/tsc"), ["-p", "tsconfig.build.json"], {
  cwd: root,
  stdio: "inherit",
})
await Promise.all([buildPrograms(join(dist, "bin")), buildWeb(join(dist, "web"))])
