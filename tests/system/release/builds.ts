/** The release and today's package, each installed in a project of its own. */
import { execFile } from "node:child_process"
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { build } from "esbuild"
import { installRelease, nestedNpmEnvironment, releaseRoot } from "../../../scripts/release.ts"
import { git } from "../../support/nodes.ts"

const checkout = join(import.meta.dirname, "../../..")

/** Gives what a program prints. If it fails, the error holds that too. */
export const run = async (cwd: string, program: string, ...parameters: string[]) => {
  const { stdout } = await promisify(execFile)(program, parameters, { cwd, env: nestedNpmEnvironment }).catch(
    (error) => Promise.reject(new Error(`${error.message}${error.stdout}`)),
  )
  return stdout
}

/** The release's own tests import its source. Here they get the package, as a user does. */
const sourceAsPackage = {
  name: "source-as-package",
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\.\/.*\/index\.ts$/ }, ({ path }) => ({
      path: `sapwood${/\/transports\/\w+/.exec(path)?.[0] ?? ""}`,
      external: true,
    })),
}

/** Makes one file of a program. Its `sapwood` is that of the project where the file lies. */
export const compile = (entry: string, outfile: string) =>
  build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
    tsconfigRaw: {},
    plugins: [sourceAsPackage],
  })

const install = async (packageRoot: string, project: string) => {
  mkdirSync(join(project, "node_modules"), { recursive: true })
  writeFileSync(join(project, "package.json"), '{"type":"module","private":true}')
  symlinkSync(packageRoot, join(project, "node_modules/sapwood"))
  for (const name of ["effect", "fast-check", "@types"])
    symlinkSync(join(packageRoot, "node_modules", name), join(project, "node_modules", name))
  await compile(join(import.meta.dirname, "puppet.ts"), join(project, "puppet.js"))
}

/** Builds a copy of the checkout's files as they are now, and leaves the checkout's own `dist` alone. */
const buildToday = async (folder: string) => {
  for (const name of git(checkout, "ls-files", "--cached", "--others", "--exclude-standard").split("\n"))
    if (existsSync(join(checkout, name))) cpSync(join(checkout, name), join(folder, name))
  symlinkSync(join(checkout, "node_modules"), join(folder, "node_modules"))
  await run(folder, "npm", "run", "build")
}

export const installBoth = async (projects: { release: string; today: string }) => {
  installRelease()
  const todayRoot = `${projects.today}-package`
  await buildToday(todayRoot)
  await Promise.all([install(releaseRoot, projects.release), install(todayRoot, projects.today)])
}
