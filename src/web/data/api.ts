/** Calls to the node. The session's secret is kept where only this origin can read it. */
import type { Failure } from "../../http/failure.ts"

const secretKey = "sapwood.session"

export class ApiError extends Error {
  readonly status: number
  readonly field: string | undefined
  readonly expected: string | undefined

  constructor(status: number, message: string, { field, expected }: Partial<Failure> = {}) {
    super(message)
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
  const secret = localStorage.getItem(secretKey)
  const response = await fetch(path.startsWith("/") ? path : `/api/v1/${path}`, {
    ...init,
    headers: { ...headers, ...(secret && { authorization: `Bearer ${secret}` }) },
  }).catch(() => {
    throw new ApiError(0, "The node does not answer. Is `rad web` still running?")
  })
  if (response.ok) return response
  if (response.status === 401 && secret !== null) {
    // The session has ended. What is public can still be read, and a new link can still be used.
    if (localStorage.getItem(secretKey) === secret) localStorage.removeItem(secretKey)
    return request(path, { ...init, headers })
  }
  const failure = (await response.json().catch(() => ({}))) as Partial<Failure>
  throw new ApiError(
    response.status,
    failure.error ?? `The server answered with status ${response.status}.`,
    failure,
  )
}

export const get = async <A>(path: string): Promise<A> => (await request(path)).json() as Promise<A>

export const send = async <A>(method: string, path: string, body: object = {}): Promise<A> => {
  const init = { method, body: JSON.stringify(body), headers: { "content-type": "application/json" } }
  return (await request(path, init)).json() as Promise<A>
}

export interface Pages<A> {
  readonly items: readonly A[]
  readonly hasMore: boolean
}

export const getPages = async <A>(path: string, count: number): Promise<Pages<A>> => {
  const items: A[] = []
  let next: string | undefined = path
  for (let page = 0; page < count && next !== undefined; page++) {
    const response: Response = await request(next)
    items.push(...((await response.json()) as A[]))
    next = /<(.+)>; rel="next"/.exec(response.headers.get("link") ?? "")?.[1]
  }
  return { items, hasMore: next !== undefined }
}

export const signIn = async (code: string): Promise<void> => {
  const response = await fetch("/api/v1/sessions", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ code }),
  })
  const { secret, error } = (await response.json()) as { secret?: string; error?: string }
  if (secret === undefined) throw new ApiError(response.status, error ?? "Could not sign in.")
  localStorage.setItem(secretKey, secret)
}

export const signOut = async (): Promise<void> => {
  await send("DELETE", "sessions/current").finally(() => localStorage.removeItem(secretKey))
  location.assign("/")
}

export const dataUrlOf = (blob: Blob): Promise<string> =>
  new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.addEventListener("load", () => resolve(reader.result as string))
    reader.addEventListener("error", () => reject(new Error("The file could not be read.")))
    reader.readAsDataURL(blob)
  })

/** An `<img>` sends no secret, so a private repository's pictures are fetched here. */
export const imageAt = async (path: string): Promise<string> => dataUrlOf(await (await request(path)).blob())

export const download = async (path: string, name: string): Promise<void> => {
  const bytes = new Blob([await (await request(path)).blob()], { type: "application/octet-stream" })
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(bytes),
    download: name,
  })
  link.click()
  URL.revokeObjectURL(link.href)
}
