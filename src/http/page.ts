/** The files of the web page. Each of its views has an address, and all of them get the same document. */
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { NotFound } from "../core/errors.ts"
import type { Visit } from "./site.ts"

const viewPattern = /^\/(projects|orgs|users|inbox|peers|transactions)(\/|$)/

const contentTypes: Record<string, string> = {
  "index.html": "text/html; charset=utf-8",
  "page.js": "text/javascript; charset=utf-8",
  "page.css": "text/css; charset=utf-8",
  "icon.svg": "image/svg+xml",
  "licenses.txt": "text/plain; charset=utf-8",
}

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ")

/** `dist/web`, as seen from a bundled program, from the compiled library and from the source. */
const packagedFolders = () =>
  ["../web", "../../web", "../../dist/web"].map((path) => fileURLToPath(new URL(path, import.meta.url)))

export const answerPage = (
  { url: { pathname }, headers }: Visit,
  folder: string | undefined,
): HttpServerResponse.HttpServerResponse | undefined => {
  // Other clients find the index of radicle-httpd at the root.
  const isView = viewPattern.test(pathname) || (pathname === "/" && headers.accept?.includes("text/html"))
  const name = isView ? "index.html" : (/^\/assets\/(\w+\.\w+)$/.exec(pathname)?.[1] ?? "")
  const contentType = contentTypes[name]
  if (contentType === undefined) return undefined
  const built = (folder === undefined ? packagedFolders() : [folder]).find((path) =>
    existsSync(join(path, "page.js")),
  )
  if (built === undefined)
    throw new NotFound({ message: "The page has not been built. Run `npm run build`." })
  return HttpServerResponse.uint8Array(readFileSync(join(built, name)), {
    contentType,
    headers: { "content-security-policy": policy, "cross-origin-opener-policy": "same-origin" },
  })
}
