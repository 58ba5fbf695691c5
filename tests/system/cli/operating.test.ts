/** The operator's pages, run as they are written. Only paths, ports and sizes are put in. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { blocksOf } from "../../support/manual.ts"
import { eventually, listeningNode, workingCopy } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, shellUser } from "../../support/shell-user.ts"
import { onion, socksServer } from "../../support/socks-server.ts"

const sapwood = builtPrograms()
const [monitoring, quotas] = blocksOf("docs/operating.md", "sh")
const [backingUp, restoring] = blocksOf("docs/backups.md", "sh")

test("systemd accepts the unit, whose command runs a node that ends well when it is told to", async () => {
  const user = await founder(sapwood)
  const unit = blocksOf("docs/operating.md", "ini")[0].replace("/usr/local/bin", sapwood.bin)
  writeFileSync(join(user.folder, "radicle.service"), unit)
  // It only warns of a key that it does not know.
  expect(await user.attempt("systemd-analyze verify ../radicle.service")).toEqual({
    status: 0,
    stdout: "",
    stderr: "",
  })

  const [program, ...words] = /^ExecStart=(.*)/m.exec(unit)[1].split(" ")
  const service = spawn(program, words, { env: user.environment, cwd: "/", stdio: "ignore" })
  onTestFinished(() => void service.kill("SIGKILL"))
  await eventually(() => user.run("rad node status --only nid"))
  service.kill("SIGTERM")
  expect(await once(service, "exit")).toEqual([0, null])
})

test("a backup that only the node's process can see is no success", async () => {
  const user = await founder(sapwood)
  const options = { env: user.environment, cwd: user.folder, stdio: "ignore" } as const
  const service = spawn("rad", ["node", "start", "--foreground"], options)
  const exited = once(service, "exit")
  onTestFinished(async () => {
    service.kill()
    await exited
  })
  await eventually(() => user.run("rad node status --only nid"))
  // Like /tmp under the unit, this path means another folder to each process.
  expect(await user.attempt("rad backup /proc/self/cwd/today")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Choose a folder that you both see"),
  })
})

test("a node serves metrics and health once it is given an address, and not before", async () => {
  const user = await founder(sapwood)
  await user.startNode()
  expect(await user.run("rad node logs --no-follow; rad node stop")).not.toContain("/metrics")

  const [configure, start, ...reads] = monitoring.trim().split("\n")
  await user.run(`set -e\n${configure.replace("9776", "0")}\n${start}`)
  const [, port] = /:(\d+)\/metrics/.exec(await user.run("rad node logs --no-follow"))
  const [health, metrics] = await Promise.all(reads.map((line) => user.run(line.replace("9776", port))))
  expect(JSON.parse(health)).toMatchObject({ status: "warn", findings: [{ reason: "no-peers" }] })
  expect(metrics).toContain("\nsapwood_repositories 1\n")
})

test("a node does not start with a quota that it cannot read", async () => {
  const user = await shellUser(sapwood, "seed")
  user.configure((config) => void Object.assign(config, { sapwood: { quota: { total: "50 gigs" } } }))
  const { status, stderr } = await user.attempt("rad node start")
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/sapwood.quota.total.*500 MiB.*does not start/s),
  ])
  await user.run('rad config set sapwood.quota.total "50 GiB"')
  expect(await user.attempt('rad config set sapwood.quota.perstranger "20 MiB"')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Expected sapwood.quota.total or sapwood.quota.perStranger"),
  })
  await user.startNode()
})

test("a seed under the quotas of config.json refuses a stranger's large push, and tells its operator", async () => {
  const [alice, bob, seed] = [
    await founder(sapwood),
    await shellUser(sapwood, "bob"),
    await shellUser(sapwood, "seed"),
  ]
  await seed.run(`set -e\n${quotas.replace("20 MiB", "100 KiB")}`)
  const [, , address] = await Promise.all([alice.startNode(), bob.startNode(), seed.startNode()])
  await seed.run(`rad seed ${alice.rid} --scope all --no-fetch`)
  await alice.run(`rad node connect ${address}`)
  await eventually(async () => expect(await seed.run("rad usage")).toMatch(/orchard .* KiB[^]* of 50.0 GiB/))

  await bob.run(`rad node connect ${address} && rad clone ${alice.rid} --seed ${seed.nid}`)
  bob.enter("orchard")
  await bob.run("rad issue open --title Leaks --description Drips")
  await eventually(async () =>
    expect(await seed.run(`rad usage ${alice.rid}`)).toMatch(new RegExp(`${bob.nid} .* of 100.0 KiB`)),
  )
  await bob.run(
    "head -c 200000 /dev/urandom > noise && git add . && git commit -qm Noise && git push -o no-sync rad main",
  )
  await eventually(async () =>
    expect(await seed.run(`rad sync --fetch ${alice.rid} 2>&1`)).toMatch(/quota of 100.0 KiB for a stranger/),
  )
})

test("a node that is set up for Tor clones from an onion address through the proxy", async () => {
  const [user, seed] = [await shellUser(sapwood, "alice"), await listeningNode("seed")]
  const { id } = await seed.repos.init({ path: workingCopy(), name: "orchard" })
  const tor = await socksServer({ [onion]: seed })
  const throughTor = blocksOf("docs/transports.md", "sh").find((block) => block.includes("node.proxy"))
  await user.run(`set -e\n${throughTor.replace("127.0.0.1:9050", tor.address)}`)
  await user.startNode()
  await user.run(`rad node connect ${seed.id}@${onion}:8776 && rad clone ${id} --seed ${seed.id}`)
  expect([await user.run("cat orchard/README.md"), tor.asked]).toEqual(["# Orchard", [`name ${onion} 8776`]])
})

test("a running node is backed up, lost and restored, and its next push reaches a peer that has later writes", async () => {
  const [alice, bob] = [await founder(sapwood), await shellUser(sapwood, "bob")]
  const [, address] = await Promise.all([alice.startNode(), bob.startNode()])
  await alice.run(`rad node connect ${address}`)
  await eventually(() => bob.run(`rad clone ${alice.rid} --seed ${alice.nid}`))
  const inFolder = (block: string) => block.replace("/var/backups/radicle", alice.folder)
  await alice.run(inFolder(backingUp))
  await alice.commit("pears")
  await alice.run("git push rad main && rad issue open --title Lost --description Later")
  await eventually(async () => expect(await bob.run(`rad issue list --repo ${alice.rid}`)).toContain("Lost"))
  await alice.run('rad node stop && rm -r "$RAD_HOME"')

  const [restore, ...rest] = inFolder(restoring).trim().split("\n")
  await alice.run(restore)
  const head = await alice.commit("plums")
  expect(await alice.attempt("git push rad main")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("rad restore --finish"),
  })
  await alice.run(`set -e\n${rest.join("\n")}\ngit push rad main`)
  expect(await alice.run("rad issue list")).toContain("Lost")
  const storage = join(bob.home, "storage", alice.rid.slice(4))
  await eventually(async () => expect(await bob.run('git -C "$1" rev-parse main', storage)).toBe(head))
})
