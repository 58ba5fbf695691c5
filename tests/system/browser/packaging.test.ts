/** The built package in a web project: the manual's programs, bundled with no setting and run in Chromium. */
import { execFile } from "node:child_process"
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { gzipSync } from "node:zlib"
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest"
import { peerIdOf } from "../../../src/core/wire/address.ts"
import { buildInto } from "../../support/built-package.ts"
import { serveScripts } from "../../support/chromium.ts"
import { blocksOf } from "../../support/manual.ts"
import { eventuallyTitled } from "../../support/network.ts"
import { newProfile, webSeed } from "../../support/tabs.ts"

const root = join(import.meta.dirname, "../../..")
const project = mkdtempSync(join(tmpdir(), "sapwood-web-project-"))
const programs = [...blocksOf("README.md", "js"), ...blocksOf("docs/browser.md", "ts")]
const KiB = 1024

const run = (program, parameters) =>
  promisify(execFile)(join(root, "node_modules/.bin", program), parameters.split(" "), {
    cwd: project,
    env: { PATH: process.env.PATH, NO_COLOR: "1" },
  }).catch((error) => Promise.reject(new Error(`${error.message}${error.stdout}`)))

const scriptsIn = (folder) =>
  Object.fromEntries(
    readdirSync(join(project, folder), { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".js"))
      .map((name) => [`/${name}`, readFileSync(join(project, folder, name))]),
  )

const gzippedBytes = (scripts) => Object.values(scripts).reduce((sum, code) => sum + gzipSync(code).length, 0)

/** Each gives the scripts of a program, and the path of the first. */
const bundlers = {
  esbuild: async (entry) => {
    const { stderr } = await run(
      "esbuild",
      `${entry} --bundle --format=esm --minify --log-level=warning --outfile=out/main.js`,
    )
    return { warnings: stderr, scripts: scriptsIn("out"), main: "/main.js" }
  },
  Vite: async (entry) => {
    writeFileSync(join(project, "index.html"), `<script type="module" src="/${entry}"></script>`)
    const { stderr } = await run("vite", "build")
    const [, main] = /src="(.*?)"/.exec(readFileSync(join(project, "dist/index.html"), "utf8"))
    // Its advice to split a large script is no fault.
    return { warnings: stderr.match(/.*externalized.*/g)?.join("\n") ?? "", scripts: scriptsIn("dist"), main }
  },
}

beforeAll(async () => {
  await buildInto(project)
  writeFileSync(join(project, "package.json"), '{"type":"module"}')
})
afterAll(() => rmSync(project, { recursive: true, force: true }))

/** Runs a program against a seed of ours in place of the one that it names, until it prints something. */
const runInTab = async (profile, bundler, program) => {
  const seed = await webSeed({ circuitRelay: "server" })
  const repo = await seed.repos.init({ name: "orchard" })
  const place = seed.addresses[1].replace(`/p2p/${peerIdOf(seed.id)}`, "")
  const local = program
    .replaceAll("z6Mk…@/dns4/seed.example.org/tcp/443/wss", `${seed.id}@${place}`)
    .replaceAll("rad:z3gq…", repo.id)
  expect(local).not.toContain("example.org")
  writeFileSync(join(project, "page.ts"), local)
  const { warnings, scripts, main } = await bundlers[bundler]("page.ts")
  const [server, tab] = [await serveScripts(scripts), await profile.newPage()]
  onTestFinished(server.close)
  await tab.goto(server.url)
  const [said] = await Promise.all([
    tab.waitForEvent("console", (message) => message.type() === "log"),
    tab.addScriptTag({ type: "module", url: main }),
  ])
  return { warnings, scripts, repo, said: said.text() }
}

test.each(Object.keys(bundlers))(
  "%s bundles the README's program in under 900 KiB, and it syncs",
  async (bundler) => {
    const { warnings, scripts, repo } = await runInTab(await newProfile(), bundler, programs[0])
    await eventuallyTitled(repo, ["Leaks at dawn"])
    console.log(`${bundler}: ${Math.round(gzippedBytes(scripts) / KiB)} KiB gzipped`)
    expect([warnings, gzippedBytes(scripts) < 900 * KiB]).toEqual(["", true])
  },
)

test("the manual's programs run", async () => {
  const [profile, said] = [await newProfile(), []]
  for (const program of programs.slice(1)) said.push((await runInTab(profile, "esbuild", program)).said)
  expect(said).toEqual([
    "Leaks at dawn",
    "true",
    expect.stringMatching(/^z6Mk/),
    expect.stringMatching(/p2p-circuit$/),
  ])
})

test("the protocol alone takes under 350 KiB", async () => {
  writeFileSync(join(project, "protocol.ts"), 'export * from "sapwood/protocol"')
  const sizeBytes = gzippedBytes((await bundlers.esbuild("protocol.ts")).scripts)
  console.log(`sapwood/protocol: ${Math.round(sizeBytes / KiB)} KiB gzipped`)
  expect(sizeBytes).toBeLessThan(350 * KiB)
})

test("the types compile without Node's", async () => {
  const entries = [
    "",
    "/effect",
    "/protocol",
    "/storage/browser",
    "/storage/level",
    "/storage/memory",
    "/transports/libp2p",
    "/transports/memory",
  ]
  const sources = [
    ...programs,
    entries.map((entry, index) => `export * as entry${index} from "sapwood${entry}"`).join("\n"),
  ]
  const files = sources.map(
    (source, index) => (writeFileSync(join(project, `${index}.ts`), source), `${index}.ts`),
  )
  const compilerOptions = {
    strict: true,
    module: "preserve",
    lib: ["esnext", "dom"],
    types: [],
    noEmit: true,
  }
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files }))
  const { stdout } = await run("tsc", "--skipLibCheck --listFiles")
  expect([stdout.includes("storage/browser.d.ts"), stdout.includes("@types/node/")]).toEqual([true, false])
  // Declarations are checked too. One of libp2p's names a module of Node, and none of ours may.
  const complaints = await run("tsc", "--pretty false").then(() => "", String)
  expect(
    complaints.split("\n").filter((line) => /error TS/.test(line) && !line.includes("/main-event/")),
  ).toEqual([])
})
