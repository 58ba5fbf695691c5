/** Which parts of the code may import which. `docs/architecture.md` draws the same picture. */
import { posix } from "node:path"

const model = "property-tests/model/"
const core = ["src/core/"]
const api = ["src/api/", ...core]
const ports = ["src/ports/", ...core]
const entries = ["src/index.ts", "src/effect.ts", "src/vocabulary.ts", "src/promises.ts"]
const protocol = ["src/protocol/", ...api, ...ports]
const waysIn = [...entries, ...api, "transports/"]

// What is around a node: its files, settings and keys. Its log and its repositories are reached only through its calls.
const ofNode = (...names: string[]) => names.map((name) => `src/node/${name}`)
const surroundings = ofNode(
  "files.ts",
  "json-text.ts",
  "text-file.ts",
  "git/git-program.ts",
  "home/config",
  "home/home.ts",
  "keys/",
)

/** The first prefix that fits a file says what it may import, besides its own part. */
const mayImport: readonly (readonly [part: string, allowed: readonly string[]])[] = [
  ["src/primitives/", []],
  ["src/core/", ["src/primitives/inflated.ts"]],
  ["src/ports/", core],
  ["src/api/", ports.concat(api)],
  ["src/adapters/", ports],
  ["transports/memory/", ports],
  ["transports/", [...ports, "src/adapters/storage-failure.ts", ...ofNode("files.ts", "read-ahead.ts")]],
  ["src/protocol/", protocol],
  ["src/engine/", protocol],
  [
    "src/node/",
    ["src/primitives/native/bytes.ts", ...api, ...ports, "src/engine/", "src/adapters/", "src/assembly/"],
  ],
  ["src/assembly/", [...api, ...ports, "src/engine/", "src/adapters/"]],
  ["src/browser/", [...api, ...ports, "src/adapters/", "src/assembly/"]],
  ["src/storage/", [...ports, "src/adapters/", "src/node/", "src/browser/"]],
  [
    "src/cli/",
    [
      ...waysIn,
      ...surroundings,
      ...ofNode("git/ref-files.ts", "home/platform.ts"),
      "src/http/index.ts",
      "property-tests/conformance/index.ts",
      "simulations/index.ts",
      "simulations/campaign/index.ts",
    ],
  ],
  ["src/http/", [...waysIn, ...surroundings]],
  ["src/web/", [...api, "src/http/"]],
  ["src/", [...entries, ...api, ...ports, "src/assembly/", "src/node/", "src/browser/"]],
]

/** These parts do no I/O, and take time and randomness only as arguments or from Effect. */
const deterministic = ["src/core/", "src/protocol/", "src/engine/", "src/api/"]
const impureCall =
  /\b(Date\.now|new Date\(\)|Math\.random|setTimeout|setInterval|setImmediate|randomBytes|process\.\w+)/

/** These run anywhere. `tsconfig.portable.json` lists them too, and checks them without Node's types. */
export const portable = [
  ...deterministic,
  "src/ports/",
  "src/adapters/",
  "src/assembly/",
  "transports/memory/",
]
const portablePackage = /^(#primitives|effect|multiformats|ipaddr\.js|abstract-level)(\/|$)/
const nodeGlobal = /\b(Buffer|NodeJS|__dirname)\b/

const importPattern =
  /^\s*(?:import|(?:import|export)\b[^"'`;=()]*?\bfrom)\s*["']([^"']+)["']|\bimport\(\s*["']([^"']+)["']/gm

const withoutComments = (source: string): string => source.replaceAll(/\/\*[^]*?\*\/|^\s*\/\/.*$/gm, "")

/** Types count too. `target` is a path from the project's root, or nothing for a package. */
const importsOf = (file: string, source: string): { specifier: string; target: string | undefined }[] =>
  [...withoutComments(source).matchAll(importPattern)].map(([, named, dynamic]) => {
    const specifier = named ?? dynamic ?? ""
    return {
      specifier,
      target: specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined,
    }
  })

const isUnder = (path: string, prefixes: readonly string[]): boolean =>
  prefixes.some((prefix) => path.startsWith(prefix))

const mayReach = (file: string, target: string): boolean => {
  // It is the engine's judge, so the two must not be able to share a mistake.
  if (file.startsWith(model)) return target.startsWith(model)
  if (file.startsWith("simulations/")) return !target.startsWith("src/cli/")
  const [part, allowed] = mayImport.find(([part]) => file.startsWith(part)) ?? []
  return part === undefined || isUnder(target, [...(allowed ?? []), ...(part === "src/" ? [] : [part])])
}

/** What is wrong with one source file, given by its path from the project's root. */
export const importFaults = (file: string, source: string): string[] => {
  const isPortable = isUnder(file, portable)
  const refused = importsOf(file, source).filter(({ specifier, target }) =>
    target === undefined ? isPortable && !portablePackage.test(specifier) : !mayReach(file, target),
  )
  const forbidden = [
    ...(isUnder(file, deterministic) ? [impureCall] : []),
    ...(isPortable ? [nodeGlobal] : []),
  ]
  const used = forbidden.flatMap((pattern) => pattern.exec(withoutComments(source))?.[0] ?? [])
  return [
    ...refused.map(({ specifier }) => `${file} may not import ${specifier}`),
    ...used.map((name) => `${file} may not use ${name}`),
  ]
}

/** The circles of imports among source files, which are given by their paths. */
export const circleFaults = (sources: ReadonlyMap<string, string>): string[] => {
  const faults = new Set<string>()
  const done = new Set<string>()
  const visit = (file: string, path: readonly string[]): void => {
    if (path.includes(file)) faults.add(`A circle: ${[...path.slice(path.indexOf(file)), file].join(" -> ")}`)
    else if (!done.has(file)) {
      for (const { target } of importsOf(file, sources.get(file) ?? ""))
        if (target) visit(target, [...path, file])
      done.add(file)
    }
  }
  for (const file of sources.keys()) visit(file, [])
  return [...faults]
}
