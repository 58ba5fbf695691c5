import { expect, test } from "vitest"
import { Doc } from "../../../src/index.ts"
import { commitFiles, connect, eventually, listeningNode } from "../../support/nodes.ts"
import { project, stranger, team } from "../../support/project.ts"
import { focusWithin, tabTo, visit } from "./browser.ts"

test("an issue opened while the other node is down is confirmed and answered once it is up, with no reload", async () => {
  const {
    nodes: [alice, bob],
    repos: [repo],
  } = await team(2)
  await bob.close()
  const { page, press, follow, see, loads } = await visit(alice, "/")
  await follow("orchard")
  await follow("Issues")
  await press("New issue")
  await page.getByLabel("Title").fill("Leaks at dawn")
  await page.getByLabel("Description").fill("By the **gate**")
  await press("Open issue")
  await see("gate", ".markdown strong")
  await see("Unconfirmed", ".sidebar")
  await see("Held by 0 of 1 node", ".tray")
  await page.getByLabel("Add a comment").fill("Half a thought")

  const restarted = await listeningNode("bob", { home: bob.home })
  await connect(restarted, alice)
  await see("Confirmed", ".sidebar")
  const [{ id }] = await repo.issues.list()
  await (await restarted.repos.get(repo.id)).issues.comment(id, { body: "Seen it too" })
  await see("Seen it too")
  expect(await page.getByLabel("Add a comment").inputValue()).toBe("Half a thought")

  await press("Comment")
  await see("Half a thought", ".markdown")
  await press("Edit")
  await page.getByLabel("Title").fill("Leaks at dusk")
  await press("Save")
  await see("Leaks at dusk", "h2")
  await press("Change labels")
  await page.getByRole("combobox", { name: "Labels" }).fill("bug water")
  await press("Save")
  await see("water")
  await press("Close as solved")
  await see("Solved")
  await focusWithin(page, ".heading")
  await see("Change status", ".sidebar")
  expect(await repo.issues.get(id)).toMatchObject({
    title: "Leaks at dusk",
    description: "By the **gate**",
    labels: ["bug", "water"],
    state: { reason: "solved" },
  })

  await follow("Inbox")
  await see("Leaks at dusk")
  await follow("Peers")
  await see("bob")
  await follow("Transactions")
  await see("Held by 1 other node")
  await page.goBack()
  await see("Address book")
  expect(loads()).toBe(1)
})

test("a search narrows the list and its tabs, follows changes, and has an address", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Wasps" })
  await repo.issues.open({ title: "Leaks", description: "Près du café" })
  await repo.issues.close((await repo.issues.open({ title: "Cafeteria" })).id)
  const { page, follow, see } = await visit(node, `/projects/${repo.id}/issues`)
  const box = page.getByRole("searchbox", { name: "Search issues" })
  await see("Wasps")
  await box.fill("cafe")
  await box.press("Enter")
  await page.getByText("Wasps").waitFor({ state: "detached" })
  await see("Leaks")
  await page.getByRole("link", { name: /^Open\s*1$/ }).waitFor()
  await repo.issues.comment(id, { body: "In the CAFÉ" })
  await see("Wasps")
  await follow(/^Closed/)
  await page.reload()
  await see("Cafeteria")
  expect(await box.inputValue()).toBe("cafe")
  await box.fill("ladder")
  await box.press("Enter")
  await see("No closed issues have these words")
  await box.clear()
  await see("Cafeteria")
})

test("a form that is saved keeps what was changed elsewhere while it was open", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Old", description: "Old", labels: ["a,b", "gone"] })
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await press("Edit")
  await page.getByLabel("Description").fill("Mine")
  await repo.issues.edit(id, { title: "Theirs" })
  await see("Theirs", "h2")
  await press("Save")
  await press("Change labels")
  await page.getByRole("combobox", { name: "Labels" }).fill("mine")
  await press("Remove gone")
  await repo.issues.label(id, { add: ["theirs"] })
  await see("theirs")
  await press("Save")
  await see("mine")
  expect(await repo.issues.get(id)).toMatchObject({
    title: "Theirs",
    description: "Mine",
    labels: ["a,b", "mine", "theirs"],
  })
})

