import { expect, test } from "vitest"
import { Doc } from "../../../src/index.ts"
import { eventually, offlineNode } from "../../support/nodes.ts"
import { project, stranger, team } from "../../support/project.ts"
import { advance, commit } from "../../support/review.ts"
import { visit } from "./browser.ts"
import { expectAccessible, phone, read } from "./reviewing.ts"

test("a vote to raise the threshold says first that the branch would move back, and can go on", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 3 })
  const root = await repos[0].code.resolve("main")
  const ahead = await advance(repos[0], { a: "" })
  await agree()
  const warning = `main would move back from ${ahead.slice(0, 7)} to ${root.slice(0, 7)}`
  const identity = `/projects/${repos[0].id}/identity`
  const alice = await visit(nodes[0], identity)
  await alice.press("Propose a change")
  await alice.page.getByLabel("Title of the proposal").fill("Two must agree")
  await alice.page.getByLabel("How many must agree").fill("2")
  await alice.press("Propose")
  await read(alice.page, warning, "dialog")
  await alice.press("Propose")
  await read(alice.page, "Nothing is proposed yet", "[data-field=anyway]")
  await expectAccessible(alice.page)
  expect((await repos[0].identity.get()).revisions).toHaveLength(2)
  await alice.page.getByLabel("Go on anyway").check()
  await alice.press("Propose")

  const bob = await visit(nodes[1], identity, phone)
  await read(bob.page, warning, "article")
  await expectAccessible(bob.page)
  await bob.press("Accept")
  await read(bob.page, warning, "dialog")
  expect((await repos[1].info()).head).toBe(ahead)
  await bob.press("Accept anyway")
  await eventually(async () => expect((await repos[1].info()).head).toBe(root))
})

test("a known person is picked as a delegate, mistakes stand beside their fields, and a divergence can be accepted", async () => {
  const { nodes, repos, agree } = await team(2)
  const root = await repos[0].code.resolve("main")
  await advance(repos[0], { a: "" })
  await advance(repos[1], { b: "" }, root)
  await agree()
  const { page, press, see } = await visit(nodes[0], `/projects/${repos[0].id}/identity`)
  const refuses = async (label: string, text: string, field: string, words: string | RegExp) => {
    const input = page.getByLabel(label, { exact: true })
    const before = await input.inputValue()
    await input.fill(text)
    await press("Propose")
    await read(page, words, `[data-field=${field}] .problem`)
    await input.fill(before)
  }
  await press("Propose a change")
  await page.getByLabel("Title of the proposal").fill("Add bob")
  await press("Propose")
  await read(page, "Change at least one thing", "dialog")
  await refuses("Project name", "My Project", "name", /letters/)
  await refuses("Project description", "x".repeat(300), "description", /255/)
  await refuses("Delegates", "nobody", "delegates", "Pick someone from the list")
  for (const text of ["two", "0", "2"])
    await refuses("How many must agree on the default branch", text, "threshold", "from 1 to 1")
  await page.getByLabel("Delegates", { exact: true }).fill(`${stranger} ${(await offlineNode("carol")).did}`)
  await page.getByLabel("How many must agree").fill("3")
  await press("Propose")
  await read(page, "main would lose its quorum", "dialog")
  await page.getByLabel("Go on anyway").check()
  await press("Propose")
  await read(page, "Only 1 of these delegates has pushed", "[data-field=threshold]")
  await page.getByLabel("How many must agree").fill("1")
  await page.getByLabel("Delegates", { exact: true }).fill("bo")
  await page.getByRole("option", { name: /bob/ }).click()
  await press("Propose")
  await read(page, "main would diverge", "dialog")
  await page.getByLabel("Go on anyway").check()
  await press("Propose")
  await see("bob", ".sidebar")
  await read(page, "main has lost its quorum")
  expect((await repos[0].info()).doc.delegates).toEqual(nodes.map(({ did }) => did))
})

test("a rejected revision says why", async () => {
  const { nodes, repos, agree } = await team(3, { delegates: 3 })
  const { doc } = await repos[0].info()
  const propose = async (index: number, title: string, parent?: string) => {
    const edited = Doc.withEdits(doc, (raw) => void (raw.payload["org.example"] = { title }))
    const { id } = await repos[index].identity.propose({ title, doc: edited, parent })
    return (await agree(), id)
  }
  const unwanted = await propose(0, "Unwanted")
  await propose(0, "On top", unwanted)
  for (const repo of repos.slice(1)) await repo.identity.reject(unwanted)
  await agree()
  await propose(0, "Too late")
  await repos[2].identity.accept(await propose(1, "Winner"))
  const { page } = await visit(nodes[0], `/projects/${repos[0].id}/identity`)
  await read(page, "2 delegates voted against it", "[aria-label=Unwanted]")
  await read(page, "It builds on “Unwanted”, which was rejected", "[aria-label='On top']")
  await read(page, "“Winner” was adopted first", "[aria-label='Too late']")
  expect(await page.locator("article .alert").count()).toBe(3)
  await expectAccessible(page)
})

test("an org's member is picked by name, and admitted after the warning that a branch would diverge", async () => {
  const { nodes } = await team(2)
  const { id } = await nodes[0].orgs.create({ name: "growers" })
  const theirs = await nodes[1].repos.clone(id)
  const source = await commit(theirs, { b: "" })
  await advance(await nodes[0].repos.get(id), { a: "" })
  await (await theirs.push({ refs: [{ name: "main", source }] })).confirmed()
  const { page, press, see } = await visit(nodes[0], `/orgs/${id}`)
  await press("Change members")
  await press("Propose")
  await see("Add or remove someone.", "[data-field=members]")
  await page.getByRole("option", { name: /bob/ }).click()
  await press("Propose")
  await read(page, "main would diverge", "dialog")
  await expectAccessible(page)
  await page.getByLabel("Go on anyway").check()
  await press("Propose")
  await see("bob", ".sidebar .section > .person")
  expect((await nodes[0].orgs.get(id)).members).toEqual(nodes.map(({ did }) => did))
})

test("an org is offered the projects that can join or leave it", async () => {
  const { node, repo } = await project()
  await node.repos.init({ name: "hidden", visibility: "private" })
  const { id } = await node.orgs.create({ name: "growers" })
  await node.orgs.createProject(id, { name: "nursery" })
  const { page, press, see } = await visit(node, `/orgs/${id}`)
  const offered = (names: string[]) =>
    eventually(async () =>
      expect((await page.locator("[role=option] bdi").allTextContents()).sort()).toEqual(names),
    )
  await press("Add project")
  await offered(["orchard"])
  for (const [typed, advice] of [
    ["no-such", "Pick one of the projects in the list"],
    ["rad:z3gqcJUoA1n9HaHKufZs5FCSGazv5", "clone it first"],
  ]) {
    await page.getByRole("combobox").fill(typed)
    await press("Propose")
    await read(page, advice, "[data-field=id] .problem")
  }
  await page.getByRole("combobox").fill("orch")
  await page.getByRole("option").click()
  await press("Propose")
  await see("orchard", ".cards")
  await press("Remove project")
  await offered(["nursery", "orchard"])
  await page.getByRole("option", { name: /nursery/ }).click()
  await press("Propose")
  await eventually(async () => expect((await node.orgs.get(id)).projects).toEqual([repo.id]))
})
