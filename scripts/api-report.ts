/** Compares the built package's public types with the reports in `api-report`. `--update` rewrites those. */
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor"

const root = join(import.meta.dirname, "..")
const packageJsonFullPath = join(root, "package.json")
const { exports } = JSON.parse(readFileSync(packageJsonFullPath, "utf8")) as {
  exports: Record<string, { types?: string }>
}
const [reportFolder, reportTempFolder] = [
  join(root, "api-report"),
  mkdtempSync(join(tmpdir(), "sapwood-api-")),
]
mkdirSync(reportFolder, { recursive: true })

const silent = { default: { logLevel: ExtractorLogLevel.None } }
const compilerOptions = {
  module: "nodenext",
  target: "es2023",
  strict: true,
  skipLibCheck: true,
  types: ["node"],
}

for (const [entry, { types }] of Object.entries(exports)) {
  if (types === undefined) continue
  const config = ExtractorConfig.prepare({
    packageJsonFullPath,
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, types),
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [types] } },
      // A type that is not exported by name is promised all the same if an export mentions it.
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFolder,
        reportTempFolder,
        reportFileName: `sapwood${entry.slice(1).replaceAll("/", "-")}`,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  })
  const localBuild = process.argv.includes("--update")
  const { succeeded } = Extractor.invoke(config, {
    localBuild,
    messageCallback: (message) => (message.handled = message.logLevel !== ExtractorLogLevel.Error),
  })
  if (succeeded) continue
  console.error(
    `The public types of ${entry} have changed. If that breaks no user, run: npm run build && npm run check:api -- --update`,
  )
  process.exitCode = 1
}
rmSync(reportTempFolder, { recursive: true })
