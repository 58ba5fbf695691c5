/** What all the requests to one server share, and what one request adds to it. */
import type { IncomingHttpHeaders } from "node:http"
import { isAbsolute } from "node:path"
import * as Context from "effect/Context"
import type * as Semaphore from "effect/Semaphore"
import type { NodeCalls } from "../api/node.ts"
import type { Repo, RepoInfo } from "../api/repos.ts"
import type { Capabilities, CommentCapabilities } from "../api/transactions.ts"
import { isSapwoodError, UnknownRepository } from "../core/errors.ts"
import { parseRepoId, type RepoId } from "../core/ids.ts"
import type { GitProgram } from "../node/git/git-program.ts"
import { Refusal } from "./failure.ts"
import type { Secrets } from "./sessions.ts"

export interface Site {
  readonly node: NodeCalls
  readonly home: string
  readonly hosts: readonly string[]
  readonly aliases: ReadonlyMap<string, RepoId>
  readonly git: GitProgram
  readonly diffs: Semaphore.Semaphore
  readonly deltaFiles: Semaphore.Semaphore
  readonly signInCodes: Secrets
  readonly sessions: Secrets
}

export interface Visit extends Site {
  readonly method: string
  readonly url: URL
  readonly headers: IncomingHttpHeaders
  readonly body: Buffer
  /** The session's or the token's secret. It has been checked. */
  readonly secret: string | undefined
  /** Fires when the client hangs up or the server closes. */
  readonly signal: AbortSignal
  /** More headers for the response. */
  readonly reply: Record<string, string>
}

export class CurrentVisit extends Context.Service<CurrentVisit, Visit>()("sapwood/http/Visit") {}

export interface Opened {
  readonly repo: Repo
  readonly info: RepoInfo
}

export const isSignedIn = ({ secret }: Pick<Visit, "secret">): boolean => secret !== undefined

const maySee = (visit: Visit, { doc }: RepoInfo) => isSignedIn(visit) || doc.visibility.type === "public"

export const visibleRepos = async (visit: Visit): Promise<RepoInfo[]> =>
  (await visit.node.repos.list()).filter((info) => maySee(visit, info))

export const repoIdNamed = ({ aliases }: Site, name: string): RepoId | undefined =>
  parseRepoId(name) ?? aliases.get(name)

/** To a stranger, a repository that is private or cannot be read is one that is not there. */
export const findRepo = async (visit: Visit, name: string): Promise<Opened | undefined> => {
  const id = repoIdNamed(visit, name)
  if (id === undefined) return undefined
  try {
    const repo = await visit.node.repos.get(id)
    const info = await repo.info()
    return maySee(visit, info) ? { repo, info } : undefined
  } catch (error) {
    const tag = isSapwoodError(error) ? error._tag : undefined
    if (tag === "UnknownRepository" || (tag !== "NodeClosed" && !isSignedIn(visit))) return undefined
    throw error
  }
}

/** The only way from a request to a repository. */
export const openRepo = async (visit: Visit, name: string): Promise<Opened> => {
  const opened = await findRepo(visit, name)
  if (opened === undefined) throw new UnknownRepository({ message: "This node shows no such repository." })
  return opened
}

/** Archives and clones are served by running Git on the bare repository. */
export const pathForGit = ({ path }: Pick<RepoInfo, "path">): string => {
  if (isAbsolute(path)) return path
  throw new Refusal(
    "NeedsDisk",
    "Archives and clones need repositories on a disk. Run this node with `openNode`, or give its storage `git: diskGit(folder)`.",
  )
}

/** A stranger may do nothing, and sees no transactions. */
export const withCapabilities = async <A extends object>(
  visit: Visit,
  entity: A,
  capabilities: () => Promise<Capabilities>,
): Promise<A & Capabilities> => ({
  ...entity,
  ...(isSignedIn(visit) ? await capabilities() : { allowed: [], pending: [], transactions: [] }),
})

/** A node of an earlier release that still runs lacks this call, and its discussions can be read all the same. */
export const commentCapabilitiesOf = async (
  visit: Visit,
  calls: Partial<Pick<Repo["issues"], "commentCapabilities">>,
  id: string,
): Promise<CommentCapabilities> => (isSignedIn(visit) && calls.commentCapabilities?.(id)) || {}
