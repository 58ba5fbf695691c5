import { expect, test } from "vitest"
import { heartwoodNode } from "../../support/heartwood.ts"
import { arrival } from "../../support/network.ts"
import { commitFiles, eventually, git, workingCopy } from "../../support/nodes.ts"
import { newTab, openIn, webSeed } from "../../support/tabs.ts"
import { commentsSeenBy, openIssue, shownBy } from "./support.ts"

test("a tab works with Heartwood through a Sapwood seed", async () => {
  const [heartwood, seed, tab] = await Promise.all([heartwoodNode("alice"), webSeed(), newTab()])
  const cwd = workingCopy()
  commitFiles(cwd, { "src/press.rs": "fn press() {}\n" })
  const id = await heartwood.init(cwd, "orchard", "--scope", "all")
  const issue = await openIssue(heartwood, cwd, "Leaks at dawn")
  await heartwood.connect(seed.addresses[0])
  await eventually(async () => (await arrival(seed, id)).issues.get(issue))

  const { did } = await openIn(tab, { connect: [seed.addresses[1]] })
  const { source, patch, head } = await tab.evaluate(
    async (given) => {
      globalThis.repo = await node.repos.clone(given.id, { timeoutMs: 90_000 })
      const source = new TextDecoder().decode(await repo.code.file("main", "src/press.rs"))
      await repo.issues.comment(given.issue, { body: "Seen from a tab" })
      const files = { "src/press.rs": `// Gently.\n${source}` }
      const head = (await repo.code.commit({ parent: "main", message: "Press gently", files })).id
      return { source, head, patch: (await repo.patches.open({ head, title: "Press gently" })).id }
    },
    { id, issue },
  )
  expect(source).toBe("fn press() {}\n")
  await eventually(async () =>
    expect(await heartwood.rad(["patch", "list"], { cwd })).toContain("Press gently"),
  )
  expect(await commentsSeenBy(heartwood, id, issue)).toEqual(["Seen from a tab"])
  expect((await shownBy(heartwood, id, "patch", patch)).author.id).toBe(did)
  await heartwood.rad(["patch", "checkout", patch], { cwd })
  expect([git(cwd, "rev-parse", "HEAD"), git(cwd, "show", "HEAD:src/press.rs")]).toEqual([
    head,
    "// Gently.\nfn press() {}",
  ])

  // The tab only watches: it is not reloaded, and asks for no fetch.
  const heard = tab.evaluate(async (watched) => {
    for await (const { comments } of repo.issues.watch(watched))
      if (comments.length > 1) return comments[1].body
  }, issue)
  await heartwood.rad(["issue", "comment", issue, "--message", "Mended"], { cwd })
  expect(await heard).toBe("Mended")
  git(cwd, "switch", "main")
  git(cwd, "merge", "--ff-only", head)
  await heartwood.git(["push", "rad", "main"], { cwd })
  await eventually(async () =>
    expect(
      await tab.evaluate(
        async (one) => [await repo.code.resolve("main"), (await repo.patches.get(one)).state.status],
        patch,
      ),
    ).toEqual([head, "merged"]),
  )
  expect(await tab.evaluate(() => node.check())).toEqual([])
})
