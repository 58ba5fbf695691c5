/** Bundles a program from the source as it is now. A bundle runs far faster than the source under tsx. */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs"
import { basename, join } from "node:path"
import { build, type Plugin } from "esbuild"

const root = join(import.meta.dirname, "..")

/** Gives `use` the path of a program's bundle, which is removed afterwards. */
export const withBundle = async <A>(
  entry: string,
  plugins: Plugin[],
  use: (program: string) => A | Promise<A>,
): Promise<A> => {
  // Native packages are found from there.
  const cache = join(root, "node_modules/.cache")
  mkdirSync(cache, { recursive: true })
  const outdir = mkdtempSync(join(cache, "sapwood-simulator-"))
  try {
    await build({
      entryPoints: [entry],
      outdir,
      outExtension: { ".js": ".mjs" },
      bundle: true,
      splitting: true,
      format: "esm",
      platform: "node",
      external: ["level", "sodium-native", "node-sqlite3-wasm", "libp2p", "@libp2p/*", "@chainsafe/*"],
      define: { SAPWOOD_BUILD: JSON.stringify({ version: "source", commit: "unknown", timestamp: "0" }) },
      banner: {
        js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
      },
      logLevel: "error",
      plugins,
    })
    return await use(join(outdir, `${basename(entry, ".ts")}.mjs`))
  } finally {
    rmSync(outdir, { recursive: true, force: true })
  }
}

/** Gives `use` the arguments for Node that run `rad sim`. */
export const withSimulator = <A>(
  use: (command: readonly string[]) => A | Promise<A>,
  plugins: Plugin[] = [],
): Promise<A> => withBundle(join(root, "src/cli/rad.ts"), plugins, (program) => use([program, "sim"]))
