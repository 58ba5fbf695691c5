import { join } from "node:path"
import { build } from "esbuild"
import { chromium } from "playwright-core"
import { expect, onTestFinished, test } from "vitest"
import { openMirror } from "../../examples/auditor/mirror.ts"
import { verifyRepository } from "../../src/protocol/index.ts"
import { findChromium } from "../support/chromium.ts"
import { heartwoodHome } from "../support/nodes.ts"

const root = join(import.meta.dirname, "../..")

test("the protocol bundles without the engine, and gives in Chromium what it gives on Node", async () => {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: ["src/protocol/index.ts"],
    bundle: true,
    format: "esm",
    platform: "browser",
    alias: { "#primitives": "./src/primitives/portable" },
    tsconfigRaw: {},
    write: false,
    metafile: true,
  })
  const ownParts = Object.keys(metafile.inputs).flatMap((path) => /^src\/(\w+)/.exec(path)?.[1] ?? [])
  expect(new Set(ownParts)).toEqual(new Set(["api", "core", "primitives", "protocol"]))

  const id = "z2XwP4Vstb5mBxsrmsC6M54E8dVCd"
  const mirror = openMirror(join(heartwoodHome(), "storage", id))
  const refs = { ...Object.fromEntries(mirror.refs), "refs/heads/extra": "1".repeat(40) }
  const objects = {}
  const read = (oid) => {
    const object = mirror.read(oid)
    objects[oid] = { type: object.type, bytes: [...object.content] }
    return object
  }
  const onNode = verifyRepository({ id, refs, read })
  expect(onNode.problems).toMatchObject([{ kind: "unsigned-ref" }])

  const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu"] })
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const inBrowser = await page.evaluate(`(async ({ code, id, refs, objects }) => {
    const { verifyRepository } = await import(URL.createObjectURL(new Blob([code], { type: "text/javascript" })))
    return verifyRepository({ id, refs, read: (oid) => ({ ...objects[oid], content: Uint8Array.from(objects[oid].bytes) }) })
  })(${JSON.stringify({ code: outputFiles[0].text, id, refs, objects })})`)
  expect(inBrowser).toEqual(onNode)
})
