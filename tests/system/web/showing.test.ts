import { createHash, randomBytes } from "node:crypto"
import { readFileSync } from "node:fs"
import type { Page } from "playwright-core"
import { expect, test } from "vitest"
import { limits } from "../../../src/core/limits.ts"
import { commitFiles, eventually, git } from "../../support/nodes.ts"
import { project } from "../../support/project.ts"
import { problemBeside, visit } from "./browser.ts"

const drawing = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="90"></svg>'

const hashOf = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex")

const downloaded = async (page: Page, press: Promise<void>) => {
  const [download] = await Promise.all([page.waitForEvent("download"), press])
  return hashOf(readFileSync(await download.path()))
}

const withFiles = async (files: Parameters<typeof commitFiles>[1], branch = "main") => {
  const { node, repo, path } = await project()
  await repo.push({ path, refs: [{ name: branch, source: commitFiles(path, files) }] })
  return { node, root: `/projects/${repo.id}/files/${encodeURIComponent(branch)}` }
}

test("what can be attached can be downloaded, by visitors too, and what cannot is refused beside the files", async () => {
  const { node, repo } = await project()
  const { id } = await repo.issues.open({ title: "Leaks" })
  const [view, buffer] = [`/projects/${repo.id}/issues/${id}`, randomBytes(11_000_000)]
  const { page, press, see } = await visit(node, view)
  const attach = (name: string) =>
    page.getByLabel("Attach files").setInputFiles({ name, mimeType: "application/octet-stream", buffer })
  await page.getByLabel("Add a comment").fill("See [the dump](core.bin)")
  await attach("core.bin")
  await attach("again.bin")
  await press("Comment")
  expect(await problemBeside(page, "Attach files")).toContain("12.0 MiB can be attached at a time")
  await press("Remove again.bin")
  await press("Comment")
  await see("the dump", ".markdown")
  expect(await downloaded(page, page.getByRole("link", { name: "the dump" }).click())).toBe(hashOf(buffer))
  const visitor = await visit(node, view, { isSignedIn: false })
  expect(await downloaded(visitor.page, visitor.press("core.bin"))).toBe(hashOf(buffer))
})

test("a file that is too large to show can be downloaded", async () => {
  const large = Buffer.alloc(limits.embedSizeMaxBytes + 1, "large")
  const { node, root } = await withFiles({ large })
  const { page, press, see } = await visit(node, `${root}/large`)
  await see("Too large to show")
  expect(await downloaded(page, press("Download"))).toBe(hashOf(large))
})

test("text is shown as text in the encodings that people save, and binary files are not", async () => {
  const text = "Près du café\r\n"
  const files = {
    latin: Buffer.from(text, "latin1"),
    utf16: Buffer.from(`\ufeff${text}`, "utf16le"),
    marked: `\ufeff${text}`,
    "README.md": Buffer.from(`# ${text}`, "latin1"),
  }
  const { node, root } = await withFiles({ ...files, zeros: Buffer.alloc(9) })
  const { page, url, see } = await visit(node, `${root}/zeros`)
  await see("A binary file")
  for (const name of Object.keys(files)) {
    await page.goto(`${url}${root}/${name}`)
    expect(await page.locator(".source code, .markdown h1").textContent(), name).toBe("Près du café")
  }
})

