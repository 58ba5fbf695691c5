/** Keys with a passphrase, against the real ssh-keygen and ssh-agent. */
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { libp2p } from "../../../transports/libp2p/index.ts"
import { tcp } from "../../../transports/tcp/index.ts"
import { eventuallyTitled } from "../../support/network.ts"
import { eventually, offlineNode } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, newcomer, shellUser } from "../../support/shell-user.ts"

const sapwood = builtPrograms()

const passphrase = "pâte de coing"

const startAgent = async (user) => {
  const socket = (user.environment.SSH_AUTH_SOCK = join(user.folder, "agent"))
  const agent = spawn("ssh-agent", ["-D", "-a", socket], { stdio: "ignore" })
  onTestFinished(() => void agent.kill())
  await eventually(() => expect(existsSync(socket)).toBe(true))
}

test("a locked key signs through ssh-agent once rad auth has put it there", async () => {
  const user = await founder(sapwood, "alice", { RAD_PASSPHRASE: passphrase })
  const key = await user.run("rad self --ssh-key")
  expect(await user.run('ssh-keygen -y -P "$RAD_PASSPHRASE" -f "$RAD_HOME/keys/radicle"')).toContain(key)

  const open = "rad issue open -t Signed -d ''"
  expect(await user.attempt(`RAD_PASSPHRASE=wrong ${open}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("passphrase"),
  })
  user.environment.RAD_PASSPHRASE = undefined
  await user.commit("a")
  for (const line of [open, "git push rad main", "rad auth"])
    expect(await user.attempt(line), line).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("ssh-agent"),
    })
  expect(await user.json("rad issue --json")).toEqual([])

  await startAgent(user)
  expect(await user.run('echo "$1" | rad auth --stdin', passphrase)).toContain("Added")
  expect(await user.run("ssh-add -L")).toContain(key)
  expect(await user.run("ssh-add -l")).toContain(join(user.home, "keys/radicle"))
  expect(await user.run("rad auth")).toContain("already")
  await user.run(`${open} && git push rad main && rad doctor`)

  expect((await user.attempt("rad node start")).stderr).toContain("RAD_PASSPHRASE")
  user.environment.RAD_PASSPHRASE = passphrase
  await user.startNode()
  await user.run(`RAD_PASSPHRASE= SSH_AUTH_SOCK= ${open} --no-announce`)
})

test("keys in ssh-agent carry a private repository over libp2p, in rad node and in the library", async () => {
  const [alice, bob] = await Promise.all(
    ["alice", "bob"].map(async (alias) => {
      const user = await shellUser(sapwood, alias, { RAD_PASSPHRASE: passphrase })
      await startAgent(user)
      await user.run("rad auth")
      user.environment.RAD_PASSPHRASE = undefined
      return user
    }),
  )
  await alice.beginProject()
  await alice.run(
    'rad init --name vault --private --no-confirm && rad id update --title Allow --allow "$1" --no-confirm',
    bob.did,
  )
  const refused = await alice.attempt("rad node start -- --listen 127.0.0.1:0")
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/RAD_PASSPHRASE.*libp2p/) })
  onTestFinished(() => alice.attempt("rad node stop"))
  const { addresses } = await alice.json("rad node start --json -- --listen /ip4/127.0.0.1/tcp/0")

  const options = { home: bob.home, agentSocket: bob.environment.SSH_AUTH_SOCK }
  await expect(offlineNode("bob", { ...options, transports: [tcp()] })).rejects.toMatchObject({
    _tag: "KeyUnavailable",
    message: expect.stringMatching(/passphrase.*libp2p/),
  })
  const node = await offlineNode("bob", { ...options, transports: [libp2p()] })
  expect(await node.connect(addresses[0])).toMatchObject({ id: alice.nid, secure: true })
  await alice.run("rad seed --scope all --no-fetch $(rad .)")
  const copy = await node.repos.clone(await alice.run("rad ."), { seeds: [alice.nid] })
  await (await copy.issues.open({ title: "From Bob" })).confirmed()
  await alice.run("rad issue open -t 'From Alice' -d ''")
  await eventuallyTitled(copy, ["From Alice", "From Bob"])
  expect(await alice.json("rad issue --json")).toHaveLength(2)
})

test("a key that ssh-keygen made becomes an identity, and signs commits that Git verifies", async () => {
  const user = newcomer(sapwood, "alice")
  await user.run(
    'mkdir -p "$RAD_HOME/keys" && ssh-keygen -q -t ed25519 -N "" -f "$RAD_HOME/keys/radicle" && rad auth --alias alice',
  )
  expect(await user.run('ssh-keygen -l -f "$RAD_HOME/keys/radicle.pub"')).toContain(
    await user.run("rad self --ssh-fingerprint"),
  )
  await user.beginProject()
  await user.run("rad init --name signed --private --setup-signing")
  await user.run(
    `ssh-agent sh -c 'ssh-add -q "$RAD_HOME/keys/radicle" && git commit -q --allow-empty -m Signed' && git verify-commit HEAD`,
  )
})

test("a command signs with its own passphrase beside a rad web that has none", async () => {
  const user = await founder(sapwood, "alice", { RAD_PASSPHRASE: passphrase })
  const web = spawn("rad", ["web", "--listen", "127.0.0.1:0", "--no-open", "--json"], {
    env: { ...user.environment, RAD_PASSPHRASE: undefined },
  })
  onTestFinished(() => void web.kill())
  const { url } = JSON.parse(String(await once(web.stdout, "data")))
  await user.run("rad issue open -t Signed -d ''")
  await eventually(async () =>
    expect(await (await fetch(`${url}/api/v1/projects/${user.rid}/issues`)).json()).toMatchObject([
      { title: "Signed" },
    ]),
  )
})
