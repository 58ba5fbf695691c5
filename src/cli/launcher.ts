/**
 * Starts a bundle with V8's code cache, which saves compiling it anew on every run. Node 20 has no switch for that.
 * There is one cache for each command, made on its first run, so each holds only the code that it uses.
 */
import {
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFile,
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { pathToFileURL } from "node:url"
import { Script } from "node:vm"
import { directAnswer } from "./direct.ts"

/** The build fills these in. The hash is that of the bundle. */
declare const SAPWOOD_PROGRAM: { readonly name: string; readonly hash: string }

const ageMaxMs = 30 * 86_400_000

const cacheFolder = (): string | undefined => {
  const { XDG_CACHE_HOME, HOME, NODE_DISABLE_COMPILE_CACHE } = process.env
  const parent = XDG_CACHE_HOME || (HOME && join(HOME, ".cache"))
  return parent?.startsWith("/") && !NODE_DISABLE_COMPILE_CACHE ? join(parent, "sapwood", "code") : undefined
}

/** A cache is code, so only the user's own will do. */
const readCache = (path: string): Buffer | undefined => {
  try {
    const descriptor = openSync(path, "r")
    const { uid, mode } = fstatSync(descriptor)
    const bytes = uid === process.geteuid?.() && (mode & 0o022) === 0 ? readFileSync(descriptor) : undefined
    closeSync(descriptor)
    return bytes
  } catch {
    return undefined
  }
}

const writeCache = (path: string, script: Script): void => {
  try {
    const [folder, temporary] = [dirname(path), `${path}.${process.pid}`]
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    // V8 does not notice a torn file.
    writeFileSync(temporary, script.createCachedData(), { mode: 0o600, flag: "wx", flush: true })
    renameSync(temporary, path)
    for (const other of readdirSync(folder).map((name) => join(folder, name)))
      if (statSync(other).mtimeMs < Date.now() - ageMaxMs) rmSync(other)
  } catch {
    // Without a cache the next run is only slower.
  }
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

/** The bundle is one function that takes `require`. */
const runCached = (bundle: string, key: string): void => {
  // A stack trace makes V8 parse the bundle again, and a missing file is error enough to take one.
  if (!process.env.RAD_DEBUG) Error.stackTraceLimit = 0
  const folder = cacheFolder()
  const path = folder && join(folder, `${key}-${process.versions.v8}-${process.arch}`)
  const cachedData = path ? readCache(path) : undefined
  const script = new Script(readFileSync(bundle, "latin1"), { filename: bundle, cachedData })
  if (path && (cachedData === undefined || script.cachedDataRejected))
    process.on("exit", (status) => status === 0 && writeCache(path, script))
  ;(script.runInThisContext() as (load: typeof requireLazily) => void)(requireLazily)
}

const { name, hash } = SAPWOOD_PROGRAM
const words = name === "rad" ? process.argv.slice(2) : []
const [[first = ""], answer] = [words, directAnswer(words)]

if (answer !== undefined) {
  // A reader that has gone is no failure.
  writeFile(1, `${answer}\n`, () => {})
} else if (first === "web" || first === "sim" || (first === "node" && words.includes("start"))) {
  void import(pathToFileURL(join(__dirname, "rad.modules.mjs")).href)
} else {
  const command = words.slice(0, ["issue", "patch", "id", "cob"].includes(first) ? 2 : 1)
  runCached(
    join(__dirname, `${name}.bundle.js`),
    [hash, ...command.filter((word) => /^[a-z]{1,12}$/.test(word))].join("-"),
  )
}
