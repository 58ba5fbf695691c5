/** Bundles the page and serves its files. Any host of static files would do as well. */
import { once } from "node:events"
import { createServer, type Server } from "node:http"
import { basename, extname, join } from "node:path"
import { build } from "esbuild"
import type { Seed } from "./seed.ts"

const types: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
}

export const serveSite = async (place: Seed["place"], port: number): Promise<Server> => {
  const names = ["index.html", "icon.svg", "style.css", "main.tsx", "service-worker.ts"]
  const { outputFiles } = await build({
    entryPoints: names.map((name) => join(import.meta.dirname, "page", name)),
    loader: { ".html": "copy", ".svg": "copy" },
    define: { PLACE: JSON.stringify(place) },
    bundle: true,
    minify: true,
    format: "esm",
    outdir: "public",
    write: false,
  })
  const server = createServer(({ url = "" }, response) => {
    const name = url.slice(1).split("?")[0] || "index.html"
    const file = outputFiles.find(({ path }) => basename(path) === name)
    if (file === undefined) response.writeHead(404).end()
    else response.setHeader("content-type", `${types[extname(name)]}; charset=utf-8`).end(file.contents)
  })
  await once(server.listen(port, "127.0.0.1"), "listening")
  return server
}
