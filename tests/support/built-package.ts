/** The built package in another project's `node_modules`, with the checkout's own copies of its dependencies. */
import { execFile } from "node:child_process"
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs"
import { dirname, join } from "node:path"
import { promisify } from "node:util"

const root = join(import.meta.dirname, "../..")

export const link = (project: string, name: string) => {
  mkdirSync(dirname(join(project, "node_modules", name)), { recursive: true })
  symlinkSync(join(root, "node_modules", name), join(project, "node_modules", name))
}

export const buildInto = async (project: string) => {
  const installed = join(project, "node_modules/sapwood")
  const flags = ["-p", "tsconfig.build.json", "--noCheck", "--outDir", join(installed, "dist")]
  await promisify(execFile)(join(root, "node_modules/.bin/tsc"), flags, { cwd: root })
  cpSync(join(root, "package.json"), join(installed, "package.json"))
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"))
  for (const name of Object.keys(dependencies)) link(project, name)
}
