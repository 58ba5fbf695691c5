/** The built package under Bun and Deno, and in the bundles that docs/runtimes.md describes. */
import { execFile, spawn } from "node:child_process"
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { delimiter, dirname, join } from "node:path"
import { createInterface } from "node:readline"
import { promisify } from "node:util"
import { chromium } from "playwright-core"
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest"
import { runtimePrograms } from "../../../scripts/runtime-location.ts"
import { buildInto, link } from "../../support/built-package.ts"
import { findChromium } from "../../support/chromium.ts"
import { blocksOf } from "../../support/manual.ts"
import { bridgeNode } from "../../support/network.ts"
import { commitFiles, temporaryFolder, workingCopy } from "../../support/nodes.ts"

const project = mkdtempSync(join(tmpdir(), "sapwood-runtimes-"))
const [app, page] = blocksOf("docs/runtimes.md", "ts")
const [running, withEsbuild, withBun, forBrowser] = blocksOf("docs/runtimes.md", "sh")

const env = {
  PATH: [runtimePrograms, dirname(process.execPath), process.env.PATH].join(delimiter),
  HOME: project,
  NO_COLOR: "1",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
}
const shell = async (cwd: string, script: string) =>
  (await promisify(execFile)("sh", ["-ec", script], { cwd, env })).stdout

beforeAll(async () => {
  for (const name of ["bun", "deno"])
    if (!existsSync(join(runtimePrograms, name)))
      throw new Error(`${name} is missing. Run scripts/install-runtimes.ts.`)
  await buildInto(project)
  link(project, ".bin/esbuild")
  writeFileSync(join(project, "package.json"), '{"type":"module","dependencies":{"sapwood":"*"}}')
  writeFileSync(join(project, "app.ts"), app)
  writeFileSync(join(project, "page.ts"), page)
  cpSync(join(import.meta.dirname, "guest.ts"), join(project, "guest.ts"))
})
afterAll(() => rmSync(project, { recursive: true, force: true }))

describe.each([
  ["Bun", ["bun", "run"]],
  ["Deno", ["deno", "run", "--allow-all"]],
])("under %s", (runtime, [program, ...words]) => {
  test.each([
    ["home", "tcp"],
    ["home", "libp2p"],
    ["memory", "tcp"],
    ["memory", "libp2p"],
  ])(
    "a node in %s dials and is dialled by Node over %s, syncs both ways, and exits",
    async (storage, transport) => {
      const [host, visitor, path] = [await bridgeNode("host"), await bridgeNode("visitor"), workingCopy()]
      commitFiles(path, { noise: randomBytes(300_000) })
      const repo = await host.repos.init({ path, name: "orchard" })
      const issue = await repo.issues.open({ title: "From the host" })

      const guest = spawn(program, [...words, join(project, "guest.ts"), storage, transport], {
        cwd: temporaryFolder(),
        env,
      })
      onTestFinished(() => void guest.kill())
      const [exit, errors] = [once(guest, "close"), guest.stderr.toArray()]
      guest.stdin.write(
        `${JSON.stringify({ address: host.addresses[transport === "tcp" ? 0 : 1], repo: repo.id })}\n`,
      )
      const { value: line } = await createInterface(guest.stdout)[Symbol.asyncIterator]().next()
      if (line === undefined) throw new Error((await errors).join(""))
      const told = JSON.parse(line)
      expect(told).toMatchObject({ runtime, problems: [] })
      expect(JSON.stringify(await repo.issues.get(issue.id))).toContain("Read: From the host")

      expect(await visitor.connect(told.address)).toMatchObject({ transport })
      const gift = await visitor.repos.clone(told.repo, { timeoutMs: 90_000 })
      expect(await gift.issues.list()).toMatchObject([{ title: "From the guest" }])
      guest.stdin.end()
      expect([await exit, (await errors).join("")]).toEqual([[0, null], ""])
    },
  )
})

test("the manual's program runs as it is, on one home, under each runtime in turn", async () => {
  expect(await shell(project, running)).toBe("Leaks at dawn\n".repeat(2))
})

test.each([
  ["esbuild", withEsbuild],
  ["Bun", withBun],
])("the manual's bundle by %s runs beside nothing but the packages that it leaves out", async (_, recipe) => {
  const [start, ...build] = recipe.trim().split("\n").reverse()
  await shell(project, `rm -rf out\n${build.reverse().join("\n")}`)
  const deployed = temporaryFolder()
  cpSync(join(project, "out"), join(deployed, "out"), { recursive: true })
  for (const [, name] of recipe.matchAll(/--external[: ](\S+)/g)) link(deployed, name)
  expect(await shell(deployed, start)).toBe("Leaks at dawn\n")
})

test("the manual's bundle for a browser runs a node in Chromium", async () => {
  await shell(project, forBrowser)
  const server = createServer(({ url }, response) =>
    url === "/page.js"
      ? response
          .setHeader("content-type", "text/javascript")
          .end(readFileSync(join(project, "public/page.js")))
      : response.setHeader("content-type", "text/html").end('<script type="module" src="page.js"></script>'),
  ).listen(0, "127.0.0.1")
  onTestFinished(() => void server.close())
  await once(server, "listening")
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic"],
  })
  onTestFinished(() => browser.close())
  const tab = await browser.newPage()
  const said = new Promise((resolve, reject) =>
    tab.on("console", (message) => resolve(message.text())).on("pageerror", reject),
  )
  await tab.goto(`http://127.0.0.1:${server.address().port}`)
  expect(await said).toBe("Leaks at dawn")
})
