/** Starts a command with as little as it needs: by itself, from a bundle and its code cache, or as modules. */
import { readFileSync, writeFile } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { compileCached } from "./code-cache.ts"
import { directAnswer } from "./direct.ts"

/** The build fills these in. The hash and the count are those of the bundle. */
declare const SAPWOOD_PROGRAM: {
  readonly name: string
  readonly hash: string
  readonly constantCount: number
}

/** Loading these is a good part of a short command's time, and most commands import far more than they call. */
const costlyBuiltIn =
  /^(node:)?(child_process|crypto|net|os|stream|v8|worker_threads|zlib|(fs|timers)\/promises)$/

/** The proxy is a prototype, so that it survives the copy that the bundle makes of a module. */
const onFirstUse = (name: string): unknown => {
  let loaded: Record<PropertyKey, unknown> | undefined
  const load = () => (loaded ??= require(name) as Record<PropertyKey, unknown>)
  return Object.create(new Proxy({}, { get: (_, member) => load()[member] }))
}

const requireLazily = Object.assign(
  (name: string): unknown => (costlyBuiltIn.test(name) ? onFirstUse(name) : require(name)),
  { main: require.main },
)

type Bundle = (load: typeof requireLazily, onMade: (constant: number) => void) => void

const runBundle = (filename: string, key: string): void => {
  // A stack trace makes V8 parse the bundle again, and a missing file is error enough to take one.
  if (!process.env.RAD_DEBUG) Error.stackTraceLimit = 0
  const { script, onMade } = compileCached(readFileSync(filename, "latin1"), { filename, key, constantCount })
  ;(script.runInThisContext() as Bundle)(requireLazily, onMade)
}

const { name, hash, constantCount } = SAPWOOD_PROGRAM
const words = name === "rad" ? process.argv.slice(2) : []
const [[first = ""], answer] = [words, directAnswer(words)]

if (answer !== undefined) {
  // A reader that has gone is no failure.
  writeFile(1, `${answer}\n`, () => {})
} else if (first === "web" || first === "sim" || (first === "node" && words.includes("start"))) {
  void import(pathToFileURL(join(__dirname, "rad.modules.mjs")).href)
} else {
  const command = words.slice(0, ["issue", "patch", "id", "cob"].includes(first) ? 2 : 1)
  runBundle(
    join(__dirname, `${name}.bundle.js`),
    [hash, ...command.filter((word) => /^[a-z]{1,12}$/.test(word))].join("-"),
  )
}