test("of a long file only the part in view is laid out, and each line has an address", async () => {
  const lines = Array.from({ length: 200_000 }, (_, index) => `# line ${index + 1}`).join("\n")
  const { node, root } = await withFiles({ "long.md": lines, "wide.js": "a+".repeat(2_000_000) })
  const { page, url } = await visit(node, "/")
  await page.goto(`${url}${root}/long.md#L150000`)
  const laidOut = `[...document.querySelectorAll(".source code")].filter((code) => code.checkVisibility({ contentVisibilityAuto: true })).map((code) => code.textContent).join("\\n")`
  await eventually(async () => {
    const shown = (await page.evaluate<string>(laidOut)).split("\n")
    expect(shown.length).toBeLessThanOrEqual(2000)
    expect(shown).toContain("# line 150000")
  })
  const mark = await page.locator("mark").boundingBox()
  await page.mouse.click((mark?.x ?? 0) + 30, (mark?.y ?? 0) + 2.5 * (mark?.height ?? 0))
  await page.waitForURL(/#L150002$/)

  await page.goto(`${url}${root}/wide.js`)
  await page.getByText("Download the file for the rest").waitFor()
  expect(await page.locator(".source code").textContent()).toHaveLength(5001)
})

test("a README's anchors, sizes and relative links work, and stay on the branch", async () => {
  const filler = "Filler\n\n".repeat(80)
  const readme = `[use](#how-to-use-1) [named](#spot) [odd](100%.txt) [spaced](a%20b.txt) [guide](docs/guide.md#café)
<img src="100%.svg" width="30" alt="logo">\n\n## How to use\n\n${filler}## How to use?\n\n${filler}<a name="spot"></a>Here\n\n${filler}`
  const files = { "README.md": readme, "100%.txt": "whole", "a b.txt": "apart", "100%.svg": drawing }
  const guide = `${filler}# Café\n\n[up](../README.md)\n\n${filler}`
  const { node, root } = await withFiles({ ...files, "docs/guide.md": guide }, "feature/x")
  const { page, follow, see, loads } = await visit(node, root)
  const expectOnTop = (selector: string) =>
    eventually(async () =>
      expect(Math.abs((await page.locator(selector).boundingBox())?.y ?? 999)).toBeLessThan(60),
    )
  await page.locator("img[alt=logo][src]").waitFor()
  expect((await page.getByAltText("logo").boundingBox())?.width).toBe(30)
  await follow("use")
  await expectOnTop("h2:text-is('How to use?')")
  await follow("named")
  await expectOnTop("p:text-is('Here')")
  for (const [link, text] of [
    ["odd", "whole"],
    ["spaced", "apart"],
  ]) {
    await follow(link)
    await see(text, ".source")
    await page.goBack()
  }
  await follow("guide")
  await expectOnTop(".markdown h1")
  await follow("up")
  await see("How to use")
  await see("feature/x", ".menu")
  expect(page.url()).toMatch(/feature%2Fx\/README.md$/)
  expect(loads()).toBe(1)
})

test("a text shows its lines, what only looks like markup, and its attached pictures, in a preview too", async () => {
  const { node, repo } = await project()
  const typed =
    "Vec<String>, Map<K, V>, Box<Table>, Fn<B>, </end> and the <input> in <?php, cp <source> <table>, x<a or y>z"
  const { id } = await repo.issues.open({
    title: "Types",
    description: `${typed}\nnext <b>bold</b><!-- unseen -->\n\n![shot](my%20shot.svg)`,
    embeds: [{ name: "my shot.svg", content: Buffer.from(drawing) }],
  })
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await see("bold", ".markdown b")
  expect(await page.locator(".markdown p").first().innerText()).toBe(`${typed}\nnext bold`)
  const seePicture = (selector: string) =>
    eventually(async () =>
      expect(await page.evaluate(`document.querySelector("${selector}")?.naturalWidth`)).toBe(90),
    )
  await seePicture("[alt=shot]")

  await repo.issues.comment(id, { body: "Which tree?" })
  await press("Reply")
  const dialog = page.getByRole("dialog")
  await dialog.getByLabel("Your reply").fill("![this](tree.svg)")
  await dialog
    .getByLabel("Attach files")
    .setInputFiles({ name: "tree.svg", mimeType: "image/svg+xml", buffer: Buffer.from(drawing) })
  await dialog.getByRole("button", { name: "Preview" }).click()
  await seePicture("dialog [alt=this]")
  await press("Send reply")
  await seePicture(".reply [alt=this]")
})

test("labels are parted by commas too, and a text of spaces is not posted", async () => {
  const { node, repo } = await project()
  await repo.issues.open({ title: "Other", labels: ["water"] })
  const { id } = await repo.issues.open({ title: "Leaks" })
  const { page, press, see } = await visit(node, `/projects/${repo.id}/issues/${id}`)
  await page.getByLabel("Add a comment").fill(" \n ")
  await press("Comment")
  expect(await problemBeside(page, "Add a comment")).toBe("Fill this in.")
  await press("Change labels")
  await page.getByRole("option", { name: "water" }).click()
  await page.getByRole("combobox").fill("bug,urgent, now,")
  await press("Save")
  await see("urgent", ".wrap")
  expect(await repo.issues.get(id)).toMatchObject({ labels: ["bug", "now", "urgent", "water"], comments: [] })
})

test("the last page of a history offers no older one, even when it is full", async () => {
  const { node, repo, path } = await project()
  for (let count = 2; count <= 60; count++)
    git(path, "commit", "--allow-empty", "--message", `Commit ${count}`)
  await repo.push({ path, refs: [{ name: "main" }] })
  const { page, follow, see } = await visit(node, `/projects/${repo.id}/commits`)
  const answered = page.waitForResponse(/page=60&/)
  await follow("Older")
  await (await answered).finished()
  await see("Begin")
  expect(await page.locator("main .button").allTextContents()).toEqual(["Newer"])
})
