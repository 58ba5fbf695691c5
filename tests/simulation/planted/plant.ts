import { readFileSync } from "node:fs"
import { join } from "node:path"
import type { Plugin } from "esbuild"
import type { Bug } from "./bugs.ts"

const source = join(import.meta.dirname, "../../../src")

/** The changed files by path. Throws unless each correct text occurs once, however it is broken into lines. */
export const sourcesWith = ({ name, edits }: Bug): Map<string, string> => {
  const changed = new Map<string, string>()
  for (const [file, correct, wrong] of edits) {
    const path = join(source, file)
    const pattern = new RegExp(correct.replace(/[^\w ]/g, "\\s*\\$&").replaceAll(" ", "\\s*"))
    const [before, ...after] = (changed.get(path) ?? readFileSync(path, "utf8")).split(pattern)
    if (after.length !== 1)
      throw new Error(`${name}: src/${file} has "${correct}" ${after.length} times, not once.`)
    changed.set(path, `${before}${wrong}${after[0]}`)
  }
  return changed
}

export const planting = (bug: Bug): Plugin => {
  const changed = sourcesWith(bug)
  return {
    name: "plant",
    setup: (build) =>
      build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        changed.has(path) ? { contents: changed.get(path), loader: "ts" } : undefined,
      ),
  }
}
