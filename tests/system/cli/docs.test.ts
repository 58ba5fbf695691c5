/** The manual's examples for `rad`, read from their pages. Only placeholders, answers, addresses and sizes are put in. */
import assert from "node:assert/strict"
import { existsSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { libp2p } from "../../../transports/libp2p/index.ts"
import { makeCertificate } from "../../support/certificate.ts"
import { blocksOf } from "../../support/manual.ts"
import { eventually, listeningNode, offlineNode } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, newcomer, shellUser } from "../../support/shell-user.ts"

const sapwood = builtPrograms()
const [walkThrough, stayingOffline, scripting] = blocksOf("docs/command-line.md", "sh")

const linesOf = (block: string) =>
  block
    .split("\n")
    .map((line) => line.replace(/\s+# .*/, ""))
    .filter((line) => line !== "")

test("the walk-through goes from nothing to a merged patch", async () => {
  const lines = linesOf(walkThrough)
  const next = () => lines.shift() ?? assert.fail("the walk-through has ended")
  const [alice, bob] = [newcomer(sapwood, "alice"), await shellUser(sapwood, "bob")]
  await alice.run(`${next()} --alias alice`)
  expect(next()).toBe("rad node start")
  const [address] = await Promise.all([alice.startNode(), bob.startNode()])
  await bob.run(`rad node connect ${address}`)

  expect(next()).toBe("cd my-project")
  await alice.beginProject("my-project")
  await alice.run(`${next()} --name my-project --description Trees --public --no-confirm`)
  await alice.run(next())
  const rid = await alice.run("rad .")

  await eventually(async () => expect(await bob.run("rad node routing --json")).toContain(rid))
  await bob.run(next().replace("rad:z…", rid))
  expect(next()).toBe("cd my-project")
  bob.enter("my-project")
  await bob.run(`${next()} --title Leaks --description Drips`)
  await bob.run(next().replace("…", "--allow-empty -m Mend"))
  await bob.run(next())
  const patch = idIn(await bob.run("rad patch --json | jq -r '.[0].id'"))

  const inbox = next()
  await eventually(async () => expect(await alice.run(inbox)).toContain("Mend"))
  for (const line of lines)
    await alice.run(line.replace("3e2f65d", patch.slice(0, 7)).replace("3e2f65", patch.slice(0, 6)))
  expect(await alice.json("rad patch --merged --json")).toMatchObject([{ id: patch }])
})

test("the settings for staying off the public network leave no host to dial", async () => {
  const user = newcomer(sapwood, "alice")
  await user.run(`set -e\nrad auth --alias alice\n${stayingOffline}`)
  const config = await user.json('cat "$RAD_HOME/config.json"')
  expect(config.node).toMatchObject({ network: "test", peers: { type: "static" } })
  expect(await user.run("rad config get preferredSeeds")).not.toContain("@")
})

test("a script waits until another node holds its write", async () => {
  const [user, seed] = [await founder(sapwood), await listeningNode("seed")]
  await seed.connect(await user.startNode())
  const copy = await seed.repos.clone(user.rid)
  await user.run(`set -eu\nlog=Red\n${scripting}`)
  expect(await copy.issues.list()).toMatchObject([{ title: "Nightly failed" }])
})

test("a seed is set up, and takes a repository", async () => {
  const [auth, listen, advertise, start, ...rest] = linesOf(blocksOf("docs/seeding.md", "sh")[0])
  const [alice, seed] = [await founder(sapwood), newcomer(sapwood, "seed")]
  await seed.run(auth)
  seed.stayLocal()
  for (const line of [listen, advertise]) await seed.run(line.replace(/\S+$/, "127.0.0.1:0"))
  expect(await seed.run("rad config get node.listen")).toBe("127.0.0.1:0")
  const running = seed.attempt(start)
  onTestFinished(async () => {
    await seed.attempt("rad node stop")
    await running
  })
  await eventually(() => seed.run("rad node status --only nid"))
  await seed.run(`rad node connect ${await alice.startNode()}`)
  for (const line of rest) await seed.run(line.replace("rad:z…", alice.rid))
  await eventually(async () => expect(await seed.run("rad ls --seeded")).toContain(alice.rid))
})

test("a seed for browsers takes WebSockets, with TLS once config.json names a certificate", async () => {
  const seed = await founder(sapwood)
  onTestFinished(() => seed.attempt("rad node stop"))
  const [, listen] = linesOf(blocksOf("docs/browser.md", "sh")[2])
  await seed.run(listen.replace("8778", "0"))
  await seed.run("rad config push node.listen /ip4/127.0.0.1/tcp/0/wss")
  expect((await seed.attempt("rad node start")).stderr).toMatch(/needs a certificate.*sapwood\.tls/)
  await seed.run("rad config set sapwood.tls.certFile cert.pem; rad config set sapwood.tls.keyFile key.pem")
  expect((await seed.attempt("rad node start")).stderr).toMatch(/There is no file .*cert\.pem/)
  makeCertificate(seed.home)
  await seed.run("rad config set sapwood.circuitRelay server; rad node start")

  const addresses = (await seed.run("rad node logs --no-follow")).match(/\/ip4\S+\/wss?\/p2p\/\w+/g)
  const [plain, secure] = ["/ws/", "/wss/"].map((kind) => addresses.findLast((one) => one.includes(kind)))
  const transports = () => [libp2p({ circuitRelay: "client" })]
  const [alice, bob] = [
    await offlineNode("alice", { transports: transports() }),
    await offlineNode("bob", { transports: transports() }),
  ]
  // It signed itself, so a client that checks it gets as far as that.
  await expect(alice.connect(secure)).rejects.toThrow(/self-signed certificate/)
  expect((await alice.repos.clone(seed.rid, { seeds: [plain] })).id).toBe(seed.rid)
  await eventually(() => bob.connect(`${alice.id}@${plain}/p2p-circuit`))
})

test("the rules for canonical refs make a delegate's tag canonical", async () => {
  const user = await founder(sapwood)
  for (const [key, value] of Object.entries(JSON.parse(blocksOf("docs/objects.md", "json")[0])))
    await user.run(
      'rad id update --title "$1" --payload xyz.radicle.crefs "$1" "$2"',
      key,
      JSON.stringify(value),
    )
  await user.run("git tag v1 && git push rad v1")
  expect(await user.run('git -C "$1" rev-parse refs/tags/v1 refs/heads/master', user.storage)).toBe(
    await user.run("git rev-parse HEAD HEAD"),
  )
})

test("the simulator's commands run, and its sample scenario replays", async () => {
  const user = newcomer(sapwood, "alice")
  writeFileSync(join(user.folder, "sim-98.json"), blocksOf("docs/simulation.md", "json")[0])
  // The sizes on the page take half an hour.
  for (const line of linesOf(blocksOf("docs/simulation.md", "sh")[0])) {
    const output = await user.run(`${line.replace(/(--runs|--nodes) \d+/, "$1 2")} --json`)
    expect(JSON.parse(output.split("\n").at(-1) ?? "")).toMatchObject({ converged: true })
  }
  expect(existsSync(join(user.folder, "run.html"))).toBe(true)
})
