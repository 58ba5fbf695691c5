/** Which parts of the code may import which. `docs/architecture.md` draws the same picture. */
import { posix } from "node:path"

const core = ["src/core/"]
const api = ["src/api/", ...core]
const ports = ["src/ports/", ...core]
const entries = ["src/index.ts", "src/effect.ts", "src/vocabulary.ts", "src/promises.ts"]
const protocol = ["src/protocol/", ...api, ...ports]
const waysIn = [...entries, ...api, "src/node/", "transports/"]

/** The first prefix that fits a file says what it may import, besides its own part. */
const mayImport: readonly (readonly [part: string, allowed: readonly string[]])[] = [
  ["src/core/", []],
  ["src/ports/", core],
  ["src/api/", ports.concat(api)],
  ["src/adapters/", ports],
  ["transports/", [...ports, "src/node/"]],
  ["src/protocol/", protocol],
  ["src/engine/", protocol],
  ["src/node/", [...api, ...ports, "src/engine/", "src/adapters/", "src/assembly/"]],
  ["src/assembly/", [...api, ...ports, "src/engine/", "src/adapters/"]],
  ["src/browser/", [...api, ...ports, "src/assembly/"]],
  ["src/storage/", [...ports, "src/adapters/", "src/node/"]],
  ["src/cli/", [...waysIn, "src/http/index.ts", "simulations/command.ts"]],
  ["src/http/", waysIn],
  ["src/web/", [...api, "src/http/"]],
  ["src/", [...entries, ...api, ...ports, "src/assembly/", "src/node/", "src/browser/"]],
]

/** These parts do no I/O, and take time and randomness only as arguments or from Effect. */
const deterministic = ["src/core/", "src/protocol/", "src/engine/", "src/api/"]
const pureModules = new Set(["node:crypto", "node:zlib", "node:buffer"])
const impureCall =
  /\b(Date\.now|new Date\(\)|Math\.random|setTimeout|setInterval|setImmediate|randomBytes|process\.\w+)/

const importPattern = /^\s*(?:import|export)\b[^"'`;=()]*?["']([^"']+)["']|\bimport\(\s*["']([^"']+)["']/gm

/** What is wrong with one source file, given by its path from the project's root. */
export const importFaults = (file: string, source: string): string[] => {
  const rule = mayImport.find(([part]) => file.startsWith(part))
  if (rule === undefined) return []
  const [part, allowed] = rule
  const isDeterministic = deterministic.includes(part)
  const code = source.replaceAll(/\/\*[^]*?\*\/|^\s*\/\/.*$/gm, "")
  const faults = [...code.matchAll(importPattern)].flatMap(([, named, dynamic]) => {
    const specifier = named ?? dynamic ?? ""
    const target = posix.join(posix.dirname(file), specifier)
    const isAllowed = specifier.startsWith(".")
      ? [...allowed, ...(part === "src/" ? [] : [part])].some((prefix) => target.startsWith(prefix))
      : !isDeterministic || !specifier.startsWith("node:") || pureModules.has(specifier)
    return isAllowed ? [] : [`${file} may not import ${specifier}`]
  })
  const impure = isDeterministic ? impureCall.exec(code)?.[0] : undefined
  return impure === undefined ? faults : [...faults, `${file} may not use ${impure}`]
}
