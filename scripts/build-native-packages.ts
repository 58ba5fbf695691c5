/**
 * Bundles the JavaScript of `level` and `sodium-native` too, which saves a quarter of a short command's
 * time. It fits only the native code of its own version: with any other, or on a system whose prebuilt
 * library is not the plain one, the installed package is loaded as usual.
 */
import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join } from "node:path"
import type { Plugin } from "esbuild"

const { resolve } = createRequire(import.meta.url)

interface Manifest {
  readonly version: string
  readonly license: string
}

export const manifestOf = (folder: string): Manifest =>
  JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest

/** By the name that we import: the package with the native code, and where in it that is. */
const natives: Readonly<Record<string, { readonly owner: string; readonly library: string }>> = {
  "sodium-native": { owner: "sodium-native", library: "`${platform}-${arch}/sodium-native.node`" },
  level: {
    owner: "classic-level",
    library:
      'platform === "darwin" ? "darwin-x64+arm64/classic-level.node" : `${platform}-${arch}/classic-level.node`',
  },
}

const bindingOf = (owner: string, library: string): string => `
  const { existsSync, readFileSync } = require("node:fs")
  const { platform, arch } = process
  const load = require
  try {
    const folder = load.main.paths.map((path) => path + "/${owner}").find(existsSync)
    if (JSON.parse(readFileSync(folder + "/package.json", "utf8")).version !== "${manifestOf(dirname(resolve(owner))).version}") throw 0
    if (existsSync("/etc/alpine-release")) throw 0
    process.dlopen(module, folder + "/prebuilds/" + (${library}))
  } catch {
    module.exports = undefined
  }`

export const nativePackages: Plugin = {
  name: "native-packages",
  setup: (build) => {
    const bindingPath = (owner: string) => join(dirname(resolve(owner)), "binding.js")
    build.onResolve({ filter: /^(level|sodium-native)$/ }, ({ path, namespace }) =>
      namespace === "native" ? { path, external: true } : { path, namespace: "native" },
    )
    build.onLoad({ filter: /./, namespace: "native" }, ({ path }) => {
      const [binding, bundled, installed] = [
        bindingPath(natives[path]?.owner ?? ""),
        resolve(path),
        path,
      ].map((name) => `require(${JSON.stringify(name)})`)
      return {
        // As a module, so that the bundle does not copy its hundreds of members one by one.
        contents: `const all = ${binding} ? ${bundled} : ${installed}; export default all; export const Level = all.Level`,
        resolveDir: import.meta.dirname,
      }
    })
    build.onLoad({ filter: /binding\.js$/ }, ({ path }) => {
      const native = Object.values(natives).find(({ owner }) => bindingPath(owner) === path)
      return native && { contents: bindingOf(native.owner, native.library) }
    })
  },
}
