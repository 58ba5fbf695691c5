import { expect, test } from "vitest"
import { project, team } from "../../support/project.ts"
import { advance, commit, lineOf, propose } from "../../support/review.ts"
import { focusWithin, tabTo, visit } from "./browser.ts"
import { addressOf, expectAccessible, phone, read } from "./reviewing.ts"

const trees = { "trees.txt": "apple\nplum\ncherry\n" }

test("a review applies to the revision that was read, though another arrives before Back or a reload", async () => {
  const { nodes, repos, agree } = await team(2)
  const patch = await propose(repos[1], trees)
  await agree()
  const { page, press, follow, see } = await visit(nodes[0], addressOf(repos[0], patch))
  await press("Review")
  await page.getByLabel("Accept").check()
  await repos[1].patches.update(patch.id, { head: await commit(repos[1], { "trees.txt": "nightshade\n" }) })
  await read(page, "bob has added revision 2. Your review is still of revision 1", "dialog")
  await expectAccessible(page)
  await page.keyboard.press("Escape")
  await follow(/^Issues/)
  await page.getByRole("searchbox").waitFor()
  await page.goBack()
  await read(page, "You are still reading revision 1")
  await page.reload()
  await press("Review")
  await press("Submit review")
  await see("Accepted", ".sidebar")
  expect((await repos[0].patches.get(patch.id)).revisions).toMatchObject([
    { reviews: [{ verdict: "accept" }] },
    { reviews: [] },
  ])
  await follow("See what revision 2 changes")
  await see("nightshade", ".addition")
  await follow("Discussion")
  await read(page, "alice accepted revision 1, and gave no verdict on this one", ".points")
  await follow("See what changed since")
  await see("plum", ".deletion")
})

test("no verdict is chosen at first, and an empty review is refused beside its field", async () => {
  const { node, repo } = await project()
  const patch = await propose(repo, trees)
  const { page, press, see } = await visit(node, addressOf(repo, patch))
  await press("Review")
  await page.getByLabel("Summary").fill("  ")
  expect(await page.locator("dialog :checked").count()).toBe(0)
  await press("Submit review")
  await see("Choose one of these.", "[data-field=verdict]")
  await page.getByLabel("No verdict").check()
  await press("Submit review")
  await see("Write a summary, or give a verdict.", "[data-field=summary]")
  expect((await repo.patches.get(patch.id)).revisions[0].reviews).toEqual([])
})

test("a pending review outlasts Escape, another line, leaving, a reload, a new revision and a failed try", async () => {
  const { node, repo } = await project()
  const patch = await propose(repo, trees)
  const { page, press, follow, see } = await visit(node, addressOf(repo, patch, "?view=changes"))
  const typeOn = async (line: number, text: string) => {
    await press(`Comment on new line ${line} of trees.txt`)
    await page.getByLabel(`About line ${line}`).fill(text)
  }
  await typeOn(1, "Escaped")
  await page.keyboard.press("Escape")
  await typeOn(2, "Left for another line")
  await typeOn(3, "Left with the page")
  await expectAccessible(page)
  await follow(/^Issues/)
  await page.goBack()
  await press("Finish review")
  await page.getByLabel("Summary").fill("Nearly")
  await page.getByLabel("Reject").check()
  await expectAccessible(page)
  await page.keyboard.press("Escape")
  const second = await repo.patches.update(patch.id, { head: await commit(repo, { "trees.txt": "fig\n" }) })
  await page.reload()
  await follow("See what revision 2 changes")
  await see("fig", ".addition")
  await follow("Go on with it")
  await see("3 pending comments")
  expect((await repo.patches.get(patch.id)).commentCount).toBe(0)

  // The node takes the review, and its answer is lost.
  await page.route("**/reviews", (route) => route.fetch().then(() => route.abort()))
  await press("Finish review")
  await press("Submit review")
  await read(page, "does not answer", "dialog")
  await see("Edit review")
  await press("Submit review")
  await page.locator(".pending-bar").waitFor({ state: "detached" })
  const at = (line, body) => ({ body, location: lineOf(patch.latest.head, "trees.txt", line) })
  expect((await repo.patches.get(patch.id)).revisions[0].reviews).toMatchObject([
    {
      verdict: "reject",
      summary: "Nearly",
      comments: [at(1, "Escaped"), at(2, "Left for another line"), at(3, "Left with the page")],
    },
  ])

  await page.getByLabel("Revision", { exact: true }).selectOption("Revision 2")
  await typeOn(1, "On a revision that goes")
  await repo.patches.redactRevision(patch.id, second.id)
  await see("This revision was withdrawn, or has not arrived")
  await see("On a revision that goes", ".pending")
})

