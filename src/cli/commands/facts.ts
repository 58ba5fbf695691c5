import { spawnSync } from "node:child_process"
import { realpathSync } from "node:fs"
import * as Effect from "effect/Effect"
import type { RepoInfo } from "../../api/repos.ts"
import type { SapwoodError } from "../../core/errors.ts"
import type { AttachedNode } from "../../effect.ts"
import { homeConfig } from "../environment.ts"
import { askGit, inStorage } from "../git/run-git.ts"
import { command } from "../parsing/command.ts"
import { json } from "../parsing/parameters.ts"
import { withNode } from "../session.ts"
import { jsonText, print } from "../terminal/output.ts"
import { build, version } from "../version.ts"
import { logPath, oldLogPath } from "./node/log.ts"

const dayMs = 86_400_000

const sum = (counts: Iterable<number>): number => [...counts].reduce((total, count) => total + count, 0)

const totalOf = ({ repos }: AttachedNode, stored: readonly RepoInfo[], calls: "issues" | "patches") =>
  Effect.map(
    Effect.forEach(stored, ({ id }) =>
      Effect.flatMap(repos.get(id), (repo): Effect.Effect<Record<string, number>, SapwoodError> =>
        repo[calls].counts(),
      ),
    ),
    (all) => sum(all.flatMap((counts) => Object.values(counts))),
  )

/** Each push is one commit in a node's signed refs. */
const pushesIn = ({ path }: RepoInfo): number =>
  Number(askGit(["rev-list", "--count", "--glob=refs/namespaces/*/refs/rad/sigrefs"], inStorage(path)) ?? 0)

export const stats = command("stats", undefined, { json }, function* () {
  const { stored, issues, patches, routes, nodes } = yield* withNode((node) =>
    Effect.flatMap(node.repos.list(), (all) =>
      Effect.all({
        stored: Effect.succeed(all),
        issues: totalOf(node, all, "issues"),
        patches: totalOf(node, all, "patches"),
        routes: node.routes(),
        nodes: node.nodes(),
      }),
    ),
  )
  const heardWithin = (spanMs: number) =>
    nodes.filter(({ announcedAt }) => (announcedAt ?? 0) >= Date.now() - spanMs)
  print(
    jsonText({
      local: {
        repos: stored.length,
        issues,
        patches,
        pushes: sum(stored.map(pushesIn)),
        forks: sum(stored.map(({ namespaces }) => namespaces.length)),
      },
      repos: { unique: new Set(routes.map(({ repo }) => repo)).size, replicas: routes.length },
      nodes: {
        // This node counts too.
        all: nodes.length + 1,
        publicDaily: heardWithin(dayMs).filter(({ addresses }) => addresses.length > 0).length,
        onlineDaily: heardWithin(dayMs).length,
        onlineWeekly: heardWithin(7 * dayMs).length,
        seedingWeekly: new Set(routes.map(({ node }) => node)).size,
      },
    }),
  )
})

const versionOf = (program: string, flag: string): string => {
  const { stdout, stderr, error } = spawnSync(program, [flag], { encoding: "utf8" })
  return error ? "not found" : (stdout || stderr).trim()
}

export const debug = command("debug", undefined, { json }, function* () {
  const settings = Object.entries(process.env).filter(([name]) => /^(RAD_|PATH$|SSH_AUTH_SOCK$)/.test(name))
  const warnings = yield* Effect.match(homeConfig, {
    onSuccess: () => undefined,
    onFailure: ({ message }) => [message],
  })
  print(
    jsonText({
      radExe: realpathSync(process.argv[1] ?? "."),
      radVersion: version,
      radicleNodeVersion: `sapwood ${version} on Node ${process.versions.node}`,
      gitRemoteRadVersion: versionOf("git-remote-rad", "--version"),
      gitVersion: versionOf("git", "--version"),
      sshVersion: versionOf("ssh", "-V"),
      gitHead: build.commit,
      log: logPath(),
      oldLog: oldLogPath(),
      operatingSystem: process.platform,
      arch: process.arch,
      env: Object.fromEntries(
        settings.map(([name, value]) => [name, /PASSPHRASE|SEED/.test(name) ? "<REDACTED>" : value]),
      ),
      warnings,
    }),
  )
})
