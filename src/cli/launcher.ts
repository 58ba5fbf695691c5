/** Starts a command with as little as it needs: by itself, from a bundle and its code cache, or as modules. */
import { readFileSync, writeFile } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { compileCached } from "./code-cache.ts"
import { directAnswer } from "./direct.ts"

/** The build fills these in. The hash is that of the bundle. */
declare const SAPWOOD_PROGRAM: { readonly name: string; readonly hash: string }

type Bundle = (load: typeof require) => void

const runBundle = (filename: string, key: string): void =>
  (compileCached(readFileSync(filename, "utf8"), filename, key).runInThisContext() as Bundle)(require)

const { name, hash } = SAPWOOD_PROGRAM
const words = name === "rad" ? process.argv.slice(2) : []
const [[first = ""], answer] = [words, directAnswer(words)]

if (answer !== undefined) {
  // A reader that has gone is no failure.
  writeFile(1, `${answer}\n`, () => {})
} else if (["web", "sim", "conform"].includes(first) || (first === "node" && words.includes("start"))) {
  void import(pathToFileURL(join(__dirname, "rad.modules.mjs")).href)
} else {
  const command = words.slice(0, ["issue", "patch", "id", "cob"].includes(first) ? 2 : 1)
  runBundle(
    join(__dirname, `${name}.bundle.js`),
    [hash, ...command.filter((word) => /^[a-z]{1,12}$/.test(word))].join("-"),
  )
}
