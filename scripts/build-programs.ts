/**
 * Bundles `rad` and `git-remote-rad`. Everyday commands must start fast, so each program is one script that a small
 * launcher runs from V8's code cache. What runs for long, and needs far more code, is a second build as modules.
 */
import { execFileSync } from "node:child_process"
import { createHash } from "node:crypto"
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { build, type BuildOptions, type BuildResult } from "esbuild"
import { manifestOf, nativePackages } from "./build-native-packages.ts"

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
  absWorkingDir: root,
  bundle: true,
  minify: true,
  platform: "node",
  target: "node20.19",
  // Otherwise each such pattern becomes a constructor's call, which is kept and run even where nothing uses it.
  supported: { "regexp-unicode-property-escapes": true },
  // They load native code or WebAssembly from their own folders, so a `node_modules` must be found from `outDir`.
  external: ["level", "sodium-native", "node-sqlite3-wasm"],
  metafile: true,
  logLevel: "error",
}

/** Only the commands that the launcher hands to the second build reach these. */
const longRunningParts =
  /\/(transports\/\w+\/index|(http|conformance)\/index|simulations\/(campaign\/)?index)\.ts$/

/** One use of `Schema` as a value, as in `const { optional } = Schema`, makes every command load all of it. */
const checkTreeShaking = ({ metafile }: BuildResult): void => {
  const inputs = Object.values(metafile?.outputs ?? {}).flatMap((output) => Object.entries(output.inputs))
  const stray = inputs.find(
    ([path, { bytesInOutput }]) => bytesInOutput > 1024 && /effect\/dist\/(crypto|http)\//.test(path),
  )
  if (stray) throw new Error(`A quick program holds ${stray[0]}. Is a module of Effect used as a value?`)
}

const buildQuick = async (outDir: string, name: string, options: BuildOptions) => {
  const result = await build({
    ...options,
    entryPoints: [join(source, `${name}.ts`)],
    write: false,
    banner: { js: '(function (require) {"use strict";' },
    footer: { js: "})" },
    format: "cjs",
    external: ["node-sqlite3-wasm"],
    supported: { ...options.supported, "dynamic-import": false },
    define: { ...options.define, "import.meta.url": "process.mainModule.filename" },
    plugins: [
      nativePackages,
      {
        name: "leave-out",
        setup: (hooks) => hooks.onResolve({ filter: longRunningParts }, () => ({ external: true })),
      },
    ],
  })
  checkTreeShaking(result)
  const code = result.outputFiles[0]?.text ?? ""
  mkdirSync(outDir, { recursive: true })
  writeFileSync(join(outDir, `${name}.bundle.js`), code)
  const hash = createHash("sha256").update(code).digest("hex").slice(0, 16)
  const outfile = join(outDir, `${name}.js`)
  await build({
    ...options,
    entryPoints: [join(source, "launcher.ts")],
    outfile,
    format: "cjs",
    define: { ...options.define, SAPWOOD_PROGRAM: JSON.stringify({ name, hash }) },
    banner: { js: "#!/usr/bin/env node" },
  })
  chmodSync(outfile, 0o755)
  return result
}

/** The notices that the bundled packages ask to have kept with their code. */
const licencesOf = (results: readonly BuildResult[]): string => {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile?.inputs ?? {}))
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []))
  const notices = [...folders].sort().map((folder) => {
    const files = readdirSync(join(root, folder)).filter((name) => /^(licen[cs]e|notice)/i.test(name))
    const texts = files.map((name) => readFileSync(join(root, folder, name), "utf8"))
    return `== ${folder.replace(/.*node_modules\//, "")} ==\n\n${texts.join("\n") || manifestOf(join(root, folder)).license}`
  })
  return `${notices.join("\n\n")}\n`
}

export const buildPrograms = async (outDir: string): Promise<void> => {
  const options = {
    ...common,
    define: { SAPWOOD_BUILD: JSON.stringify({ version: manifestOf(root).version, ...lastCommit() }) },
  }
  const results = await Promise.all([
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
  writeFileSync(join(outDir, "LICENSES.txt"), licencesOf(results))
  // Node starts a script sooner than a module.
  writeFileSync(join(outDir, "package.json"), '{ "type": "commonjs" }\n')
}
