import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { limits } from "./limits.ts"

const root = join(import.meta.dirname, "../..")

const shown = (name: string, value: number) => {
  if (name.endsWith("Ms")) return `${(value / 1000).toLocaleString("en")} s`
  const power = name.endsWith("Bytes")
    ? [3, 2, 1].find((candidate) => value % 1024 ** candidate === 0)
    : undefined
  return power ? `${value / 1024 ** power} ${" KMG"[power]}iB` : value.toLocaleString("en")
}

test("the table of limits in the docs is the module's", async () => {
  const source = readFileSync(join(import.meta.dirname, "limits.ts"), "utf8")
  const groups = [
    ...source.slice(source.indexOf("export const limits")).matchAll(/\/\*\*([^]*?)\*\/([^/]*)/g),
  ].map(([, comment, fields]) => ({
    reason: comment.replaceAll(/\s*\n\s*\*?\s*/g, " ").trim(),
    names: [...fields.matchAll(/^ {2}(\w+):/gm)].map(([, name]) => name),
  }))
  expect(groups.flatMap(({ names }) => names)).toEqual(Object.keys(limits))
  const rows = groups.map(
    ({ reason, names }) =>
      `| ${names.map((name) => `\`${name}\` ${shown(name, limits[name])}`).join("<br>")} | ${reason} |\n`,
  )
  const page = readFileSync(join(root, "docs/limits.md"), "utf8")
  const head = "| Limit | What it bounds |\n| --- | --- |\n"
  await expect(page.slice(0, page.indexOf(head)) + head + rows.join("")).toMatchFileSnapshot(
    join(root, "docs/limits.md"),
  )
})

test("every limit is applied somewhere", () => {
  const source = ["src", "transports", "simulations", "property-tests"]
    .flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true, encoding: "utf8" }).map((name) =>
        join(root, folder, name),
      ),
    )
    .filter((path) => /(?<!\.test|core\/limits)\.tsx?$/.test(path))
    .map((path) => readFileSync(path, "utf8"))
    .join("")
  expect(Object.keys(limits).filter((name) => !source.includes(name))).toEqual([])
})