test("three delegates review in two rounds by keyboard alone, and merge into a branch that has moved on", async () => {
  const { nodes, repos, agree } = await team(4, { delegates: 3, threshold: 2 })
  const [alice, bob, , dave] = repos
  const patch = await propose(dave, trees)
  await agree()
  const seatOf = async (index: number) => {
    const seat = await visit(nodes[index], addressOf(alice, patch))
    const { keyboard } = seat.page
    const use = async (name: RegExp, key = "Enter") => {
      await tabTo(seat.page, name)
      await keyboard.press(key)
    }
    const type = async (text: string) => {
      await seat.page.locator("textarea:focus").waitFor()
      await keyboard.type(text)
    }
    await seat.page.locator(".points").waitFor()
    return { ...seat, keyboard, use, type }
  }

  const first = await seatOf(0)
  await first.use(/^Changes/)
  await first.see("plum", ".addition")
  await first.use(/^Comment on new line 1/, "ArrowDown")
  await first.keyboard.press("Enter")
  await first.type("Make it a pear")
  await first.keyboard.press("Control+Enter")
  await focusWithin(first.page, "[aria-label='Comment on new line 2 of trees.txt']")
  await first.use(/^Finish review$/)
  await first.type("No plums")
  await first.use(/^Accept$/, "ArrowDown")
  await first.keyboard.press("Control+Enter")
  await first.see("Unresolved", ".diff")
  await first.page.locator(".pending-bar").waitFor({ state: "detached" })
  await focusWithin(first.page, "main")

  const moved = await advance(alice, { "gate.txt": "oak\n" })
  await agree()
  await bob.push({ refs: [{ name: "main", source: moved }] })
  await agree()
  const [{ comments }] = (await dave.patches.get(patch.id)).revisions[0].reviews
  await dave.patches.comment(patch.id, { body: "Will do", replyTo: comments[0].id })
  const head = await commit(dave, { "trees.txt": "apple\npear\ncherry\n" })
  await dave.patches.update(patch.id, { head, description: "Pears now", resolves: [comments[0].id] })
  const further = await advance(alice, { "wall.txt": "stone\n" })
  await agree()
  await bob.push({ refs: [{ name: "main", source: further }] })
  await agree()

  // A delegate who comes late finds the whole story, and may resolve what another began.
  const second = await seatOf(1)
  await second.see("Rejected", ".sidebar")
  await read(
    second.page,
    /proposed revision 1.*Rejected revision 1.*No plums.*plum.*Make it a pear.*Will do.*proposed revision 2.*Pears now/s,
  )
  await read(
    second.page,
    /alice rejected revision 1.*No plums.*1 thread is unresolved.*main has moved on.*2 more merges/s,
    ".points",
  )
  await expectAccessible(second.page)
  await second.use(/^Changes since revision 1$/)
  await read(second.page, "It was rebased")
  expect(await second.page.locator(".diff summary code").allTextContents()).toEqual(["trees.txt"])
  await second.see("Make it a pear", ".diff")
  await expectAccessible(second.page)
  await second.use(/^Resolve$/)
  await second.see("Resolved", ".diff")
  await first.see("Resolved", ".diff")
  await first.see("Make it a pear", ".diff")
  await expectAccessible(first.page)

  await first.use(/^See what revision 2 changes$/)
  await first.see("pear", ".addition")
  await first.use(/^Review$/)
  await first.type("Good")
  await first.use(/^Accept$/, "Space")
  await first.keyboard.press("Control+Enter")
  await first.see("Edit review")
  await first.use(/^Merge$/)
  await first.page.locator("dialog input:focus").waitFor()
  await first.keyboard.press("ArrowDown")
  await expectAccessible(first.page)
  await first.keyboard.press("Control+Enter")
  await first.page.getByRole("button", { name: "Merge", exact: true }).waitFor({ state: "detached" })
  await focusWithin(first.page, ".heading")

  await second.use(/^Discussion/)
  await read(second.page, /1 more merge: 2 delegates must agree.*alice has merged revision 2/s, ".points")
  await second.use(/^Merge$/)
  await read(second.page, "the merge by alice", "dialog")
  await expectAccessible(second.page)
  await second.use(/^Merge revision$/)
  await second.see("Merged")
  await focusWithin(second.page, ".heading")
  expect(new TextDecoder().decode(await bob.code.file("main", "trees.txt"))).toContain("pear")
  expect(await bob.code.show("main")).toMatchObject({ summary: "Plant trees", parents: [expect.any(String)] })
})

