/** Commands beside a node that is stopped, running, or part of an application. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import type { Session } from "../../../src/http/resources.ts"
import { eventually, listeningNode, offlineNode } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, type ShellUser } from "../../support/shell-user.ts"

const sapwood = builtPrograms()

const writeTwentyAtOnce = async (user: ShellUser) => {
  const lines = Array.from({ length: 20 }, (_, index) =>
    index % 10 === 0
      ? `git push -q rad HEAD:refs/heads/b${index}`
      : `rad issue open -t "Number ${index}" -d "" --no-announce`,
  )
  await Promise.all(lines.map((line) => user.run(line)))
  expect(await user.json("rad issue --json")).toHaveLength(18)
  expect(await user.run('git ls-remote --heads "$(git remote get-url --push rad)"')).toMatch(/b0[^]*b10/)
  expect(await user.json("rad doctor --json")).toMatchObject({ problems: [] })
}

test("twenty commands at once all succeed with no node", async () => {
  await writeTwentyAtOnce(await founder(sapwood))
})

test("twenty commands at once all succeed beside an application, which rad will not stop", async () => {
  const user = await founder(sapwood)
  const node = await offlineNode("alice", { home: user.home })
  await writeTwentyAtOnce(user)
  expect(await user.run("rad node status --only nid")).toBe(node.id)
  expect(await user.attempt("rad node stop")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`process ${process.pid}`),
  })
})

test("a node in the background serves commands, reports events, confirms writes and stops", async () => {
  const user = await founder(sapwood)
  expect((await user.attempt("rad node status --only nid")).status).toBe(2)
  expect(await user.attempt("rad sync")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("rad node start"),
  })
  const { transaction } = await user.json("rad issue open -t Offline -d '' --json")
  expect(await user.run("rad tx --unconfirmed")).toContain(transaction)

  user.environment.RAD_SOCKET = join(user.folder, "control")
  const address = await user.startNode()
  expect(existsSync(join(user.folder, "control"))).toBe(true)
  expect(await user.run("rad node start")).toContain("already")
  const seed = await listeningNode("seed")
  const events = user.run("rad node events -n 1")
  await seed.connect(address)
  const copy = await seed.repos.clone(user.rid)
  expect(await user.json(`rad tx wait ${transaction} --json`)).toMatchObject({
    state: { status: "confirmed" },
    holders: [{ node: seed.id }],
  })
  expect((await user.succeed("rad issue open -t Online -d ''")).stderr).toContain("Synced with 1 seed")
  expect(await user.json("rad sync status --json")).toMatchObject([{ id: seed.id, status: "synced" }])
  expect(await user.json("rad node status --json")).toMatchObject({ running: true, peers: [{ id: seed.id }] })

  const watching = user.run(`rad watch -n ${seed.id} -r refs/heads/copy -i 50 -t $(git rev-parse HEAD)`)
  await copy.push({ refs: [{ name: "copy", source: (await copy.info()).head }] })
  await watching
  expect(JSON.parse(await events)).toHaveProperty("type")
  await eventually(async () =>
    expect(await user.json("rad inbox --json")).toMatchObject([
      { kind: "branch", title: "copy", state: "merged" },
    ]),
  )
  expect(await user.json("rad inbox clear --json")).toEqual({ cleared: 1 })

  const failed = await user.attempt("rad seed rad:z9DV738hJpCa6aQXqvQC4SjaZvsi --timeout 100ms")
  expect(failed.status).toBe(1)
  await user.run("rad node stop")
  expect(await user.json("rad node status --json")).toMatchObject({ running: false })
  expect(await user.run("rad node logs --no-follow")).toMatch(/Running as[^]*Stopped/)
  expect(await user.json("rad node logs --no-follow --lines 1 --json")).toEqual({
    time: expect.any(Number),
    level: "info",
    message: "Stopped",
  })
})

test("a node in the foreground stops cleanly on a signal, and a port in use is explained", async () => {
  const user = await founder(sapwood)
  const taken = (await listeningNode("other")).addresses[0]?.split("@")[1]
  expect(await user.attempt(`rad node start -- --listen ${taken}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${taken}`),
  })
  const child = spawn("rad", ["node", "start", "--foreground"], { env: user.environment, stdio: "ignore" })
  onTestFinished(() => void child.kill("SIGKILL"))
  await eventually(() => user.run("rad node status --only nid"))
  const issue = idIn(await user.run("rad issue open -t Kept -d '' --no-announce"))
  child.kill("SIGINT")
  expect(await once(child, "exit")).toEqual([0, null])
  expect(await user.run(`rad issue show ${issue}`)).toContain("Kept")
})

test("rad web serves the API to the holder of a token, beside other commands and while a node comes and goes", async () => {
  const user = await founder(sapwood)
  const token = await user.run("rad web token create robot")
  const child = spawn("rad", ["web", "--listen", "127.0.0.1:0", "--no-open"], { env: user.environment })
  onTestFinished(() => void child.kill("SIGKILL"))
  const url = /http:\S+/.exec(String(await once(child.stdout, "data")))?.[0]
  const read = (path = "transactions") =>
    fetch(new URL(`/api/v1/${path}`, url), { headers: { authorization: `Bearer ${token}` } })
  const { transaction } = await user.json("rad issue open -t Beside -d '' --json")
  expect(await (await read()).text()).toContain(transaction)
  expect(await user.json("rad node status --json")).toMatchObject({ running: false })

  const addresses = async () => ((await (await read("sessions/current")).json()) as Session).addresses
  const address = await user.startNode()
  await eventually(async () => expect(await addresses()).toEqual([address]))
  await user.run("rad node stop")
  await eventually(async () => expect(await addresses()).toEqual([]))
  expect(await (await read()).text()).toContain(transaction)

  await user.run("rad web token revoke robot")
  expect((await read()).status).toBe(401)
  child.kill("SIGTERM")
  expect(await once(child, "exit")).toEqual([0, null])
})
