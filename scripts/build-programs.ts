/**
 * Bundles `rad` and `git-remote-rad`. Everyday commands must start fast, so each program is one script that a small
 * launcher runs from V8's code cache. What runs for long, and needs far more code, is a second build as modules.
 */
import { execFileSync } from "node:child_process"
import { createHash } from "node:crypto"
import { chmodSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { build, type BuildOptions } from "esbuild"

const root = join(import.meta.dirname, "..")
const source = join(root, "src/cli")

const lastCommit = (): { commit: string; timestamp: string } => {
  try {
    const line = execFileSync("git", ["log", "-1", "--format=%h %ct"], {
      cwd: root,
      encoding: "utf8",
      stdio: "pipe",
    })
    const [commit = "", timestamp = ""] = line.trim().split(" ")
    return { commit, timestamp }
  } catch {
    return { commit: "unknown", timestamp: "0" }
  }
}

const common: BuildOptions = {
  bundle: true,
  minify: true,
  platform: "node",
  target: "node20.19",
  // They load native code or WebAssembly from their own folders, so a `node_modules` must be found from `outDir`.
  external: ["level", "sodium-native", "node-sqlite3-wasm"],
  logLevel: "error",
}

/** Only the commands that the launcher hands to the second build reach these. */
const longRunningParts = /\/(transports\/\w+\/index|http\/index|simulations\/command)\.ts$/

const buildQuick = async (outDir: string, name: string, options: BuildOptions) => {
  const bundle = join(outDir, `${name}.bundle.js`)
  await build({
    ...options,
    entryPoints: [join(source, `${name}.ts`)],
    outfile: bundle,
    format: "cjs",
    supported: { "dynamic-import": false },
    banner: { js: '(function (require) {"use strict";' },
    footer: { js: "})" },
    plugins: [
      {
        name: "leave-out",
        setup: ({ onResolve }) => onResolve({ filter: longRunningParts }, () => ({ external: true })),
      },
    ],
  })
  // The launcher reads it as Latin-1, which is quickest. Only regular expressions are left with other characters.
  const text = readFileSync(bundle, "utf8").replace(
    /[^\0-\x7f]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )
  writeFileSync(bundle, text)
  const hash = createHash("sha256").update(text).digest("hex").slice(0, 16)
  const outfile = join(outDir, `${name}.js`)
  await build({
    ...common,
    entryPoints: [join(source, "launcher.ts")],
    outfile,
    format: "cjs",
    define: { SAPWOOD_PROGRAM: JSON.stringify({ name, hash }) },
    banner: { js: "#!/usr/bin/env node" },
  })
  chmodSync(outfile, 0o755)
}

export const buildPrograms = async (outDir: string): Promise<void> => {
  const options = { ...common, define: { SAPWOOD_BUILD: JSON.stringify(lastCommit()) } }
  await Promise.all([
    buildQuick(outDir, "rad", options),
    buildQuick(outDir, "git-remote-rad", options),
    build({
      ...options,
      entryPoints: { "rad.modules": join(source, "rad.ts") },
      outdir: outDir,
      outExtension: { ".js": ".mjs" },
      chunkNames: "chunks/[name]-[hash]",
      splitting: true,
      format: "esm",
      banner: {
        js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
      },
    }),
  ])
  // Node starts a script sooner than a module.
  writeFileSync(join(outDir, "package.json"), '{ "type": "commonjs" }\n')
}
