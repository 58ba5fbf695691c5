/** A command says what happened, and no more. */
import { join } from "node:path"
import { expect, test } from "vitest"
import { connect, git, listeningNode, offlineNode } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { stranger } from "../support/project.ts"
import { founder, idIn } from "../support/shell-user.ts"

const sapwood = builtPrograms()
const notice = "Node is stopped"
const failure = (text: string) => ({ status: 1, stderr: expect.stringContaining(text) })

test("a write that stays here says so on standard output, unless a script reads that", async () => {
  const user = await founder(sapwood)
  user.configure((config) => Object.assign(config, { cli: { hints: false } }))
  const opened = await user.run("rad issue open --title Leak --description Drips")
  expect(opened).toContain(notice)
  const comment = `rad issue comment ${idIn(opened)} --message Hello`
  expect(await user.run(`${comment} -q`)).toMatch(/^[0-9a-f]{40}$/)
  expect(await user.json(`${comment} --json`)).toHaveProperty("transaction")
  const founded = await user.run("rad org create growers")
  expect(founded).toContain(notice)
  expect(await user.json(`rad org add ${/rad:\w+/.exec(founded)?.[0]} --json`)).toHaveProperty("revisions")

  await user.commit("pear")
  const patch = idIn((await user.succeed("git push rad HEAD:refs/patches")).stderr)
  expect(await user.run(`rad patch archive ${patch}`)).toContain(notice)
  await user.commit("plum")
  expect(await user.run(`rad patch update ${patch} --message Plums`)).toMatch(/^[0-9a-f]{40}$/)
  expect(await user.attempt("rad sync --catch-up")).toMatchObject(failure("rad node start"))

  await offlineNode("alice", { home: user.home })
  expect(await user.run(comment)).toContain(notice)
})

test("sync succeeds only if the refs in storage reach the seeds that it names", async () => {
  const user = await founder(sapwood)
  const [alice, bob] = [await listeningNode("alice", { home: user.home }), await listeningNode("bob")]
  expect(await user.run("rad sync --inventory")).toContain("No peer is connected")
  await user.run(`rad unseed ${user.rid}`)
  expect(await user.attempt("rad sync --announce")).toMatchObject(failure(`rad seed ${user.rid}`))
  await user.run(`rad seed ${user.rid} --scope all --no-fetch`)
  await connect(bob, alice)
  await bob.repos.clone(user.rid)
  expect(await user.run("rad issue open --title Leak --description Drips")).not.toContain(notice)
  expect(await user.run("rad sync --announce")).toContain("on 1 seed")
  expect(
    await user.attempt(`rad sync --announce --seed ${bob.id} --seed ${stranger} --timeout 1s`),
  ).toMatchObject(failure("have not reached z6Mku"))

  const head = git(join(user.folder, "orchard"), "rev-parse", "HEAD")
  git(user.storage, "update-ref", `refs/namespaces/${alice.id}/refs/heads/graft`, head)
  expect(await user.attempt("rad sync")).toMatchObject(failure("refs/heads/graft in storage without signing"))
  expect((await user.succeed("rad sync status")).stderr).toContain("without signing")
  await user.run("rad issue cache && rad issue open --title Graft --description Done && rad sync")
  expect(await (await bob.repos.get(user.rid)).refs({ node: alice.id })).toHaveProperty(
    ["refs/heads/graft"],
    head,
  )
})

test("whoever can still fetch a private project is not reported as shut out", async () => {
  const user = await founder(sapwood)
  const { id: org } = await user.json("rad org create growers --private --json")
  await user.beginProject("cellar")
  const { id } = await user.json(`rad init --name cellar --org ${org} --json`)
  expect((await user.succeed(`rad org members ${org} --add ${stranger}`)).stderr).toContain(
    `--repo ${id} --allow`,
  )
  await user.run(`rad id update --title Admit --allow ${stranger}`)
  expect((await user.succeed(`rad org members ${org} --remove ${stranger}`)).stderr).toContain(
    `--repo ${id} --disallow`,
  )
  expect(await user.attempt(`rad id update --title Ban --disallow ${user.did}`)).toMatchObject(
    failure("--rescind"),
  )
})

test("what changes nothing gets no tick", async () => {
  const user = await founder(sapwood)
  const { id } = await user.json("rad issue open --title Leak --description Drips --json")
  expect(await user.run(`rad issue label ${id} --add bug`)).toContain("✓ Changed the labels")
  for (const line of [
    `issue label ${id} --delete bgu`,
    `issue assign ${id} --delete ${stranger}`,
    "inbox clear 9",
  ])
    expect(await user.run(`rad ${line}`)).not.toContain("✓")
  await user.beginProject("copy")
  expect(await user.attempt(`rad init --existing ${user.rid} --private`)).toMatchObject(failure("is public"))
})
