import { expect, test } from "vitest"
import { project } from "../../support/project.ts"
import { advance, lineOf, propose } from "../../support/review.ts"
import { visit } from "./browser.ts"
import { addressOf, expectAccessible, read } from "./reviewing.ts"

test("a diff shows changes of mode, line endings, the final newline, encoding and characters that cannot be seen", async () => {
  const { node, repo } = await project()
  const latin1 = (text: string) => Buffer.from(text, "latin1")
  await advance(repo, {
    "run.sh": "echo\n",
    "dos.txt": "one\ntwo\n",
    "end.txt": "last\n",
    "old.txt": latin1("café\n"),
    "admin.js": "if (isAdmin) grant()\n\tindented\n",
  })
  const patch = await propose(repo, {
    "run.sh": { content: "echo\n", mode: "executable" },
    "dos.txt": "one\r\ntwo\r\n",
    "end.txt": "last",
    "old.txt": latin1("cafè\n"),
    "admin.js": "if (isAdmin\u202e\u200b) grant()\n    indented\n",
    "odd.js": `const a = "\r" // \ufeffb\n${"x".repeat(10_005)}\n`,
    passwords: { content: "/etc/passwd", mode: "link" },
    vendor: { submodule: "1".repeat(40) },
  })
  const { page } = await visit(node, addressOf(repo, patch, "?view=changes"))
  for (const shown of [
    /run\.sh.*mode: plain file → executable/,
    /dos\.txt.*line endings: LF → CRLF.*oneLF.*oneCRLF/,
    /end\.txt.*final newline removed.*lastNo newline at end of file/,
    /old\.txt.*cafénot UTF-8.*cafènot UTF-8/,
    /admin\.js.*isAdminU\+202EU\+200B/,
    /odd\.js.*const a = "U\+000D" \/\/ U\+FEFFb.*5 more characters not shown/,
    /passwords.*symbolic link/,
    /vendor.*submodule/,
  ])
    await read(page, shown, ".diff")
  expect(await page.locator(".line:has-text('indented') mark").allTextContents()).toEqual(["\t", "    "])
  expect(await page.locator(".addition .hljs-keyword").allTextContents()).toEqual(["if", "const"])
  await expectAccessible(page)
})

test("a patch of 500 files draws only the lines near the view, and every line can be found and commented on", async () => {
  const { node, repo } = await project()
  const textOf = (file: number) =>
    Array.from({ length: 80 }, (_, line) => `row ${line + 1} of bed ${file}\n`).join("")
  const files = Array.from({ length: 500 }, (_, file) => [
    `beds/${String(file).padStart(3, "0")}.txt`,
    textOf(file),
  ])
  const patch = await propose(repo, Object.fromEntries(files))
  await repo.patches.review(patch.id, {
    comments: [{ body: "Far down", location: lineOf(patch.latest.head, "beds/400.txt", 7) }],
  })
  const { page, press, see } = await visit(node, addressOf(repo, patch, "?view=changes"))
  await see("Far down")
  expect(await page.locator(".diff").count()).toBe(500)
  expect(await page.locator(".line").count()).toBeLessThan(1500)

  // As the browser's own search does.
  await page.getByText("row 80 of bed 499").scrollIntoViewIfNeeded()
  await press("Comment on new line 80 of beds/499.txt")
  await page.getByLabel("About line 80").fill("The last")
  await page.evaluate(`
    window.changed = 0
    for (const file of [...document.querySelectorAll(".diff")].slice(0, 400))
      new MutationObserver(() => window.changed++).observe(file, { subtree: true, childList: true, attributes: true })`)
  await page.keyboard.type(" one")
  await repo.patches.edit(patch.id, { title: "Dig beds" })
  await see("Dig beds", "h2")
  expect(await page.evaluate("window.changed")).toBe(0)
  expect(await page.locator(".line").count()).toBeLessThan(2500)

  await page.getByLabel("Filter files").fill("/499")
  await read(page, "1 shown")
  expect(await page.getByLabel("About line 80").inputValue()).toBe("The last one")
})

test("a file can show all its lines, and one far from any change can be commented on", async () => {
  const { node, repo } = await project()
  const rest = Array.from({ length: 30 }, (_, line) => `row ${line + 2}\n`).join("")
  await advance(repo, { bed: `weeds\n${rest}` })
  const patch = await propose(repo, { bed: `beans\n${rest}` })
  const { page, press, see } = await visit(node, addressOf(repo, patch, "?view=changes"))
  await see("beans")
  expect(await page.getByText("row 20").count()).toBe(0)
  await press("Show all lines")
  await press("Comment on new line 20 of bed")
  await page.getByLabel("About line 20").fill("And here?")
  await press("Add to review")
  await press("Show only the changes")
  await see("And here?", ".diff")
})
