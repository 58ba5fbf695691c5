import { expect, test } from "vitest"
import { Doc } from "../../../src/index.ts"
import { commitFiles, connect, eventually, listeningNode, workingCopy } from "../../support/nodes.ts"
import { seriousViolations, visit } from "./browser.ts"

const markup = "<img src=x onerror=window.ran=1>"
const alias = "<svg/onload=window.ran=1>"
const markdown = `# Heading

${markup} <script>window.ran=1</script> <iframe src="/"></iframe> <svg onload="window.ran=1"></svg>
<form action="/"><input autofocus onfocus="window.ran=1"></form> <style>body { display: none }</style>
<p id="content" class="tray" style="position: fixed">styled</p>

[run](javascript:window.ran=1) ![far](http://127.0.0.1:1/far.png) ![near](drawing.svg) [near](page.html)

- [x] a task

| a | b |
|---|---|
| 1 | 2 |

\`\`\`html
<script>window.ran=1</script>
\`\`\`

The end`

/**
 * The page's policy would stop what the sanitiser let through, and so hide it. Chromium also reports what the
 * sanitiser parses in its inert document as if it had been tried.
 */
const withoutPolicy = { bypassCSP: true }

/** A project in which every text that a peer can choose holds markup, and the address of each view of it. */
const hostileProject = async () => {
  const [node, peer, path] = [await listeningNode("alice"), await listeningNode(alias), workingCopy()]
  const script = "<script>window.ran=1</script>"
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">${script}</svg>`
  const head = commitFiles(
    path,
    { "README.md": markdown, [`${markup}.js`]: `// ${script}`, "page.html": script, "drawing.svg": drawing },
    markup,
  )
  const repo = await node.repos.init({ path, name: "orchard", description: markup })
  const org = await node.orgs.create({ name: "growers", description: markup })
  await node.orgs.addProject(org.id, repo.id)
  await connect(peer, node)
  const copy = await peer.repos.clone(repo.id)
  const issue = await copy.issues.open({
    title: markup,
    description: markdown,
    embeds: [{ name: markup, content: Buffer.from(script) }],
  })
  await copy.issues.comment(issue.id, { body: markdown })
  commitFiles(path, { [`${markup}.js`]: markup }, markup)
  const patch = await copy.patches.open({ path, title: markup, description: markdown })
  await (await copy.patches.review(patch.id, { verdict: "accept", summary: markdown })).confirmed()
  const { transaction } = await repo.issues.label(issue.id, { add: [alias] })
  const doc = Doc.withEdits(
    (await repo.info()).doc,
    (raw) => void (raw.payload["org.example"] = { [markup]: markup }),
  )
  await repo.identity.propose({ title: markup, description: markdown, doc })
  await eventually(async () => expect(await node.aliasOf(peer.id)).toBe(alias))

  const within = (rest: string) => `/projects/${repo.id}/${rest}`
  const views = [
    ["/", markup],
    [within("files"), "The end"],
    [within(`files/main/${encodeURIComponent(markup)}.js`), script],
    [within("tags"), "No tags"],
    [within("commits"), markup],
    [within(`commits/${head}`), script],
    [within("issues"), alias],
    [within(`issues/${issue.id}`), alias],
    [within("patches"), markup],
    [within(`patches/${patch.id}`), "The end"],
    [within(`patches/${patch.id}?view=changes`), script],
    [within("identity"), "The end"],
    ["/orgs", markup],
    [`/orgs/${org.id}`, "Add the project"],
    [`/users/${peer.did}`, alias],
    ["/inbox", markup],
    ["/peers", alias],
    ["/transactions", "Confirmed"],
    [`/transactions/${transaction}`, alias],
  ]
  return { node, repo, views }
}

test("markup in titles, comments, aliases, file names and READMEs stays inert", async () => {
  const { node, repo, views } = await hostileProject()
  const { page, url } = await visit(node, "/", withoutPolicy)
  await page.getByText("Sign out").waitFor()
  const live =
    ":is(script, iframe, form form, style, [onerror], [onload], [onfocus], [href^=javascript], img:not([src^=data], .markdown *)), .markdown :is(form, input, svg, [id], [style], .tray)"
  for (const [view, text] of views) {
    await page.goto(url + view)
    await page.locator("main").getByText(text).first().waitFor()
    expect(await page.locator("main").locator(live).count(), view).toBe(0)
    expect(await page.evaluate("window.ran"), view).toBeUndefined()
  }
  await page.goto(`${url}/projects/${repo.id}`)
  await page.locator(".markdown img[alt=near][src^='data:image/svg']").waitFor()

  const guarded = await visit(node, `/projects/${repo.id}/files/main/drawing.svg`)
  await eventually(async () =>
    expect(await guarded.page.evaluate("document.querySelector('.picture')?.naturalWidth")).toBe(9),
  )
  const raw = await guarded.context.newPage()
  for (const name of ["page.html", "drawing.svg"]) {
    await raw.goto(`${url}/raw/${repo.id}/head/${name}`)
    expect(await raw.evaluate("[window.ran, origin]"), name).toEqual([undefined, "null"])
  }
})

test.each([
  { colorScheme: "light", viewport: { width: 1280, height: 800 } },
  { colorScheme: "dark", viewport: { width: 375, height: 700 } },
] as const)(
  "no view has a serious fault of accessibility or overflows, in $colorScheme at $viewport.width",
  async (screen) => {
    const { node, views } = await hostileProject()
    const { page, url, press } = await visit(node, "/", { ...screen, ...withoutPolicy })
    await press("New project")
    await page.getByRole("dialog").waitFor()
    const violations = await seriousViolations(page)
    for (const [view, text] of views) {
      await page.goto(url + view)
      await page.locator("main").getByText(text).first().waitFor()
      violations.push(...(await seriousViolations(page)))
      expect(await page.evaluate("document.documentElement.scrollWidth"), view).toBeLessThanOrEqual(
        screen.viewport.width,
      )
    }
    expect(violations).toEqual([])
  },
  600_000,
)
