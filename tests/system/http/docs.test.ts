/** The shell examples of docs/http.md, run as they are written against `rad web`. They need curl and jq. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { createServer, request } from "node:http"
import type { AddressInfo } from "node:net"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, onTestFinished, test } from "vitest"
import { buildWeb } from "../../../scripts/build-web.ts"
import { exchange, readContract } from "../../http/client.ts"
import { blocksOf } from "../../support/manual.ts"
import { listeningNode } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder } from "../../support/shell-user.ts"

const programs = builtPrograms()

/** Passes requests on, and keeps the answers. */
const recorder = async (target: string) => {
  const records: { method: string; path: string; status: number; isJson: boolean; chunks: Buffer[] }[] = []
  const server = createServer((incoming, outgoing) => {
    const { method = "", url: path = "", headers } = incoming
    const passed = request(target, { method, path, headers }, (answer) => {
      const [status, chunks] = [answer.statusCode ?? 0, [] as Buffer[]]
      records.push({
        method,
        path,
        status,
        chunks,
        isJson: method !== "HEAD" && answer.headers["content-type"] === "application/json",
      })
      answer.on("data", (chunk) => chunks.push(chunk)).on("error", () => {})
      answer.pipe(outgoing.writeHead(status, answer.headers))
    })
    incoming.pipe(passed.on("error", () => outgoing.destroy()))
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => server.close().closeAllConnections())
  return { records, host: `127.0.0.1:${(server.address() as AddressInfo).port}` }
}

test("the curl examples run, and their answers fit the OpenAPI document", async () => {
  await buildWeb(join(programs.bin, "../dist/web"))
  const [alice, seed] = [await founder(programs), await listeningNode("bob")]
  await seed.connect(await alice.startNode())
  const copy = await seed.repos.clone(await alice.run("rad inspect --rid"))
  const web = spawn("rad", ["web", "--listen", "127.0.0.1:0", "--no-open"], {
    env: alice.environment,
    stdio: ["ignore", "pipe", "inherit"],
  })
  const exited = once(web, "exit")
  onTestFinished(async () => {
    web.kill()
    await exited
  })
  const [line] = await Promise.race([once(createInterface(web.stdout), "line"), exited])
  const url = /http:\/\/[\d.:]+/.exec(line)?.[0] ?? ""
  expect(String((await exchange(url, "GET", "/", { accept: "text/html" })).bytes)).toContain(
    "/assets/page.js",
  )

  const { records, host } = await recorder(url)
  const script = blocksOf("docs/http.md", "sh").join("\n")
  const { stdout, stderr } = await alice.succeed(`set -eu\n${script.replaceAll("127.0.0.1:8080", host)}`)

  expect(stderr).not.toMatch(/jq|tar|curl/)
  expect(records.length).toBeGreaterThan(script.split("curl ").length - 1)
  const { check } = await readContract(url)
  for (const { method, path, status, isJson, chunks } of records) {
    expect(status, `${method} ${path}`).toBeLessThan(300)
    if (isJson) check(method, path, { status, json: JSON.parse(Buffer.concat(chunks).toString()) })
  }
  expect(stdout).toContain(seed.id)
  expect(stdout).toMatch(/("\d+")\n\1\n/)
  expect(stdout).toMatch(/^id: \d+\ndata: \{/m)
  await copy.fetch()
  expect(await copy.issues.list()).toMatchObject([{ title: "Leaks at dusk", commentCount: 1 }])
})
