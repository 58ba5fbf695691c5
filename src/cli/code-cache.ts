/**
 * Keeps V8's compiled code of a bundle, for which Node 20 has no switch. It more than halves the time of a short
 * command. There is one cache for each command, and it holds only the code that runs of that command have used.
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
// A later run may use code that the first did not, as a push does after a fetch. Renewing adds that code.
const renewalIntervalMs = 3_600_000

const cacheFolder = (): string | undefined => {
  const { XDG_CACHE_HOME, HOME, NODE_DISABLE_COMPILE_CACHE } = process.env
  const parent = XDG_CACHE_HOME || (HOME && join(HOME, ".cache"))
  return parent?.startsWith("/") && !NODE_DISABLE_COMPILE_CACHE ? join(parent, "sapwood", "code") : undefined
}

/** A cache is code, so only the user's own will do. */
const readCache = (path: string): { bytes: Buffer; ageMs: number } | undefined => {
  try {
    const descriptor = openSync(path, "r")
    const { uid, mode, mtimeMs } = fstatSync(descriptor)
    const bytes = uid === process.geteuid?.() && (mode & 0o022) === 0 ? readFileSync(descriptor) : undefined
    closeSync(descriptor)
    return bytes && { bytes, ageMs: Date.now() - mtimeMs }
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

/** `key` names the bundle's text and the command. The cache is written after a run that succeeds. */
export const compileCached = (source: string, filename: string, key: string): Script => {
  const folder = cacheFolder()
  if (folder === undefined) return new Script(source, { filename })
  const path = join(folder, `${key}-${process.versions.v8}-${process.arch}`)
  const cache = readCache(path)
  const script = new Script(source, { filename, cachedData: cache?.bytes })
  if (cache === undefined || script.cachedDataRejected || cache.ageMs > renewalIntervalMs)
    process.on("exit", (status) => status === 0 && writeCache(path, script))
  return script
}
