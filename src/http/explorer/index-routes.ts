/** The three routes by which a client recognises radicle-httpd. */
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import { jsonResponse } from "../json.ts"
import type { Visit } from "../site.ts"
import { version as release } from "../../core/release.ts"

const version = `${release}-sapwood`

const linksTo = (targets: Record<string, string>) =>
  Object.entries(targets).map(([rel, href]) => ({ href, rel, type: "GET" }))

export const answerIndex = ({ url: { pathname: path }, node }: Visit): HttpServerResponse | undefined => {
  if (path === "/") {
    const links = linksTo({ api: "/api", file_by_commit: "/raw/:rid/:sha/*path", git: "/:rid/*request" })
    return jsonResponse({ welcome: "This is a Sapwood node.", version, path, links })
  }
  if (path === "/api") return jsonResponse({ path, links: linksTo({ v1: "/api/v1" }) })
  if (path !== "/api/v1") return undefined
  const names = ["repos", "node", "stats", "projects", "users", "orgs", "changes"]
  return jsonResponse({
    message: "This is a Sapwood node. It serves the read routes of radicle-httpd beside its own.",
    service: "radicle-httpd",
    version,
    apiVersion: "6.1.0",
    nid: node.id,
    path,
    links: linksTo({
      ...Object.fromEntries(names.map((name) => [name, `/${name}`])),
      openapi: "/openapi.json",
    }),
  })
}
