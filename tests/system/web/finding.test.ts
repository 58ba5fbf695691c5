import type { Page } from "playwright-core"
import { expect, test } from "vitest"
import { commitFiles, eventually, git } from "../../support/nodes.ts"
import { project, team } from "../../support/project.ts"
import { problemBeside, seriousViolations, visit } from "./browser.ts"

const titles = (page: Page) => page.locator("main a.title").allTextContents()

const expectTitles = (page: Page, wanted: string[]) =>
  eventually(async () => expect(await titles(page)).toEqual(wanted))

const expectFocus = (page: Page, text: string) =>
  eventually(async () => expect(await page.evaluate("document.activeElement.textContent")).toBe(text))

/** Opens a menu, and takes the first match by keyboard. */
const choose = async (page: Page, menu: string | RegExp, typed: string) => {
  await page.getByRole("button", { name: menu, exact: true }).press("Enter")
  await page.locator(".popup input").fill(typed)
  await page.keyboard.press("Enter")
  await page.locator(".popup").waitFor({ state: "detached" })
}

const minutesIn = (minutes: number) => ({ writtenAt: Date.UTC(2024, 0, 1, 0, minutes) })

test("issues and patches are filtered by label, author and assignee, sorted, and found by id", async () => {
  const { nodes, repos, path, agree } = await team(2)
  const [alice, bob] = repos
  await alice.issues.open({
    title: "Leaks",
    labels: ["bug", "a,b"],
    assignees: [nodes[1].did],
    ...minutesIn(1),
  })
  await alice.issues.open({ title: "Wasps", labels: ["bug", "bugbear"], ...minutesIn(2) })
  const frost = await bob.issues.open({ title: "Frost", ...minutesIn(3) })
  for (const [repo, title] of [
    [alice, "Plums"],
    [bob, "Pears"],
  ] as const) {
    commitFiles(path, { title })
    await repo.patches.open({ path, title })
  }
  await agree()
  const { page, press, follow, see, url } = await visit(nodes[0], `/projects/${alice.id}/issues`)
  await expectTitles(page, ["Frost", "Wasps", "Leaks"])
  await press("Sort: Newest")
  await follow("Oldest")
  await expectTitles(page, ["Leaks", "Wasps", "Frost"])
  await choose(page, "Label", "bug")
  await expectTitles(page, ["Leaks", "Wasps"])
  await follow("a,b")
  await choose(page, "Assignee", "bob")
  await page.reload()
  await expectTitles(page, ["Leaks"])
  expect([...new URL(page.url()).searchParams].join(" ")).toBe(
    `sort,oldest label,bug label,a,b assignee,${nodes[1].did}`,
  )
  await page.getByRole("link", { name: /^Open\s*1$/ }).waitFor()
  await press("Author")
  await page.locator(".popup").getByText("you").waitFor()
  expect(await seriousViolations(page)).toEqual([])
  await page.locator(".popup").getByText("bob").click()
  await see("No open issues match")
  await follow("Show all")
  await press("Label")
  await follow("No label")
  await expectTitles(page, ["Frost"])

  await page.goto(`${url}/projects/${alice.id}/issues?without=lab`)
  await see("Part of this address makes no sense. Check that it was copied whole.")
  await page.goto(`${url}/projects/${alice.id}/issues?text=${frost.id.slice(0, 7)}`)
  await expectTitles(page, ["Frost"])
  await follow(/^Patches/)
  await choose(page, "Author", "bo")
  await expectTitles(page, ["Pears"])
})

