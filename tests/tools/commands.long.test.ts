/** What tools read from our own `rad`. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, rmSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, onTestFinished, test } from "vitest"
import { controlClient } from "../support/control-client.ts"
import { eventually, git, listeningNode } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { stranger } from "../support/project.ts"
import { founder, type ShellUser, shellUser } from "../support/shell-user.ts"

const sapwood = builtPrograms()

const inBackground = ({ environment }: ShellUser, ...words: string[]) => {
  const child = spawn("rad", words, { env: environment, stdio: ["ignore", "pipe", "ignore"] })
  const lines: string[] = []
  createInterface(child.stdout).on("line", (line) => lines.push(line))
  const exited = once(child, "exit")
  const stop = async () => {
    child.kill()
    return (await exited)[0]
  }
  onTestFinished(async () => {
    await stop()
  })
  return { lines, stop }
}

test("`rad node events` keeps its types, and tells of each signing once", async () => {
  const [user, bob] = [await founder(sapwood), await listeningNode("bob")]
  const address = await user.startNode()
  const { lines } = inBackground(user, "node", "events")
  const of = (wanted: string) => lines.map((line) => JSON.parse(line)).filter(({ type }) => type === wanted)
  await eventually(async () => {
    await bob.disconnect(user.nid)
    await bob.connect(address)
    expect(of("peerConnected")).not.toEqual([])
  })
  const copy = await bob.repos.clone(user.rid)
  const signedRefs = `refs/namespaces/${user.nid}/refs/rad/sigrefs`
  const before = git(user.storage, "rev-parse", signedRefs)

  await user.run("rad issue open -t Withheld -d '' --no-announce")
  await (await copy.issues.open({ title: "Bob's" })).confirmed()
  expect(of("localRefsAnnounced")).toEqual([])
  await user.commit("pears")
  await user.run("git push rad main && rad sync && rad issue open -t Last -d '' --no-announce && rad sync")
  await user.run(`rad block ${bob.id}`)
  await eventually(() => expect(of("peerRefused")).toMatchObject([{ nid: bob.id, reason: "blocked" }]))

  const signings = git(user.storage, "rev-list", "--reverse", `${before}..${signedRefs}`).split("\n")
  expect(of("localRefsAnnounced").map(({ refs }) => refs.at)).toEqual(signings)
  expect(of("refsFetched")).toContainEqual({
    type: "refsFetched",
    remote: bob.id,
    rid: user.rid,
    updated: [],
  })
  expect([of("canonicalRefUpdated"), of("uploadPack"), of("seedDiscovered")]).toEqual([[], [], []])
  expect(lines.join()).not.toContain("skipped")
})

test("RAD_SOCKET names the socket for Heartwood's tools, and ours find the node without it", async () => {
  const user = await shellUser(sapwood, "alice")
  const path = (user.environment.RAD_SOCKET = join(user.folder, "control"))
  await user.startNode()
  expect(await controlClient(user.home, path).ask("nodeId")).toBe(user.nid)
  expect(await user.run("RAD_SOCKET= rad node status --only nid")).toBe(user.nid)
  expect(await user.run('find "$RAD_HOME" -type s')).toBe("")

  process.kill((await user.json("rad node status --json")).pid, "SIGKILL")
  await eventually(async () => expect(await user.run("rad node status")).toContain("stopped"))
  await user.run("rad node start")
  expect(await controlClient(user.home, path).ask("shutdown")).toEqual({})
  await eventually(async () => expect(await user.run("rad node status")).toContain("stopped"))
  expect([path, `${path}.sapwood`].filter(existsSync)).toEqual([])
})

test("the commands of radicle-mirror publish a bare repository", async () => {
  const user = await shellUser(sapwood, "mirror")
  rmSync(join(user.home, "config.json"))
  await user.run("rad config init --alias mirror")
  user.stayLocal()
  const node = inBackground(user, "node", "start", "--foreground")
  await eventually(() => expect(existsSync(join(user.home, "node", "control.sock"))).toBe(true))

  await user.beginProject()
  await user.run("git tag v1 && git branch next && git clone -q --mirror . ../bare.git")
  user.enter("bare.git")
  await user.run("rad init --no-confirm --name orchard --description Trees --public")
  await user.run(`rad id update --title Delegates --description More --delegate ${stranger}`)
  expect(await user.run("rad inspect --delegates")).toContain(stranger)
  await user.run("git push --mirror rad && git push --mirror rad")
  expect(await user.run(`git ls-remote rad://$(rad inspect --rid | cut -c5-)/${user.nid}`)).toMatch(
    /next[^]*v1/,
  )
  expect(await node.stop()).toBe(0)
})
