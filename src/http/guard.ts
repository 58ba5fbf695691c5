/** Decides who is asking, before the body of a request is read. */
import type { IncomingMessage } from "node:http"
import { isIP } from "node:net"
import { Refusal, unauthorized } from "./failure.ts"
import type { Site } from "./site.ts"
import { isToken } from "./tokens.ts"

export const isRead = (method: string | undefined): boolean => method === "GET" || method === "HEAD"

export const isValidSecret = ({ sessions, home }: Site, secret: string): boolean =>
  sessions.has(secret) || isToken(home, secret)

const parseUrl = (text: string) => (URL.canParse(text) ? new URL(text) : undefined)

/** A page elsewhere can point a name of its own at this machine, but not an address or `localhost`. */
export const isOurHost = (hosts: readonly string[], host = ""): boolean => {
  const name = /^[\w.:[\]-]+$/.test(host) ? (parseUrl(`http://${host}`)?.hostname ?? "") : ""
  return name === "localhost" || isIP(name.replace(/^\[|\]$/g, "")) !== 0 || hosts.includes(name)
}

const checkHost = ({ hosts }: Site, host = "") => {
  if (isOurHost(hosts, host)) return
  throw new Refusal(
    "Forbidden",
    `This server does not answer to ${JSON.stringify(host)}. Name it with --host.`,
  )
}

const isOwnOrigin = ({ hosts }: Site, { headers: { origin, host } }: IncomingMessage) => {
  if (origin === undefined) return true
  const url = parseUrl(origin)
  // A proxy in front may have replaced the host with our address.
  return url !== undefined && (url.host === host?.toLowerCase() || hosts.includes(url.host))
}

/** Gives the secret that the request carries, or nothing for a stranger who may go on. */
export const admit = (site: Site, request: IncomingMessage, path: string): string | undefined => {
  const { method, headers } = request
  checkHost(site, headers.host)
  const isOpen =
    isRead(method) || method === "OPTIONS" || /^\/(?!api\/).*\/git-(upload|receive)-pack$/.test(path)
  if (!isOwnOrigin(site, request) && (!isOpen || headers.authorization !== undefined))
    throw new Refusal("Forbidden", "Pages of another origin may only read what is public.")
  if (headers.authorization === undefined) {
    if (isOpen || (method === "POST" && path === "/api/v1/sessions")) return undefined
    throw unauthorized()
  }
  const secret = /^Bearer +(\S+)$/i.exec(headers.authorization)?.[1]
  if (secret !== undefined && isValidSecret(site, secret)) return secret
  throw unauthorized("The session has ended, or the token is wrong or has been revoked.")
}
