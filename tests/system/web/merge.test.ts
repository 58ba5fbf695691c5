import { join } from "node:path"
import { expect, test } from "vitest"
import { eventually } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { project, team } from "../../support/project.ts"
import { advance, commit, propose } from "../../support/review.ts"
import { newcomer } from "../../support/shell-user.ts"
import { visit } from "./browser.ts"
import { addressOf, expectAccessible, phone, read } from "./reviewing.ts"

const programs = builtPrograms()

/** A shell in a working copy of a running node's repository. */
const shellOf = async (node: { home: string }, repo: { id: string }) => {
  const user = newcomer(programs, "someone", { RAD_HOME: node.home, GIT_EDITOR: "true" })
  await user.run('rad checkout "$1"', repo.id)
  user.directory = join(user.folder, "orchard")
  return user
}

test("a merge applies to the revision that was read, and the page tells which one was merged", async () => {
  const { node, repo } = await project()
  const patch = await propose(repo, { a: "read\n" })
  const { page, press, follow, see } = await visit(node, addressOf(repo, patch))
  await press("Merge")
  await repo.patches.update(patch.id, { head: await commit(repo, { a: "unseen\n" }) })
  await read(page, "has added revision 2. This still merges only revision 1", "dialog")
  await press("Merge revision")
  await see("Merged")
  expect((await repo.info()).head).toBe(patch.latest.head)
  await page.reload()
  await read(page, "Only revision 1 was merged")
  await read(page, /Revision 1\s+merged/, ".choices [aria-current]")
  await expectAccessible(page)
  await follow(/^Revision 2/)
  await read(page, "Revision 2 was not merged")
})

test("commits that the diff leaves out are named, and a patch that is aimed elsewhere meanwhile is not merged", async () => {
  const { node, repo } = await project()
  const [root, base] = [await repo.code.resolve("main"), await commit(repo, { hidden: "!" })]
  const patch = await repo.patches.open({ base, head: await commit(repo, { a: "" }, base), title: "Small" })
  const { page, press } = await visit(node, addressOf(repo, patch, "?view=changes"))
  await read(page, `also add 1 commit to main that this revision does not show: ${base.slice(0, 7)}`)
  await press("Merge")
  await repo.patches.edit(patch.id, { target: "stable" })
  await read(page, "into stable?", "dialog")
  await press("Merge revision")
  await read(page, "Nothing was merged", "dialog")
  expect(await repo.refs({ prefix: "refs/heads/" })).toMatchObject({ "refs/heads/main": root })
  expect((await repo.patches.get(patch.id)).merges).toEqual([])
})

test("when the branch has moved on, a merge commit is offered, with the checks of the revision", async () => {
  const { node, repo } = await project()
  const patch = await propose(repo, { a: "a\n" })
  const moved = await advance(repo, { b: "b\n" })
  const start = (log) => repo.jobs.start({ commit: patch.latest.head, log })
  const [lint, unit] = [await start("javascript:alert(1)"), await start("https://ci.example/1")]
  const { page, press, see } = await visit(node, addressOf(repo, patch))
  await read(page, "A check by alice is running", ".points")
  await repo.jobs.finish(lint.job, lint.run, { status: "succeeded" })
  await repo.jobs.finish(unit.job, unit.run, { status: "failed" })
  await press("Merge")
  await read(page, /check by alice passed.*check by alice failed.*main has moved on/s, "dialog")
  expect(
    await page
      .locator("dialog a[target]")
      .evaluateAll((links) => links.map((link) => link.getAttribute("href"))),
  ).toEqual(["https://ci.example/1"])
  expect(await page.getByLabel("Fast-forward").count()).toBe(0)
  await page.getByLabel("Commit message").fill("Bring in a")
  await press("Merge revision")
  await see("Merged")
  expect(await repo.code.show("main")).toMatchObject({
    summary: "Bring in a",
    parents: [moved, patch.latest.head],
  })
})

test("a conflict names its files, and the commands that it gives to the author and to a delegate work", async () => {
  const { nodes, repos, agree } = await team(2)
  const [alice, bob] = repos
  const patch = await propose(bob, { "README.md": "Theirs\n" })
  const takeUp = async (index: number, finish: string, options = {}) => {
    const shell = await shellOf(nodes[index], alice)
    await advance(alice, { "README.md": `Ours ${index}\n` })
    await agree()
    const seat = await visit(nodes[index], addressOf(alice, patch), options)
    await read(seat.page, /conflicts with main.*README\.md both changed the same lines/s, ".points")
    await expectAccessible(seat.page)
    const [begin, end] = await seat.page.locator(".readiness .commands code").allTextContents()
    expect((await shell.attempt(`set -e\n${begin}`)).stdout).toContain("CONFLICT")
    return { ...seat, finish: () => shell.run(`echo Both > README.md && git add . && ${finish} && ${end}`) }
  }
  const author = await takeUp(1, "git rebase --continue", phone)
  await author.finish()
  await read(author.page, "has added revision 2")

  const delegate = await takeUp(0, "git commit -q")
  await delegate.press("Merge")
  await read(delegate.page, "README.md", "dialog")
  expect(await delegate.page.getByRole("button", { name: "Merge revision" }).count()).toBe(0)
  await delegate.finish()
  await delegate.see("Merged")
})

test("a branch that has lost its quorum says so, and the way out that it gives works", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 3, threshold: 2 })
  const root = await repos[0].code.resolve("main")
  const patch = await propose(repos[2], { d: "" })
  const shell = await shellOf(nodes[0], repos[0])
  await shell.commit("a")
  await shell.run("git push rad main")
  const tips = [await advance(repos[1], { b: "" }, root), await advance(repos[2], { c: "" }, root)]
  await agree()
  const alice = await visit(nodes[0], addressOf(repos[0], patch))
  await read(alice.page, "main has lost its quorum: the delegates have pushed commits", ".points")
  await alice.press("Merge")
  await alice.press("Merge revision")
  await read(alice.page, "the delegates' branches have parted", "dialog")
  await alice.page.keyboard.press("Escape")
  await alice.follow("See the way out")
  await read(alice.page, "with the buttons below")
  await expectAccessible(alice.page)

  const bob = await visit(nodes[1], `/projects/${repos[0].id}/branches`, phone)
  await bob.press(`Follow ${tips[1].slice(0, 7)} on main`)
  await read(bob.page, "It gives up 1 commit", "dialog")
  await bob.press("Move my branch")
  await bob.see("Tick this to go on.", "[data-field=anyway]")
  await expectAccessible(bob.page)
  await bob.page.getByLabel("Give them up").check()
  await bob.press("Move my branch")
  await eventually(async () => expect((await repos[0].info()).head).toBe(tips[1]))

  await read(alice.page, "Parted")
  await shell.run(`set -e\n${await alice.page.locator(".commands code").textContent()}`)
  const joined = await shell.run("git rev-parse HEAD")
  await bob.press(`Follow ${joined.slice(0, 7)} on main`)
  await bob.press("Move my branch")
  await eventually(async () => expect((await repos[0].info()).head).toBe(joined))
  await bob.page.locator(".trouble").waitFor({ state: "detached" })
})
