/** What the user's working copy says of Radicle, and the configuration that ties it to a repository. */
import { spawnSync } from "node:child_process"
import * as Effect from "effect/Effect"
import { NotARepository, type StorageFailed } from "../../core/errors.ts"
import { objectFormatFault } from "../../core/git/object-format.ts"
import {
  bareRepoId,
  type NodeId,
  type Oid,
  parseNodeId,
  parseOid,
  parseRepoId,
  type RepoId,
} from "../../core/ids.ts"
import { askGit, askGitLines, gitObjection, type Place, runGit } from "./run-git.ts"

export interface RadUrl {
  readonly repo: RepoId
  /** Without it, the URL stands for the canonical refs. */
  readonly node: NodeId | undefined
}

export const parseRadUrl = (url: string): RadUrl | undefined => {
  const [, repoText = "", nodeText] = /^rad:\/\/(\w+)(?:\/(\w+))?$/.exec(url) ?? []
  const [repo, node] = [parseRepoId(repoText), nodeText === undefined ? undefined : parseNodeId(nodeText)]
  return repo && (node || nodeText === undefined) ? { repo, node } : undefined
}

export const radUrl = (repo: RepoId, node?: NodeId): string =>
  `rad://${bareRepoId(repo)}${node ? `/${node}` : ""}`

export const localSetting = (key: string, place: Place = {}): string | undefined =>
  askGit(["config", "--local", "--includes", "--get", key], place)

/** Jujutsu keeps its Git repository where Git does not look. */
const jujutsuPlace = (directory: string | undefined): Place | undefined => {
  const { status, stdout } = spawnSync("jj", ["git", "root"], { cwd: directory, encoding: "utf8" })
  return status === 0 ? { environment: { GIT_DIR: stdout.trimEnd() } } : undefined
}

/** As it is written, or else as `url.<base>.insteadOf` rewrites it. */
const repoAt = (place: Place | undefined): RepoId | undefined => {
  const among = (question: readonly string[]) =>
    askGitLines(question, place).flatMap((url) => parseRadUrl(url)?.repo ?? [])[0]
  return (
    place &&
    (among(["config", "--local", "--includes", "--get-all", "remote.rad.url"]) ??
      among(["remote", "get-url", "rad"]))
  )
}

export const findCurrentRepo = (directory?: string): RepoId | undefined =>
  repoAt({ directory }) ?? repoAt(jujutsuPlace(directory))

const whyNoRepo = (directory: string | undefined): string => {
  const where = directory ?? process.cwd()
  const objection = gitObjection({ directory })
  if (objection !== undefined) return `Git cannot work in ${where}: ${objection}`
  // A plain `git clone` calls its remote `origin`.
  const [cloned] = askGitLines(["remote", "--verbose"], { directory }).flatMap(
    (line) => parseRadUrl(line.split(/\s/)[1] ?? "")?.repo ?? [],
  )
  return cloned
    ? `${where} has no remote named rad. Add it with \`rad init --existing ${cloned}\`.`
    : `${where} is not in a Radicle working copy. Go to one, name a repository, or run \`rad init\`.`
}

/** The repository that was named, or else that of the working copy. */
export const repoOrCurrent = (given?: RepoId, directory?: string): Effect.Effect<RepoId, NotARepository> =>
  Effect.suspend(() => {
    const repo = given ?? findCurrentRepo(directory)
    return repo === undefined ? new NotARepository({ message: whyNoRepo(directory) }) : Effect.succeed(repo)
  })

export const currentBranch = (place: Place = {}): string | undefined =>
  askGit(["symbolic-ref", "--quiet", "HEAD"], place)?.replace(/^refs\/heads\//, "")

export const commitAt = (revision: string, place: Place = {}): Oid | undefined =>
  parseOid(
    askGit(["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`], place) ?? "",
  )

/** The object that each expression names, if it is there. */
export const objectsAt = (
  revisions: readonly string[],
  place: Place,
): Effect.Effect<(Oid | undefined)[], StorageFailed> =>
  revisions.length === 0
    ? Effect.succeed([])
    : Effect.map(
        runGit(["cat-file", "--batch-check=%(objectname)", "--buffer"], place, `${revisions.join("\n")}\n`),
        (answer) =>
          answer
            .split("\n")
            .slice(0, -1)
            .map((line) => parseOid(line)),
      )

/** Why Radicle cannot work with the working copy's object format. */
export const formatFaultAt = (place: Place): string | undefined =>
  objectFormatFault(askGit(["rev-parse", "--show-object-format"], place) ?? "sha1")

export const isAncestor = (older: Oid, newer: Oid, place: Place): boolean =>
  askGit(["merge-base", "--is-ancestor", older, newer], place) !== undefined

/** A list sets a key several times. */
export const configure = Effect.fnUntraced(function* (
  settings: Readonly<Record<string, string | readonly string[]>>,
  place: Place = {},
): Effect.fn.Return<void, StorageFailed> {
  for (const [key, values] of Object.entries(settings)) {
    for (const [index, value] of [values].flat().entries())
      yield* runGit(["config", "--local", index === 0 ? "--replace-all" : "--add", "--", key, value], place)
  }
})

export const upstreamSettings = (branch: string, remote: string, merge: string): Record<string, string> => ({
  [`branch.${branch}.remote`]: remote,
  [`branch.${branch}.merge`]: `refs/heads/${merge}`,
})

export const patchTrackingRef = (patch: Oid): string => `refs/remotes/rad/patches/${patch}`

/** Makes `git push` on a branch update the patch. */
export const trackPatch = (
  branch: string,
  remote: string,
  { patch, head }: { readonly patch: Oid; readonly head: Oid },
): Effect.Effect<void, StorageFailed> =>
  Effect.andThen(
    runGit(["update-ref", patchTrackingRef(patch), head]),
    configure(upstreamSettings(branch, remote, `patches/${patch}`)),
  )

export const hasUpstream = (branch: string, place: Place = {}): boolean =>
  localSetting(`branch.${branch}.remote`, place) !== undefined

export const mergeBase = (one: Oid, other: Oid, place: Place): Oid | undefined =>
  parseOid(askGit(["merge-base", one, other], place) ?? "")
