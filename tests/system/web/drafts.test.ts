import { expect, test } from "vitest"
import { eventually } from "../../support/nodes.ts"
import { project } from "../../support/project.ts"
import { seriousViolations, visit } from "./browser.ts"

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
  await page
    .getByLabel("Attach files")
    .setInputFiles({ name: "log.txt", mimeType: "text/plain", buffer: Buffer.from("log") })
  await reply(0)
  await page.getByLabel("Your reply").fill("To the first")
  await press("Cancel")
  await reply(1)
  expect(await valueOf("Your reply")).toBe("")
  await page.keyboard.press("Escape")

  await follow(/^Inbox/)
  await follow(/^Your drafts\s*3/)
  await follow("Leaks")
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

test("a draft of an edit holds only what was changed, and names the files that a reload lost", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Old", description: "Old", labels: ["bug"] })
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await page
    .getByLabel("Attach files")
    .setInputFiles({ name: "log.txt", mimeType: "text/plain", buffer: Buffer.from("log") })
  await press("Edit")
  await page.getByLabel("Description").fill("Mine")
  await page.keyboard.press("Escape")
  await press("Change labels")
  await page.getByRole("combobox").fill("mine")
  await page.keyboard.press("Escape")
  await repo.issues.edit(id, { title: "Theirs" })
  await repo.issues.label(id, { add: ["theirs"] })
  await page.reload()
  await see("is gone: attach it again")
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

test("when the server restarts the page says that the session has ended, and a new link brings the draft back", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Leaks" })
  const { page, context, press, see, restart } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await page.getByLabel("Add a comment").fill("Half a thought")
  const link = await restart()
  await page
    .getByRole("alert")
    .getByText(/Your session has ended.*is kept \(1 draft\)/)
    .waitFor()
  await see("Leaks", "h2")
  expect(await seriousViolations(page)).toEqual([])
  await (await context.newPage()).goto(link)
  await press("Comment")
  await see("Half a thought", ".markdown")
  expect(await page.getByText("Your session has ended").count()).toBe(0)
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
  for (const tab of [page, other])
    await eventually(async () =>
      expect(
        await tab.evaluate("document.title + document.body.textContent + JSON.stringify(localStorage)"),
      ).not.toMatch(/Secret|hidden|session has ended/),
    )
})
