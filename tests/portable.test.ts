import { execFileSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { build, type BuildOptions } from "esbuild"
import { expect, test } from "vitest"
import { portable } from "../scripts/import-rules.ts"
import { makeObject } from "../src/core/git/object.ts"
import { keyPairFromSeed } from "../src/core/signature.ts"

const root = join(import.meta.dirname, "..")

const forBrowser = (contents: string, options: BuildOptions = {}) =>
  build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    platform: "browser",
    format: "esm",
    write: false,
    logLevel: "silent",
    ...options,
  })

test("every file of the inner rings bundles for a browser, with the portable primitives alone", async () => {
  const files = portable
    .flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true, encoding: "utf8" }).map(
        (name) => `./${folder}${name}`,
      ),
    )
    .filter((file) => /(?<!\.test)\.ts$/.test(file))
  const { warnings, metafile } = await forBrowser(files.map((file) => `import "${file}"`).join("\n"), {
    metafile: true,
  })
  expect(warnings).toEqual([])
  const platforms = Object.keys(metafile.inputs).flatMap(
    (path) => /src\/primitives\/(\w+)\//.exec(path)?.[1] ?? [],
  )
  expect(new Set(platforms)).toEqual(new Set(["portable"]))
})

test("such a bundle writes and reads an issue with no Buffer and no process", async () => {
  const { outputFiles } = await forBrowser(`
    import { makeObject } from "./src/core/git/object.ts"
    import { keyPairFromSeed } from "./src/core/signature.ts"
    import { createNode } from "./src/assembly/create-node.ts"
    import { abilities } from "./src/browser/platform.ts"
    import { openAsPromised } from "./src/promises.ts"
    import { memoryStorage } from "./src/storage/memory.ts"
    const { id, sign } = keyPairFromSeed(new Uint8Array(32))
    const signer = { publicKey: id, sign: async (bytes) => sign(bytes) }
    const node = await openAsPromised(createNode(abilities, { alias: "alice", storage: memoryStorage(), signer }), {})
    const repo = await node.repos.init({ name: "orchard" })
    await repo.issues.open({ title: "Größe 一", description: "Too large" })
    await node.rebuildViews()
    console.log(JSON.stringify([node.id, makeObject("blob", "é").oid, (await repo.issues.list())[0].title]))
    await node.close()`)
  const input = `let Buffer, process, global;\n${outputFiles[0].text}`
  const printed = execFileSync(process.execPath, ["--input-type=module"], { input, encoding: "utf8" })
  expect(JSON.parse(printed)).toEqual([
    keyPairFromSeed(new Uint8Array(32)).id,
    makeObject("blob", "é").oid,
    "Größe 一",
  ])
})
