import { availableParallelism } from "node:os"
import { join } from "node:path"
import { defineConfig } from "vitest/config"

const source = (path: string) => join(import.meta.dirname, "src", path)
// The examples import the package by its name, which would lead to the last build.
const alias = [
  { find: /^sapwood$/, replacement: source("index.ts") },
  { find: "sapwood/protocol", replacement: source("protocol/index.ts") },
  { find: /^sapwood\/(transports\/\w+)$/, replacement: source("../$1/index.ts") },
]

const project = (name: string, include: string[], exclude: string[] = [], options = {}) => ({
  resolve: { alias },
  test: {
    name,
    include,
    exclude: ["**/node_modules/**", "dist/**", ...exclude],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    ...options,
  },
})

// To load the engine afresh for each file would take as long as the tests do.
const shared = { isolate: false, unstubEnvs: true, unstubGlobals: true, restoreMocks: true }

// They replace a module, or count in something that a whole process shares.
const isolated = ["**/*.isolated.test.ts"]
// They start the programs, or try every case of a kind.
const long = ["**/*.long.test.ts", "tests/cli/**/*.test.ts"]

export default defineConfig({
  test: {
    // Many tests spend their time waiting for a peer or a disk.
    maxWorkers: availableParallelism() + 1,
    projects: [
      // These three need only Node and Git.
      project(
        "unit",
        ["**/*.test.ts"],
        ["tests/interop/**", "tests/system/**", ...isolated, ...long],
        shared,
      ),
      project("isolated", isolated),
      project("long", long, [], shared),
      // Needs Heartwood.
      project("interop", ["tests/interop/**/*.test.ts"]),
      // Needs other programs (OpenSSH, Chromium, npm) or kills processes.
      project("system", ["tests/system/**/*.test.ts"]),
      // Needs Heartwood, Radicle's CI broker and `rad-job`.
      project("ci-tools", ["tests/ci-tools/*.ci.ts"]),
      // Needs Heartwood and ten minutes.
      project("soak", ["tests/soak/*.soak.ts"]),
    ],
  },
})
