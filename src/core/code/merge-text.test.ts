import { spawnSync } from "node:child_process"
import { expect, test } from "vitest"
import { diceOf } from "../../../tests/code/random-history.ts"
import { temporaryFolder } from "../../../tests/support/nodes.ts"
import { gitBytes, gitLines } from "../../../tests/support/real-git.ts"
import { runToEnd } from "../git/steps.ts"
import { mergeText } from "./merge-text.ts"

const seeds = (process.env.CODE_SEEDS ?? "1").split(",").map(Number)

test.each(seeds)("CODE_SEEDS=%i: among repeated lines, a clean merge has Git's bytes", (seed) => {
  const { below } = diceOf(seed)
  const cases = Array.from({ length: 1500 }, () => {
    const kinds = 2 + below(8)
    const lines = (count: number) => Array.from({ length: count }, () => `${below(kinds)}\n`)
    const base = lines(below(25))
    const edited = (text: string[]) => text.toSpliced(below(text.length + 1), below(3), ...lines(below(4)))
    const shared = below(3) ? base : edited(base)
    return [base, edited(below(2) ? shared : edited(shared)), edited(shared)].map((text) => text.join(""))
  })
  const path = temporaryFolder()
  gitBytes(path, ["init", "--quiet"])
  const commits = ["base", "ours", "theirs"].map((name, side) => {
    const files = cases.map(
      (texts, index) => `M 644 inline ${index}\ndata ${texts[side].length}\n${texts[side]}\n`,
    )
    return `commit refs/heads/${name}\ncommitter A <a@example.com> 0 +0000\ndata 0\n${side ? "from refs/heads/base\n" : ""}${files.join("")}`
  })
  gitBytes(path, ["fast-import", "--quiet"], commits.join(""))
  const merge = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "ours", "theirs"]
  const [tree, ...conflicted] = spawnSync("git", merge, { cwd: path, encoding: "utf8" })
    .stdout.trim()
    .split("\n")
  const shown = gitLines(
    path,
    ["cat-file", "--batch=@"],
    cases.map((_, index) => `${tree}:${index}\n`).join(""),
  )
  const expected = `${shown.join("\n")}\n`.split("@\n").slice(1)

  let clean = 0
  for (const [index, texts] of cases.entries()) {
    const [base, ours, theirs] = texts.map((text) => Buffer.from(text))
    const merged = runToEnd(mergeText(base, ours, theirs))
    if (typeof merged === "string") continue
    clean++
    expect(`${Buffer.from(merged).toString()}\n`, JSON.stringify(texts)).toBe(expected[index])
  }
  expect(clean).toBeGreaterThan(0.8 * (cases.length - conflicted.length))
})