test("Back and reload keep the rows, the scroll, the search and the keyboard's place", async () => {
  const { node, repo } = await project()
  await Promise.all(
    Array.from({ length: 130 }, (_, index) =>
      repo.issues.open({ title: `${index < 100 ? "Leak" : "Wasp"} ${index}`, ...minutesIn(index) }),
    ),
  )
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues`)
  await see("Wasp 129")
  await page.keyboard.press("/")
  await page.keyboard.type("leak\n")
  await page.getByText("Wasp 129").waitFor({ state: "detached" })
  await press("Show more")
  await expectFocus(page, "Leak 59")
  for (let row = 0; row < 20; row++) await page.keyboard.press("ArrowDown")
  const scrolled = await page.evaluate<number>("scrollY")
  expect(scrolled).toBeGreaterThan(2000)
  const expectPlace = async () => {
    await eventually(async () =>
      expect([(await titles(page)).length, await page.evaluate("scrollY")]).toEqual([80, scrolled]),
    )
    await expectFocus(page, "Leak 39")
    expect(await page.getByRole("searchbox").inputValue()).toBe("leak")
  }
  await page.keyboard.press("Enter")
  await see("Leak 39", "h2")
  await page.goBack()
  await expectPlace()
  await page.reload()
  await expectPlace()

  await page.keyboard.press("Enter")
  await press("Close")
  await expectFocus(page, "Reopen")
  await page.goBack()
  await expectFocus(page, "Leak 38")
})

test("several issues are labelled, assigned and closed at once, by keyboard", async () => {
  const { node, repo } = await project()
  for (const [index, title] of ["One", "Two", "Three"].entries())
    await repo.issues.open({ title, ...minutesIn(-index) })
  const { page, press } = await visit(node, `/projects/${repo.id}/issues?without=labels`)
  await page.getByLabel("Select One").focus()
  for (const key of ["Space", "ArrowDown", "Space", "Enter", "Enter"]) await page.keyboard.press(key)
  await press("Save")
  expect(await problemBeside(page, "Add")).toBe("Name a label to add, or one to remove.")
  await page.getByLabel("Add", { exact: true }).fill("bug")
  await page.keyboard.press("Control+Enter")
  await expectTitles(page, ["Three"])
  await page.getByLabel("Select Three").check()
  expect(await seriousViolations(page)).toEqual([])
  await press("Assign")
  await page.getByRole("option", { name: "alice" }).click()
  await press("Save")
  await page.locator(".selection").waitFor({ state: "detached" })
  await page.getByLabel("Select Three").check()
  await press("Close")
  await expectTitles(page, [])
  const labelled = { labels: ["bug"], assignees: [], state: { status: "open" } }
  expect(await repo.issues.list()).toMatchObject([
    labelled,
    labelled,
    { labels: [], assignees: [node.did], state: { status: "closed" } },
  ])
})

test("of 10,000 issues only those on screen are sent, and any one is a search or a filter away", async () => {
  const { node, repo } = await project()
  await repo.issues.open({ title: "Needle", labels: ["rare"], ...minutesIn(0) })
  await Promise.all(Array.from({ length: 9999 }, (_, index) => repo.issues.open({ title: `Hay ${index}` })))
  const { page, press, follow, see } = await visit(node, "/")
  const sizes: Promise<number>[] = []
  page.on("response", (response) => {
    if (response.url().includes("/issues"))
      sizes.push(
        response.body().then(
          ({ length }) => length,
          () => 0,
        ),
      )
  })
  await follow("orchard")
  await follow(/^Issues/)
  await see("10,000", ".filters")
  await press("Show more")
  await eventually(async () => expect(await titles(page)).toHaveLength(80))
  await choose(page, "Label", "rare")
  await expectTitles(page, ["Needle"])
  await page.goBack()
  await eventually(async () => expect(await titles(page)).toHaveLength(80))
  await page.getByRole("searchbox").fill("needle")
  await page.keyboard.press("Enter")
  await expectTitles(page, ["Needle"])
  expect(sizes.length).toBeLessThan(20)
  expect(Math.max(...(await Promise.all(sizes)))).toBeLessThan(100_000)
}, 600_000)

test("every branch and tag has an address by its name, which follows a push", async () => {
  const { nodes, repos, path, agree } = await team(2)
  const [alice, bob] = repos
  git(path, "tag", "--annotate", "v1.9", "--message", "First fruit")
  git(path, "tag", "v1.10")
  await alice.push({ path, refs: [{ name: "refs/tags/v1.9" }, { name: "refs/tags/v1.10" }] })
  const source = commitFiles(path, { "docs/plum.txt": "plum" })
  const names = ["feature/x", "feature/y", "main/docs"]
  await bob.push({ path, refs: names.map((name) => ({ name, source })) })
  await agree()
  const files = `/projects/${alice.id}/files`
  const { page, url, follow, see } = await visit(nodes[0], files)
  await page.getByRole("button", { name: "Branch or tag: main" }).click()
  await see("v1.9", ".popup")
  expect(await page.locator(".popup a > bdi").allTextContents()).toEqual(["main", ...names, "v1.10", "v1.9"])
  expect(await seriousViolations(page)).toEqual([])
  await page.keyboard.press("Escape")
  await choose(page, /^Branch or tag/, "/y")
  await see("docs", ".entries")
  await bob.push({
    path,
    refs: [{ name: "feature/y", source: commitFiles(path, { "pear.txt": "" }, "Add pears") }],
  })
  await see("pear.txt")
  await page.reload()
  await see("feature/y", ".menu")
  await see("bob", ".menu")
  await follow("History")
  await see("Add pears")

  for (const name of ["feature%2Fx", "feature/x", `${nodes[1].id}/feature/x`]) {
    await page.goto(`${url}${files}/${name}/docs/plum.txt`)
    await see("plum", ".source")
  }
  await page.goto(`${url}${files}/main/docs`)
  await page.getByText("There is no file or folder docs").waitFor()
  await follow("Tags")
  await see("First fruit")
  await follow("v1.9")
  await see("v1.9", ".menu")
  await see("README.md", ".entries")
})

test("people are assigned by name, and oneself with one press", async () => {
  const { nodes, repos } = await team(3)
  const { id } = await repos[0].issues.open({ title: "Leaks" })
  await eventually(async () => expect(await nodes[0].aliasOf(nodes[2].id)).toBe("carol"))
  const { page, press, see } = await visit(nodes[0], `/projects/${repos[0].id}/issues/${id}`)
  await press("Assign me")
  await see("Unassign me")
  await press("Change assignees")
  await page.getByRole("option", { name: "bob" }).click()
  await page.keyboard.type("CAR\n")
  await see("carol", ".chips")
  expect(await seriousViolations(page)).toEqual([])
  await page.keyboard.press("Enter")
  await page.locator("dialog").waitFor({ state: "detached" })
  await press("Unassign me")
  await see("Assign me")
  expect((await repos[0].issues.get(id)).assignees.toSorted()).toEqual([nodes[1].did, nodes[2].did].sort())
})

test("the inbox says what each one did, and what is read elsewhere is read there too", async () => {
  const { nodes, repos, path, agree } = await team(2, { delegates: 2 })
  const [alice, bob] = repos
  const own = await Promise.all(["Leaks", "Frost", "Gate"].map((title) => alice.issues.open({ title })))
  commitFiles(path, { plum: "" })
  const patch = await alice.patches.open({ path, title: "Plums" })
  await agree()
  await nodes[0].inbox.clear()
  await bob.issues.open({ title: "Wasps" })
  await bob.issues.comment(own[0].id, { body: "Seen it" })
  await bob.issues.close(own[1].id, { reason: "solved" })
  await bob.issues.assign(own[2].id, { add: [nodes[0].did] })
  await bob.patches.review(patch.id, { verdict: "reject" })
  await bob.push({ path, refs: [{ name: "topic", source: "HEAD" }] })
  await agree()
  const { page, url, follow, see } = await visit(nodes[0], "/inbox")
  const deeds = {
    Wasps: "opened it",
    Leaks: "commented",
    Frost: "closed it as solved",
    Gate: "assigned you",
    Plums: "rejected it",
    topic: "created the branch",
  }
  for (const [title, deed] of Object.entries(deeds)) await see(deed, `li:has(a.title:text-is("${title}"))`)
  await see("6", ".sections")
  await follow("orchard")
  await follow(/^Issues/)
  await follow("Leaks")
  await see("5", ".sections")
  await follow(/^Patches/)
  await follow("Plums")
  await see("4", ".sections")
  await page.goto(`${url}/projects/${alice.id}/issues/${own[1].id.slice(0, 7)}`)
  await see("3", ".sections")
  await page.goto(`${url}/projects/${alice.id}/issues?text=gate`)
  await follow("Gate")
  await see("2", ".sections")
  await follow(/^Inbox/)
  await follow("Unread")
  await eventually(async () => expect((await titles(page)).sort()).toEqual(["Wasps", "topic"]))
})