test("a patch is read, commented on by line, reviewed, revised and merged", async () => {
  const { nodes, repos, path, agree } = await team(2)
  commitFiles(path, { "trees.txt": "apple\nplum\n" })
  const { id } = await repos[1].patches.open({ path, title: "Plant trees" })
  await agree()
  const { page, press, follow, see } = await visit(nodes[0], `/projects/${repos[0].id}/patches`)
  await follow("Plant trees")
  await press("Review")
  await page.getByLabel("Reject").check()
  await page.getByLabel("Summary").fill("No plums")
  await press("Submit review")
  await see("Rejected", ".sidebar")
  await follow("Changes")
  await press("Comment on new line 2 of trees.txt")
  await page.getByLabel("About line 2").fill("Make it a pear")
  await press("Add to review")
  await press("Finish review")
  await press("Submit review")
  await see("Unresolved", ".diff")
  await agree()
  expect((await repos[1].patches.get(id)).revisions[0].reviews).toMatchObject([
    {
      verdict: "reject",
      comments: [{ location: { path: "trees.txt", new: { range: { start: 2, end: 3 } } } }],
    },
  ])

  const head = commitFiles(path, { "trees.txt": "apple\npear\n" })
  await repos[1].patches.update(id, { path })
  await follow("See what revision 2 changes")
  await see("pear", ".diff")
  await press("Review")
  await page.getByLabel("Accept").check()
  await press("Submit review")
  await follow("Discussion")
  await see("Accepted", ".sidebar")
  await press("Merge")
  await press("Merge revision")
  await see("Merged")
  expect((await repos[0].info()).head).toBe(head)
  await follow(/^Code/)
  await follow("trees.txt")
  await see("apple pear", ".source")
})

test("an identity vote is cast in the page, and buttons follow what is allowed and pending", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 2 })
  const { doc } = await repos[0].info()
  await repos[0].identity.propose({
    title: "Add carol",
    doc: Doc.withEdits(doc, (raw) => void raw.delegates.push(nodes[2].did)),
  })
  await agree()
  const identity = `/projects/${repos[0].id}/identity`
  const [bob, carol] = [await visit(nodes[1], identity), await visit(nodes[2], identity)]
  await carol.see("1 of 2 votes")
  expect(await carol.page.getByRole("button", { name: "Propose a change after the vote" }).isDisabled()).toBe(
    true,
  )
  expect(await carol.page.getByRole("button", { name: "Accept" }).count()).toBe(0)

  await bob.see(`delegates: "${nodes[2].did}"`, ".addition")
  await bob.press("Accept")
  // Not on another button, which a second Enter would press.
  await bob.page.locator("[aria-label='Add carol'] :focus:not(button)").waitFor()
  await carol.press("Propose a change")
  await carol.page.getByLabel("Title of the proposal").fill("Rename")
  await carol.page.getByLabel("Project name").fill("grove")
  await carol.press("Propose")
  await bob.see("Rename")
  await bob.press("Reject")
  await agree()
  // By the time that a settled write has left its tray, the one that waits for votes is still in its own.
  await carol.see("Confirmed", ".tray")
  await eventually(async () => expect(await bob.page.locator(".tray .toast").count()).toBe(0))
  await repos[0].identity.reject((await repos[0].identity.latestBy(nodes[2].did))?.id ?? "")
  await carol.see("Failed", ".tray")
  await carol.page.locator(".tray").getByText("The delegates rejected the revision.").waitFor()
  expect((await repos[0].info()).doc.delegates).toHaveLength(3)
})

test("an org is founded and an issue is opened by keyboard alone", async () => {
  const { node, repo } = await project()
  const { page } = await visit(node, "/orgs")
  const use = async (name: string) => {
    await tabTo(page, name)
    await page.keyboard.press("Enter")
  }
  const answer = async (text: string) => {
    await page.locator("dialog[open] :is(input, textarea):focus").waitFor()
    await page.keyboard.press("Control+End")
    await page.keyboard.type(text)
    await page.keyboard.press("Control+Enter")
    await page.locator("dialog").waitFor({ state: "detached" })
  }
  await use("New org")
  await answer("growers")
  await use("Add project")
  await answer(repo.id)
  await use("Change members")
  await answer(` ${stranger}`)
  await use("orchard")
  await use("Issues")
  await use("New issue")
  await answer("No mouse")
  await eventually(async () => expect(await repo.issues.list()).toMatchObject([{ title: "No mouse" }]))
  expect(await node.orgs.list()).toMatchObject([
    { name: "growers", projects: [repo.id], members: [node.did, stranger] },
  ])
})

test("a visitor reads public projects and is offered no write, and signing out makes one of the user", async () => {
  const { node, repo } = await project()
  await node.repos.init({ name: "hidden", visibility: "private" })
  await repo.issues.open({ title: "Public" })
  const { page, press, follow, see } = await visit(node, "/")
  await see("hidden")
  await press("Sign out")
  await page.getByText("Read only").waitFor()
  await see("orchard")
  expect(await page.getByText("hidden").count()).toBe(0)
  await follow("orchard")
  await follow(/^Issues/)
  await follow("Public")
  await see("Assignees")
  expect(await page.locator("main").getByRole("button").count()).toBe(0)
})
