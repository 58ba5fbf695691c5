import { expect, test } from "vitest"
import { project, team } from "../../support/project.ts"
import { lineOf, propose } from "../../support/review.ts"
import { visit } from "./browser.ts"
import { addressOf, read } from "./reviewing.ts"

test("a comment has the buttons that the rules allow, and another's edit of it is marked", async () => {
  const { nodes, repos, agree } = await team(4)
  const [, author, reviewer] = repos
  const patch = await propose(author, { a: "1\n" })
  await agree()
  const comments = [{ body: "Rude words", location: lineOf(patch.latest.head, "a", 1) }]
  await reviewer.patches.review(patch.id, { comments })
  await agree()
  const visits = await Promise.all(nodes.map((node) => visit(node, addressOf(author, patch))))
  const offered: string[] = []
  for (const { page } of visits) {
    await read(page, "Rude words", ".thread")
    const buttons = page.locator(".thread").getByRole("button", { name: /Resolve|Edit|Redact/ })
    offered.push((await buttons.allTextContents()).join(" "))
  }
  expect(offered).toEqual(["Resolve Edit Redact", "Resolve", "Resolve Edit Redact", ""])

  const [delegate] = visits
  await delegate.press("Edit comment")
  await delegate.page.getByLabel("Text").fill("Kind words")
  await delegate.press("Save")
  await read(visits[3].page, /edited by\s*alice.*Kind words/s, ".thread")
})

test("a line's comment takes the keyboard before the next key can be pressed", async () => {
  const { node, repo } = await project()
  const { page } = await visit(node, addressOf(repo, await propose(repo, { a: "1\n" }), "?view=changes"))
  const focused = page
    .getByRole("button", { name: "Comment on new line 1 of a" })
    .evaluate(async (button) => {
      button.click()
      await new Promise((resolve) => setTimeout(resolve))
      return button.ownerDocument.activeElement.tagName
    })
  expect(await focused).toBe("TEXTAREA")
})
