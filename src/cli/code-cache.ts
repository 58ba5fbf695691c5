/**
 * Keeps V8's compiled code of a bundle, which saves compiling it anew on every run. Node 20 has no switch for that.
 * There is one cache for each command, and it holds only the code that runs of that command have used. The file is
 * V8's data, and then a byte for each of the bundle's constants that says whether those runs made it.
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
  writeFileSync,
} from "node:fs"
import { dirname, join } from "node:path"
import { Script } from "node:vm"

const ageMaxMs = 30 * 86_400_000
// Fewer new constants than this are compiled in far less time than the cache is written.
const newConstantsMin = 24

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

const writeCache = (path: string, script: Script, made: Uint8Array): void => {
  try {
    const [folder, temporary] = [dirname(path), `${path}.${process.pid}`]
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    // V8 does not notice a torn file.
    writeFileSync(temporary, Buffer.concat([script.createCachedData(), made]), {
      mode: 0o600,
      flag: "wx",
      flush: true,
    })
    renameSync(temporary, path)
    for (const other of readdirSync(folder).map((name) => join(folder, name)))
      if (statSync(other).mtimeMs < Date.now() - ageMaxMs) rmSync(other)
  } catch {
    // Without a cache the next run is only slower.
  }
}

export interface BundleFacts {
  readonly filename: string
  /** Names the bundle's text and the command. */
  readonly key: string
  readonly constantCount: number
}

/**
 * A run may take another way than those before it, as a push does after fetches. If `onMade` hears of many constants
 * that they did not make, and the run succeeds, its code is added to the cache.
 */
export const compileCached = (
  source: string,
  { filename, key, constantCount }: BundleFacts,
): { script: Script; onMade: (constant: number) => void } => {
  const folder = cacheFolder()
  const path = folder && join(folder, `${key}-${process.versions.v8}-${process.arch}`)
  const stored = path ? readCache(path) : undefined
  const cachedData = stored && stored.length > constantCount ? stored.subarray(0, -constantCount) : undefined
  const script = new Script(source, { filename, cachedData })
  const made =
    stored && script.cachedDataRejected === false
      ? stored.subarray(-constantCount)
      : new Uint8Array(constantCount)
  let newCount = 0
  if (path)
    process.on(
      "exit",
      (status) => status === 0 && newCount >= newConstantsMin && writeCache(path, script, made),
    )
  return {
    script,
    onMade: (constant) => {
      if (made[constant] === 0) newCount++
      made[constant] = 1
    },
  }
}
