/** The package as a user gets it: installed outside the checkout, with every snippet and example run against it. */
import { execFile } from "node:child_process"
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { promisify } from "node:util"
import { buildSync } from "esbuild"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { nestedNpmEnvironment as env } from "../../scripts/release.ts"
import { blocksOf } from "../support/manual.ts"
import { git, workingCopy } from "../support/nodes.ts"

const root = join(import.meta.dirname, "../..")
const scratch = mkdtempSync(join(tmpdir(), "sapwood-package-"))
const installTimeoutMs = 900_000

const run = async (cwd: string, program: string, ...parameters: string[]) =>
  (
    await promisify(execFile)(program, parameters, { cwd, env, maxBuffer: 2 ** 26 }).catch((error) =>
      Promise.reject(new Error(`${error.message}${error.stdout}`)),
    )
  ).stdout

const snippets = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
].flatMap((page) => blocksOf(page, "ts").map((code, index) => ({ name: `${page} ${index + 1}`, code })))
const examples = readdirSync(join(root, "examples"))

const install = async (name: string, ...specifiers: string[]) => {
  const project = join(scratch, name)
  mkdirSync(project)
  writeFileSync(join(project, "package.json"), '{"type":"module","private":true}')
  await run(project, "npm", "install", "--prefer-offline", ...specifiers)
  return project
}

/** Runs a program in a folder of its own. It has to exit by itself, or the test times out. */
const runProgram = (project: string, entry: string) => {
  const folder = mkdtempSync(join(project, "run-"))
  cpSync(workingCopy(), join(folder, "my-project"), { recursive: true })
  buildSync({
    entryPoints: [entry],
    outfile: join(folder, "main.js"),
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  })
  return run(folder, process.execPath, "main.js")
}

const snippetFile = (project: string, { name, code }: (typeof snippets)[number]) => {
  const path = join(project, "snippets", `${name.replaceAll(/\W/g, "-")}.ts`)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, code)
  return path
}

/** A repository of the checkout's files as they are now, so that this tests work that is not committed too. */
const source = join(scratch, "source")
beforeAll(() => {
  for (const name of git(root, "ls-files", "--cached", "--others", "--exclude-standard").split("\n")) {
    if (existsSync(join(root, name))) cpSync(join(root, name), join(source, name))
  }
  git(source, "init", "--quiet")
  git(source, "add", "--all")
  git(source, "commit", "--quiet", "--message", "Snapshot")
})
afterAll(() => rmSync(scratch, { recursive: true, force: true }), installTimeoutMs)

test(
  "installed from a git+file URL, the README's example runs and exits by itself",
  { timeout: installTimeoutMs },
  async () => {
    const project = await install("from-git", `git+file://${source}`)
    expect(await runProgram(project, snippetFile(project, snippets[0]))).toContain("issue.updated")
  },
)

describe("installed from npm pack", () => {
  let project = ""
  let tarball = ""
  beforeAll(async () => {
    await run(source, "npm", "ci", "--prefer-offline")
    tarball = join(
      scratch,
      (await run(source, "npm", "pack", "--silent", "--pack-destination", scratch))
        .trim()
        .split("\n")
        .at(-1) ?? "",
    )
    project = await install("from-pack", tarball, "@types/node@20", "zod@4")
    cpSync(join(root, "examples"), join(project, "examples"), { recursive: true })
  }, installTimeoutMs)

  test("the README's example runs and exits by itself", async () => {
    expect(await runProgram(project, snippetFile(project, snippets[0]))).toContain("issue.updated")
  })

  // Those for a browser run in `browser/packaging.test.ts`.
  const forNode = snippets.slice(1).filter(({ name }) => !name.startsWith("docs/browser.md"))
  test.each(forNode)("the snippet $name runs", async (snippet) => {
    await expect(runProgram(project, snippetFile(project, snippet))).resolves.toBeTypeOf("string")
  })

  test.each(examples)("the example %s runs", async (name) => {
    expect(await runProgram(project, join(project, "examples", name, "main.ts"))).not.toBe("")
  })

  test("the snippets and examples compile against its types", async () => {
    for (const snippet of snippets) snippetFile(project, snippet)
    const compilerOptions = {
      strict: true,
      module: "nodenext",
      target: "es2023",
      types: ["node"],
      noEmit: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
    }
    writeFileSync(
      join(project, "tsconfig.json"),
      JSON.stringify({
        compilerOptions,
        include: ["snippets", "examples"],
        exclude: ["examples/kanban/web"],
      }),
    )
    expect(await run(project, join(root, "node_modules/.bin/tsc"))).toBe("")
  })

  test("its programs run, the simulator among them", async () => {
    const rad = join(project, "node_modules/.bin/rad")
    expect(await run(project, rad, "--version")).toMatch(/^rad /)
    const report =
      (await run(project, rad, "sim", "--seed", "1", "--nodes", "3", "--runs", "2", "--json"))
        .trim()
        .split("\n")
        .at(-1) ?? ""
    expect(JSON.parse(report)).toMatchObject({ converged: true })
  })

  test("publint and attw find nothing", async () => {
    expect(await run(root, "npm", "run", "check:publint", "--", tarball)).toContain("All good")
    expect(await run(root, "npm", "run", "check:attw", "--", tarball)).toContain("node16 (from ESM)")
  })
})
