/** Calls to the node. The session's secret is kept where only this origin can read it. */
import { limits } from "../../core/limits.ts"
import type { Failure } from "../../http/failure.ts"
import { makeStore } from "./store.ts"

const [secretKey, endedKey] = ["sapwood.session", "sapwood.ended"]

export const secret = makeStore(localStorage.getItem(secretKey))
/** By itself, and not by signing out. */
export const hasSessionEnded = makeStore(false)

/** All tabs share one session, and each hears at once when it begins or ends. */
const readSession = () => {
  hasSessionEnded.set(localStorage.getItem(endedKey) !== null)
  if (secret.get() !== localStorage.getItem(secretKey)) secret.set(localStorage.getItem(secretKey))
}
readSession()
addEventListener("storage", ({ key }) => [secretKey, endedKey, null].includes(key) && readSession())

const keepSession = (next: string | undefined, { hasEnded = false } = {}) => {
  if (hasEnded) localStorage.setItem(endedKey, "true")
  else localStorage.removeItem(endedKey)
  if (next === undefined) localStorage.removeItem(secretKey)
  else localStorage.setItem(secretKey, next)
  readSession()
}

export const forgetEndedSession = (): void => keepSession(secret.get() ?? undefined)

/** The node words these for programmers. */
const plainCauses: Readonly<Record<string, string>> = {
  NetworkUnavailable:
    "Your node is not running, and this needs the network. Start it with `rad node start`, then try again.",
  NodeClosed: "Your node is starting or stopping. Try again in a moment.",
}

export class ApiError extends Error {
  readonly status: number
  readonly field: string | undefined
  readonly expected: string | undefined

  constructor(status: number, message: string, { cause, field, expected }: Partial<Failure> = {}) {
    super(message)
    this.cause = cause
    this.status = status
    this.field = field
    this.expected = expected
  }

  /** What was sent is malformed, or names something that is not there or cannot be reached. */
  get isAboutInput(): boolean {
    return [400, 404, 422, 502].includes(this.status)
  }
}

/** A path without a leading slash is under `/api/v1`. */
export const request = async (
  path: string,
  { headers, ...init }: Omit<RequestInit, "headers"> & { readonly headers?: Record<string, string> } = {},
): Promise<Response> => {
  const sent = secret.get()
  const response = await fetch(path.startsWith("/") ? path : `/api/v1/${path}`, {
    ...init,
    headers: { ...headers, ...(sent && { authorization: `Bearer ${sent}` }) },
  }).catch(() => {
    throw new ApiError(0, "`rad web` does not answer. Is it still running?")
  })
  if (response.ok) return response
  if (response.status === 401 && sent !== null) {
    // The session has ended. What is public can still be read, and a new link can still be used.
    if (localStorage.getItem(secretKey) === sent) keepSession(undefined, { hasEnded: true })
    else readSession()
    return request(path, { ...init, headers })
  }
  const failure = (await response.json().catch(() => ({}))) as Partial<Failure>
  throw new ApiError(
    response.status,
    plainCauses[failure.cause ?? ""] ??
      failure.error ??
      `The server answered with status ${response.status}.`,
    failure,
  )
}

export const get = async <A>(path: string): Promise<A> => (await request(path)).json() as Promise<A>

export const send = async <A>(method: string, path: string, body: object = {}): Promise<A> => {
  const init = { method, body: JSON.stringify(body), headers: { "content-type": "application/json" } }
  return (await request(path, init)).json() as Promise<A>
}

export const signIn = async (code: string): Promise<void> => {
  const response = await fetch("/api/v1/sessions", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ code }),
  })
  const answer = (await response.json()) as { secret?: string; error?: string }
  if (answer.secret === undefined) throw new ApiError(response.status, answer.error ?? "Could not sign in.")
  keepSession(answer.secret)
}

export const signOut = async (): Promise<void> => {
  const ending = send("DELETE", "sessions/current")
  keepSession(undefined)
  // A server that does not answer has forgotten its sessions by the time it does.
  await ending.catch(() => undefined)
}

export const attachmentAt = (repo: string, content: string): string =>
  `/raw/${repo}/blobs/${encodeURIComponent(content.replace(/^git:/, ""))}`

export const dataUrlOf = (blob: Blob): Promise<string> =>
  new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.addEventListener("load", () => resolve(reader.result as string))
    reader.addEventListener("error", () => reject(new Error("The file could not be read.")))
    reader.readAsDataURL(blob)
  })

/** An `<img>` sends no secret, so a private repository's pictures are fetched here. */
export const imageAt = async (path: string): Promise<string> => {
  const response = await request(path)
  // Whatever can be attached here is shown. A text can also name a file of a gigabyte.
  if (Number(response.headers.get("content-length")) <= limits.httpBodySizeMaxBytes)
    return dataUrlOf(await response.blob())
  await response.body?.cancel()
  throw new Error("The picture is too large to show.")
}

export const download = async (path: string, name: string): Promise<void> => {
  const bytes = new Blob([await (await request(path)).blob()], { type: "application/octet-stream" })
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(bytes),
    download: name,
  })
  link.click()
  // The browser reads a large file for some time after the click.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}
