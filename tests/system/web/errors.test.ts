import { join } from "node:path"
import { expect, test } from "vitest"
import { commitFiles, connect, eventually, listeningNode, temporaryFolder } from "../../support/nodes.ts"
import { project, team } from "../../support/project.ts"
import { problemBeside, seriousViolations, visit } from "./browser.ts"

test("a refusal stands beside its field, says what to do, and goes when the field is changed", async () => {
  const { page, press, follow } = await visit(await listeningNode("alice"), "/")
  const refusalOf = async (label: string, text: string) => {
    await page.getByLabel(label, { exact: true }).fill(text)
    await page.keyboard.press("Enter")
    const problem = await problemBeside(page, label)
    await page.getByLabel(label, { exact: true }).and(page.locator(":focus")).waitFor()
    return problem
  }
  await press("New project")
  expect(await refusalOf("Name", "My Project")).toMatch(
    /^Enter a name such as my-project: .* with no spaces\.$/,
  )
  expect(await seriousViolations(page)).toEqual([])
  await page.getByLabel("Name").fill("orchard")
  await page.locator("[aria-invalid=true]").waitFor({ state: "detached" })
  expect(await refusalOf("Git repository on the node's machine", join(temporaryFolder(), "none"))).toContain(
    "is not a Git repository",
  )
  await page.getByLabel("Git repository").clear()
  expect(await refusalOf("Description", "é".repeat(200))).toMatch(/^Enter a shorter description/)
  await press("Cancel")
  await press("Clone")
  expect(await refusalOf("Repository id", "orchard")).toBe("Enter a repository id (rad:z…).")
  await page.getByLabel("Repository id").fill((await project()).repo.id)
  expect(await refusalOf("Seed to ask", "nonsense")).toContain("Give <node id>@host:port")
  await press("Cancel")
  await follow("Peers")
  await press("Connect")
  expect(await refusalOf("Address", "nonsense")).toContain("Give <node id>@host:port")
})

test("a stopped node says how to start it, wherever the network is needed", async () => {
  const { node, repo } = await project()
  const { page, press, follow, see } = await visit(node, `/projects/${repo.id}`)
  await see("Your node is not running. Your writes go out after rad node start.", ".sidebar")
  await press("Fetch")
  await see("rad node start", ".tray code")
  await follow("Projects")
  await press("Clone")
  await page.getByLabel("Repository id").fill("rad:z3gqcJUoA1n9HaHKufZs5FCSGazv5")
  await press("Seed and fetch")
  await see("rad node start", "dialog code")
  expect(await page.locator("body").textContent()).not.toContain("transport")
})

test("Clone takes each text that Copy gives, and an address of a project that is not here offers to clone it", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const repos = await Promise.all(["plum", "pear", "fig"].map((name) => alice.repos.init({ name })))
  await connect(bob, alice)
  const [from, to] = [
    await visit(alice, "/", { permissions: ["clipboard-read", "clipboard-write"] }),
    await visit(bob, "/"),
  ]
  for (const [index, name] of ["plum", "pear"].entries()) {
    await from.page.goto(`${from.url}/projects/${repos[index].id}`)
    await from.page.locator(".copyable").nth(index).click()
    await from.see("Copied")
    await to.follow("Projects")
    await to.press("Clone")
    await to.page
      .getByLabel("Repository id")
      .fill(await from.page.evaluate<string>("navigator.clipboard.readText()"))
    await to.press("Seed and fetch")
    await to.see(name, "h1")
  }
  await to.page.goto(`${to.url}/projects/${repos[2].id}`)
  await to.press("Clone it")
  await to.see("fig", "h1")
  expect(await bob.repos.list()).toHaveLength(3)
})

test("an unconfirmed write says what holds it up, as that changes", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob")]
  const repo = await alice.repos.init({ name: "orchard" })
  const { page, url, press } = await visit(alice, `/projects/${repo.id}`)
  const hear = (reason: string) => page.locator(".reason").getByText(reason).first().waitFor()
  await hear("No peer is connected")
  await connect(bob, alice)
  await hear("No connected peer seeds this repository")
  await press("Stop seeding")
  await page.getByRole("dialog").getByText("You are a delegate of this project").waitFor()
  expect(await alice.policies.of(repo.id)).toBe("all")
  await press("Stop seeding it")
  await hear("You do not seed this repository")
  await press("Seed")
  await bob.repos.clone(repo.id)
  await page.locator(".sidebar").getByText("Confirmed", { exact: true }).waitFor()
  expect(await page.locator(".reason").count()).toBe(0)

  const audiences = [
    [[], "nobody else may see it"],
    [[(await listeningNode("carol")).did], "none of those who may see it is connected"],
    [[bob.did], "not encrypted, such as tcp"],
  ] as const
  for (const [allow, reason] of audiences) {
    const { id } = await alice.repos.init({ name: "hidden", visibility: "private", allow })
    await page.goto(`${url}/transactions/${(await alice.transactions.list({ repo: id }))[0].id}`)
    await hear(reason)
  }
})

test("a node that seeds everything stops seeding another's project with one press", async () => {
  const [alice, bob] = [await listeningNode("alice"), await listeningNode("bob", { seedingPolicy: "all" })]
  const repo = await alice.repos.init({ name: "orchard" })
  await connect(bob, alice)
  await bob.repos.clone(repo.id)
  const { press, see } = await visit(bob, `/projects/${repo.id}`)
  await press("Stop seeding")
  await see("Seed")
  expect(await bob.policies.of(repo.id)).toBe("block")
})

test("Follow changes once followed, among the peers and on the user's page", async () => {
  const { nodes } = await team(2)
  const { page, press, follow, see } = await visit(nodes[0], "/peers")
  await press("Follow")
  await see("Unfollow", "li:has-text('Disconnect')")
  await follow("bob")
  await see("bob", "h1")
  await press("Unfollow")
  await page.getByRole("button", { name: "Follow", exact: true }).waitFor()
  expect(await nodes[0].policies.nodes()).toEqual([])
})

test("in no view is a visitor offered a button that needs a session", async () => {
  const { node, repo, path } = await project()
  const issue = await repo.issues.open({ title: "Leaks" })
  await repo.issues.react(issue.id, { emoji: "👍" })
  commitFiles(path, { plum: "plum\n" })
  const patch = await repo.patches.open({ path, title: "Plums" })
  const org = await node.orgs.create({ name: "growers" })
  const within = (rest: string) => `/projects/${repo.id}/${rest}`
  const views = [
    ["/", "orchard"],
    [within("files"), "Orchard"],
    [within("issues"), "Leaks"],
    [within(`issues/${issue.id}`), "Assignees"],
    [within(`patches/${patch.id}`), "Assignees"],
    [within("identity"), "Visible to"],
    ["/orgs", "growers"],
    [`/orgs/${org.id}`, "Members"],
    [`/users/${node.did}`, "orchard"],
    ...["/inbox", "/peers", "/transactions"].map((view) => [view, "Sign in to see this"]),
  ]
  const { page, url, see } = await visit(node, "/", { isSignedIn: false })
  for (const [view, text] of views) {
    await page.goto(url + view)
    await see(text)
    await eventually(async () => expect(await page.locator(".loading").count()).toBe(0))
    const offered = await page
      .locator("main :is(button, [type=checkbox]):not(.copyable, .menu > *)")
      .allTextContents()
    expect(
      offered.filter((name) => !name.startsWith("Download")),
      view,
    ).toEqual([])
  }
})
