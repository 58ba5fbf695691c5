/** Heartwood's own programs as the clients of our node, and as other writers in its storage. */
import { join } from "node:path"
import { expect, test } from "vitest"
import { controlClient } from "../../support/control-client.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { eventuallyTitled } from "../../support/network.ts"
import { connect, eventually, git, listeningNode, workingCopy } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, shellUser } from "../../support/shell-user.ts"
import { heartwood } from "../cli/heartwood-programs.ts"

const sapwood = builtPrograms()

test.each([
  ["Heartwood", heartwood],
  ["Sapwood", sapwood],
])("Heartwood's rad drives our running node, in a home that %s made", async (_, maker) => {
  const [bob, user] = [await founder(heartwood, "bob"), await shellUser(maker, "alice")]
  await bob.run(`rad seed --no-fetch --scope all ${bob.rid}`)
  const address = await bob.startNode()
  user.environment.PATH = sapwood.PATH
  await user.startNode()
  const ours = (line: string) => user.run(`PATH="$1" ${line}`, sapwood.PATH)
  user.environment.PATH = heartwood.PATH
  const { events, of, until } = await controlClient(user.home).subscribe()

  expect(await user.run("rad node status")).toMatch(/running.*listening .* on 127\.0\.0\.1:/)
  await user.run(`rad node connect ${address}`)
  expect(await user.run("rad node status")).toContain(address.split("@")[1])
  expect(await user.json("rad node config")).toMatchObject({ alias: "alice", network: "test" })
  await until({ type: "seedDiscovered", rid: bob.rid })
  expect(await user.run(`rad clone ${bob.rid} --scope all && cat orchard/README`)).toMatch(/cloned[^]*Apples/)
  user.enter("orchard")
  expect(await user.run(`rad seed ${bob.rid} --scope followed`)).toContain("Seeding policy updated")
  expect(await ours("rad seed")).toMatch(new RegExp(`${bob.rid}.*followed`))

  const head = await bob.commit("pears")
  await bob.run("git push rad main")
  expect(await user.run("rad sync --fetch")).toContain("Target met")
  expect(await user.run("git pull -q && git rev-parse HEAD")).toBe(head)

  const opened = await user.run("rad issue open -t Blight -d Leaves")
  expect(opened).toContain("Synced with 1 seed")
  expect(await bob.run("rad issue")).toContain("Blight")
  await user.commit("plums")
  const pushed = (await user.succeed("git push rad HEAD:refs/patches")).stderr
  await eventually(async () => expect(await bob.run(`rad patch show ${idIn(pushed)}`)).toContain("Add plums"))
  const signedRefs = `refs/namespaces/${user.nid}/refs/rad/sigrefs`
  const storage = join(user.home, "storage", bob.rid.slice("rad:".length))
  await until({ type: "refsSynced", at: git(storage, "rev-parse", signedRefs) })
  expect(await user.run("rad sync && rad sync status && rad sync --inventory")).toContain("in sync with")

  // It ends at the first event after that line.
  const printing = ours("rad node events --timeout 120s | grep -m 1 localRefsAnnounced")
  await eventually(async () => {
    await user.run("rad issue open -t More -d Text")
    await Promise.race([printing, Promise.reject(new Error("Nothing was printed yet."))])
  })
  expect(JSON.parse(await printing)).toMatchObject({ rid: bob.rid, refs: { remote: user.nid } })

  user.enter(".")
  await user.beginProject("garden")
  await user.run("rad init --name garden --description Beds --public --no-confirm")
  await bob.run(`cd .. && rad clone ${await user.run("rad .")} --seed ${user.nid} && test -e garden/README`)

  const told = of("localRefsAnnounced").map(({ refs }) => refs.at)
  expect([new Set(told).size, events.filter(({ type }) => /Refused/.test(type))]).toEqual([told.length, []])
  expect(await ours("rad doctor --json")).not.toContain("message")
  await user.run("rad node stop")
  await eventually(async () => expect(await ours("rad node status")).toContain("stopped"))
})

test("Heartwood's rad and our node write at once, and nothing forks or is lost", async () => {
  const user = await heartwoodUser("alice")
  const rid = await user.init(workingCopy(), "orchard")
  const node = await listeningNode("alice", { home: user.home, heartwoodSocket: true })
  const [repo, seed] = [await node.repos.get(rid), await listeningNode("seed")]
  const { id: issue } = await repo.issues.open({ title: "Shared" })
  await user.rad(["issue", "cache", "--repo", rid])
  await connect(seed, node)
  const copy = await seed.repos.clone(rid)
  await eventuallyTitled(copy, ["Shared"])
  const signedRefs = `refs/namespaces/${node.id}/refs/rad/sigrefs`
  const tipIn = async (held: typeof repo) => (await held.info()).namespaces[0].signedRefs

  const [acknowledged, shown, theirs] = [[] as string[], new Set<string>(), [] as string[]]
  const failures: string[] = []
  const comment = (body: string) => ["comment", issue, "--message", body]
  const open = (title: string) => ["open", "--title", title, "--description", "Text"]
  const writeAsHeartwood = async () => {
    for (let round = 0; round < 30 || theirs.length < 6; round++) {
      const words = (round % 2 ? comment : open)(`theirs ${round}`)
      const { status, stdout } = await user.run("rad", ["issue", ...words, "--repo", rid, "--no-announce"])
      if (status === 0) theirs.push(`theirs ${round}`)
      else failures.push(stdout)
    }
  }
  const heartwoods = { isDone: false }
  const writing = writeAsHeartwood().finally(() => (heartwoods.isDone = true))
  for (let round = 0; !heartwoods.isDone; round++) {
    await repo.issues.comment(issue, { body: `ours ${round}` })
    acknowledged.push(`ours ${round}`)
    shown.add(await tipIn(repo)).add(await tipIn(copy))
    // Without a pause, few of Heartwood's signings would get through.
    await new Promise((resolve) => setTimeout(resolve, round % 40))
  }
  await writing
  await repo.refresh()
  await (await repo.issues.open({ title: "Last" })).confirmed({ timeoutMs: 90_000 })

  const history = git(user.storageOf(rid), "rev-list", signedRefs).split("\n")
  expect([await tipIn(copy), history]).toEqual([history[0], expect.arrayContaining([...shown])])
  const texts = [
    ...(await copy.issues.get(issue)).comments.map(({ body }) => body),
    ...(await copy.issues.list()).map(({ title }) => title),
  ]
  // libgit2 has two wordings for a held lock: it looks for the file, and then creates it.
  const lostRace = /failed to lock file|locked file .*: File exists|reference value does not match/
  expect(failures.filter((said) => !lostRace.test(said))).toEqual([])
  expect(texts).toEqual(expect.arrayContaining([...acknowledged, ...theirs]))
  expect([await node.check(), await seed.check(), (await repo.info()).forked]).toEqual([[], [], false])
})
