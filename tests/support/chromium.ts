/** Real Chromium, and pages for it on loopback. */
import { once } from "node:events"
import { existsSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { delimiter, join } from "node:path"
import { build, type BuildOptions } from "esbuild"
import { type BrowserContext, chromium } from "playwright-core"

export const findChromium = (): string => {
  const folders = (process.env.PATH ?? "").split(delimiter)
  const usual = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  )
  const found = process.env.CHROMIUM ?? usual.find(existsSync)
  if (found === undefined) throw new Error("Install Chromium, or set CHROMIUM to its path.")
  return found
}

/** A browser whose data is on the disk, as a user's is. Playwright's other contexts keep IndexedDB in memory. */
export const launchProfile = (folder: string, ...flags: string[]): Promise<BrowserContext> =>
  chromium.launchPersistentContext(folder, {
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic", ...flags],
    ignoreHTTPSErrors: true,
  })

export const bundleForBrowser = async (entry: string, options: BuildOptions = {}): Promise<string> => {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    platform: "browser",
    ...options,
    write: false,
  })
  return outputFiles[0]?.text ?? ""
}

/** Serves scripts by their paths, and a blank page at every other path. */
export const serveScripts = async (scripts: Readonly<Record<string, string | Uint8Array>>) => {
  const server = createServer(({ url = "" }, response) =>
    response
      .setHeader("content-type", url in scripts ? "text/javascript" : "text/html")
      .end(scripts[url] ?? "<!doctype html><title>Sapwood</title>"),
  ).listen(0, "127.0.0.1")
  await once(server, "listening")
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  }
}
