import type { Page } from "playwright-core"
import { expect, test } from "vitest"
import { eventually } from "../../support/nodes.ts"
import { project } from "../../support/project.ts"
import { attach, filesRestored, visit } from "./browser.ts"

const storedFiles = (page: Page) =>
  page.evaluate(`(async () => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
    const database = await done(indexedDB.open("keyval-store"))
    const lists = await done(database.transaction("keyval").objectStore("keyval").getAll())
    return lists.flat().map(({ name }) => name)
  })()`)

test("a draft outlasts Escape, leaving and a reload, and ends when it is sent or discarded", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Leaks" })
  for (const body of ["First", "Second"]) await repo.issues.comment(id, { body })
  const { page, press, follow, see } = await visit(node, `/projects/${repo.id}/issues`)
  const valueOf = (label: string) => page.getByLabel(label, { exact: true }).inputValue()
  const reply = (index: number) => page.getByRole("button", { name: "Reply", exact: true }).nth(index).click()
  await press("New issue")
  await page.getByLabel("Title").fill("Wasps")
  await page.keyboard.press("Escape")
  await follow("Leaks")
  await page.getByLabel("Add a comment").fill("Half a **thought**")
  await attach(page, { "log.txt": "log" })
  await reply(0)
  await page.getByLabel("Your reply").fill("To the first")
  await press("Cancel")
  await reply(1)
  expect(await valueOf("Your reply")).toBe("")
  await page.keyboard.press("Escape")

  await follow(/^Inbox/)
  await follow(/^Your drafts\s*3/)
  await follow("Leaks")
  await filesRestored(page)
  await press("Preview")
  await see("thought", "form strong")
  await press("Comment")
  await see("thought", "article strong")
  expect((await repo.issues.get(id)).comments[2].embeds).toMatchObject([{ name: "log.txt" }])

  await page.reload()
  expect(await valueOf("Add a comment")).toBe("")
  await reply(0)
  expect(await valueOf("Your reply")).toBe("To the first")
  await press("Discard draft")
  await eventually(async () => expect(await valueOf("Your reply")).toBe(""))
  await page.keyboard.press("Escape")
  await follow(/^Issues/)
  await press("New issue")
  expect(await valueOf("Title")).toBe("Wasps")
  await press("Open issue")
  await see("Wasps", "h2")
  await follow(/^Inbox/)
  await follow("Your drafts")
  await see("No drafts")
})

test("a draft of an edit holds only what was changed, and is the same in every tab and at every address", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Old", description: "Old", labels: ["bug"] })
  const { page, context, url, press, see } = await visit(
    node,
    `/projects/${repo.id}/issues/${id.slice(0, 7)}`,
  )
  await page.getByLabel("Add a comment").fill("Begun here")
  const other = await context.newPage()
  await other.goto(`${url}/projects/${repo.id}/issues/${id}`)
  const seeDraft = (tab: Page, text: string) =>
    eventually(async () => expect(await tab.getByLabel("Add a comment").inputValue()).toBe(text))
  await seeDraft(other, "Begun here")
  await other.getByLabel("Add a comment").fill("Begun here, and there")
  await seeDraft(page, "Begun here, and there")
  await other.close()

  await press("Edit")
  await page.getByLabel("Description").fill("Mine")
  await page.keyboard.press("Escape")
  await press("Change labels")
  await page.getByRole("combobox").fill("mine")
  await page.keyboard.press("Escape")
  await repo.issues.edit(id, { title: "Theirs" })
  await repo.issues.label(id, { add: ["theirs"] })
  await page.goto(`${url}/projects/${repo.id}/issues/${id}`)
  for (const dialog of ["Edit", "Change labels"]) {
    await press(dialog)
    await press("Save")
  }
  await see("mine", ".wrap")
  expect(await repo.issues.get(id)).toMatchObject({
    title: "Theirs",
    description: "Mine",
    labels: ["bug", "mine", "theirs"],
  })
})

test("attached files outlast a reload, and a comment is not sent without one that was lost", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Leaks" })
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await page.getByLabel("Add a comment").fill("See these")
  await attach(page, { kept: "log", removed: "other", huge: Buffer.alloc(13 * 1024 ** 2) })
  await press("Remove removed")
  await eventually(async () => expect(await storedFiles(page)).toEqual(["kept"]))
  await page.reload()
  await see("is gone: attach it again")
  await press("Comment")
  await see("Attach huge again, or remove it.")
  await press("Remove huge")
  await press("Comment")
  await see("kept", "article")
  const [{ embeds }] = (await repo.issues.get(id)).comments
  expect(embeds).toMatchObject([{ name: "kept" }])
  expect(Buffer.from(await repo.blob(embeds[0].content)).toString()).toBe("log")
  await eventually(async () => expect(await storedFiles(page)).toEqual([]))
})

test("signing out asks about drafts, and leaves nothing of a private project in any tab or in storage", async () => {
  const { node } = await project()
  const repo = await node.repos.init({ name: "hidden", visibility: "private" })
  const { id } = await repo.issues.open({ title: "Secret plan" })
  const { page, context, url, press, see } = await visit(node, "/")
  await see("hidden")
  const other = await context.newPage()
  await other.goto(`${url}/projects/${repo.id}/issues`)
  await other.getByText("Secret plan").click()
  await other.getByLabel("Add a comment").fill("Secret remark")
  await attach(other, { "Secret file": "" })
  await eventually(async () => expect(await storedFiles(page)).toEqual(["Secret file"]))
  await other.waitForURL(`**/${id}`)
  // A tab in the background holds no feed open, and so hears nothing from the node.
  await other.evaluate(
    `Object.defineProperty(document, "hidden", { value: true }); document.dispatchEvent(new Event("visibilitychange"))`,
  )
  await eventually(async () =>
    expect(await page.evaluate("JSON.stringify(localStorage)")).toContain("Secret remark"),
  )

  await press("Sign out")
  await see("Secret remark", "dialog")
  await press("Discard and sign out")
  await other.getByText("This project is not here, or is private").waitFor()
  await other.goBack()
  await see("orchard")
  await eventually(async () => expect(await storedFiles(page)).toEqual([]))
  for (const tab of [page, other])
    await eventually(async () =>
      expect(
        await tab.evaluate("document.title + document.body.textContent + JSON.stringify(localStorage)"),
      ).not.toMatch(/Secret|hidden|session has ended/),
    )
})