test("replies to a redacted line comment stay on their line, and no comment is left out of the diff", async () => {
  const { nodes, repos, agree } = await team(2)
  const [alice, bob] = repos
  const patch = await propose(bob, trees)
  await agree()
  const at = (path, line) => lineOf(patch.latest.head, path, line)
  await alice.patches.review(patch.id, {
    comments: [
      { body: "Rude", location: at("trees.txt", 2) },
      { body: "Past the end", location: at("trees.txt", 90) },
      { body: "In another file", location: at("README.md", 1) },
    ],
  })
  await agree()
  const [rude] = (await bob.patches.get(patch.id)).revisions[0].reviews[0].comments
  await bob.patches.comment(patch.id, { body: "Still here", replyTo: rude.id })
  const { page, see } = await visit(nodes[0], addressOf(alice, patch, "?view=changes"), phone)
  await see("Still here")
  await page.locator(".post", { hasText: "Rude" }).getByRole("button", { name: "Redact" }).click()
  await page.getByRole("dialog").getByRole("button", { name: "Redact" }).click()
  await see("The comment that began this was redacted.")
  await focusWithin(page, ".thread")
  await page.locator("summary", { hasText: "React" }).last().press("Enter")
  await page.getByRole("button", { name: "🎉" }).press("Enter")
  await page.locator(".picker:not([open]) summary:focus").waitFor()
  await page.reload()
  await see("Still here", ".line:has-text('plum') + .notes")
  await see("Past the end", ".diff")
  await see("In another file")
  expect(await page.getByText("Rude").count()).toBe(0)
  await expectAccessible(page)
})

test("a visitor reads reviews, checks and branches, and has no button that writes", async () => {
  const { node, repo } = await project()
  const patch = await propose(repo, trees)
  const comments = [{ body: "Why?", location: lineOf(patch.latest.head, "trees.txt", 1) }]
  await repo.patches.review(patch.id, { verdict: "reject", comments })
  const org = await node.orgs.create({ name: "growers" })
  await node.orgs.addProject(org.id, repo.id)
  const { page, url } = await visit(node, "/", { isSignedIn: false })
  for (const [view, text] of [
    [addressOf(repo, patch), "No checks have run"],
    [addressOf(repo, patch, "?view=changes"), "Why?"],
    [`/projects/${repo.id}/branches`, "Agrees"],
    [`/projects/${repo.id}/identity`, "Join growers"],
    [`/orgs/${org.id}`, "Add the project"],
  ]) {
    await page.goto(url + view)
    await read(page, text)
    expect(await page.locator("main button:not(.copyable)").allTextContents(), view).toEqual([])
  }
})
