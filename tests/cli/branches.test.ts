import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { connect, eventually, listeningNode } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { advance, commit } from "../support/review.ts"
import { founder, idIn, shellUser } from "../support/shell-user.ts"

const sapwood = builtPrograms()

test("a branch is taken by its full name wherever one is asked for", async () => {
  const user = await shellUser(sapwood, "alice")
  await user.beginProject()
  await user.run("rad init --name orchard --public --no-confirm --default-branch refs/heads/main")
  expect(await user.run("git config branch.main.merge")).toBe("refs/heads/main")
  const rules = JSON.stringify({ "refs/heads/next": { allow: "delegates", threshold: 1 } })
  await user.run('rad id update --title Govern --payload xyz.radicle.crefs rules "$1"', rules)
  await user.run("git push rad main:next")
  await user.commit("a")
  const options = "-o patch.target=next -o patch.branch=refs/heads/mine"
  const patch = idIn((await user.succeed(`git push ${options} rad HEAD:refs/for/refs/heads/next`)).stderr)
  await user.run(`rad patch checkout ${patch} --name refs/heads/theirs`)
  expect(await user.run("git branch --format='%(refname:lstrip=2)'")).toBe("main\nmine\ntheirs")
  await user.run("git push rad HEAD:next")
  expect(await user.json(`rad patch show ${patch} --json`)).toMatchObject({
    target: "refs/heads/next",
    state: { status: "merged" },
  })
  await user.commit("b")
  expect((await user.attempt("git push rad HEAD:refs/for/refs/tags/v1")).stderr).toContain(
    "not the name of a branch",
  )
})

test("a git push that diverges goes through, and its warning names the remedy", async () => {
  const user = await founder(sapwood)
  const [alice, bob] = [await listeningNode("alice", { home: user.home }), await listeningNode("bob")]
  const repo = await alice.repos.get(user.rid)
  const doc = Doc.withEdits((await repo.info()).doc, ({ delegates }) => delegates.push(bob.did))
  await repo.identity.propose({ title: "Add Bob", doc })
  await connect(bob, alice)
  const copy = await bob.repos.clone(repo.id)
  await user.run("git checkout -qb theirs")
  const theirs = await user.commit("roof")
  await (await copy.push({ path: user.directory, refs: [{ name: "main", source: theirs }] })).confirmed()

  await user.run("git checkout -q main")
  await user.commit("gutter")
  const patch = await repo.patches.open({ path: user.directory, title: "Mend the gutter" })
  const { stderr } = await user.succeed("git push rad main")
  expect(stderr).toMatch(new RegExp(`warn: .*diverged[^]*warn: .*moved on to ${theirs}.*merge it or rebase`))

  const mended = await user.succeed(`git merge -q --no-edit ${theirs} && git push rad main`)
  expect(mended.stderr).not.toContain("warn")
  // Bob's branch cannot move forward to the patch, but it can to the canonical commit that contains it.
  const head = await user.run("git rev-parse HEAD")
  await eventually(async () => expect((await copy.info()).head).toBe(head))
  await copy.patches.merge(patch.id)
  expect((await copy.refs())["refs/heads/main"]).toBe(head)
})

test("rad org members admits someone whose branch has diverged only with --force", async () => {
  const user = await shellUser(sapwood, "alice")
  const [alice, bob] = [await listeningNode("alice", { home: user.home }), await listeningNode("bob")]
  const { id } = await alice.orgs.create({ name: "growers" })
  await connect(bob, alice)
  const [ours, theirs] = [await alice.repos.get(id), await bob.repos.clone(id)]
  const source = await commit(theirs, { b: "" })
  await advance(ours, { a: "" })
  await (await theirs.push({ refs: [{ name: "main", source }] })).confirmed()

  const admit = `rad org members ${id} --add ${bob.did}`
  expect(await user.attempt(admit)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Without force.*would diverge/),
  })
  expect((await alice.orgs.get(id)).members).toEqual([alice.did])
  await user.run(`${admit} --force`)
  expect((await alice.orgs.get(id)).members).toContain(bob.did)
})
