/** Bundles the web page with its libraries, so that it needs nothing from elsewhere. */
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { build } from "esbuild"

const root = join(import.meta.dirname, "..")
const source = join(root, "src/web")

const licenceOf = (name: string) => {
  const folder = join(root, "node_modules", name)
  const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file))
  return [`# ${name}`, ...files.map((file) => readFileSync(join(folder, file), "utf8"))].join("\n\n")
}

export const buildWeb = async (outDir: string = join(root, "dist/web")): Promise<void> => {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [
      { in: join(source, "main.tsx"), out: "page" },
      { in: join(source, "styles/page.css"), out: "page" },
    ],
    outdir: resolve(outDir),
    tsconfig: join(source, "tsconfig.json"),
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2023",
    metafile: true,
    banner: { js: "/* The licences of the bundled libraries are in licenses.txt. */" },
  })
  for (const name of ["index.html", "icon.svg"]) copyFileSync(join(source, name), join(outDir, name))
  const libraries = Object.keys(metafile.inputs).flatMap(
    (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  )
  writeFileSync(join(outDir, "licenses.txt"), [...new Set(libraries)].sort().map(licenceOf).join("\n\n"))
}
