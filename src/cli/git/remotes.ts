/** The Git remotes that stand for a repository and its peers. */
import { devNull } from "node:os"
import * as Effect from "effect/Effect"
import type { RepoInfo } from "../../api/repos.ts"
import type { StorageFailed } from "../../core/errors.ts"
import { isQualifiedRefName, namespaced } from "../../core/git/ref-name.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import { defaultBranchName } from "../../core/refs/default-branch.ts"
import { askGitLines, type Place, runGit } from "./run-git.ts"
import { configure, parseRadUrl, type RadUrl, radUrl, upstreamSettings } from "./working-copy.ts"

export interface Remote {
  readonly name: string
  readonly node?: NodeId | undefined
}

/** A peer chooses its own alias, so one that Git or a terminal could misread is left out. */
export const remoteNameFor = (node: NodeId, alias: string | undefined): string =>
  alias && isQualifiedRefName(`refs/remotes/${alias}@${node}/x`) && !/^-|[\p{C}/]/u.test(alias)
    ? `${alias}@${node}`
    : node

const refspecs = (name: string): string[] => [
  `+refs/heads/*:refs/remotes/${name}/*`,
  `+refs/tags/*:refs/remotes/${name}/tags/*`,
]

export const addRadRemote = (
  repo: RepoId,
  pushAs: NodeId,
  place: Place,
): Effect.Effect<void, StorageFailed> =>
  configure(
    {
      "push.default": "upstream",
      "remote.rad.url": radUrl(repo),
      "remote.rad.fetch": refspecs("rad"),
      "remote.rad.pushurl": radUrl(repo, pushAs),
    },
    place,
  )

export const addPeerRemote = (
  info: RepoInfo,
  { name, node }: Remote,
  place: Place = {},
): Effect.Effect<void, StorageFailed> => {
  const defaultBranch = defaultBranchName(info)
  const branch = defaultBranch && `${name}/${defaultBranch}`
  const settings = {
    [`remote.${name}.url`]: radUrl(info.id, node),
    [`remote.${name}.fetch`]: refspecs(name),
    [`remote.${name}.pruneTags`]: "false",
    [`remote.${name}.tagOpt`]: "--no-tags",
  }
  return configure({ ...settings, ...(branch && upstreamSettings(branch, name, branch)) }, place)
}

/** Takes branches straight from storage, so that it needs no remote helper on `PATH`. Canonical tags follow them. */
export const fetchRemotes = (
  storage: string,
  remotes: readonly Remote[],
  place: Place = {},
): Effect.Effect<void, StorageFailed> => {
  const branches = "refs/heads/*"
  const wanted = remotes.map(
    ({ name, node }) => `+${node ? namespaced(node, branches) : branches}:refs/remotes/${name}/*`,
  )
  return Effect.asVoid(fetchFromStorage(storage, wanted, place))
}

export const fetchFromStorage = (
  storage: string,
  wanted: readonly string[],
  place: Place = {},
): Effect.Effect<string, StorageFailed> =>
  runGit(
    [
      ...localTransport,
      "fetch",
      "--quiet",
      "--no-write-fetch-head",
      "--no-recurse-submodules",
      "--no-auto-gc",
      "--no-prune",
      `--upload-pack=${uploadPack}`,
      "--",
      storage,
      ...wanted,
    ],
    fromStorage(place),
  )

/** Version 2 of the protocol serves an object that no ref points at, such as the head of an older revision. */
export const localTransport = ["-c", "protocol.version=2", "-c", "protocol.file.allow=always"] as const

/** Storage is read as a path, whichever transports the user allows. */
export const fromStorage = (place: Place): Place => {
  const allowed = process.env.GIT_ALLOW_PROTOCOL
  const environment = {
    GIT_ALLOW_PROTOCOL: allowed === undefined ? undefined : `${allowed}:file`,
    GIT_NAMESPACE: undefined,
  }
  return { ...place, environment: { ...place.environment, ...environment } }
}

/** The user's settings are for their working copy: those for serving, such as hidden refs, must not reach storage. */
export const uploadPack = `GIT_CONFIG_NOSYSTEM=1 GIT_CONFIG_GLOBAL=${devNull} git -c 'safe.directory=*' -c uploadpack.allowFilter=true upload-pack`

export interface ConfiguredRemote extends RadUrl {
  readonly name: string
  readonly direction: "fetch" | "push"
}

export const configuredRemotes = (): ConfiguredRemote[] =>
  askGitLines(["config", "--local", "--includes", "--get-regexp", "^remote\\..*\\.(push)?url$"]).flatMap(
    (line) => {
      const [, name = "", push, address = ""] = /^remote\.(\S+)\.(push)?url (.*)$/.exec(line) ?? []
      const url = parseRadUrl(address)
      return url ? [{ name, direction: push ? "push" : "fetch", ...url } as const] : []
    },
  )
