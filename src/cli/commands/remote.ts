import * as Effect from "effect/Effect"
import { InvalidInput, NotFound } from "../../core/errors.ts"
import type { NodeId, RepoId } from "../../core/ids.ts"
import type { AttachedNode } from "../../effect.ts"
import { isAlias } from "../../node/home/config-schema.ts"
import { addPeerRemote, configuredRemotes, fetchRemotes, remoteNameFor } from "../git/remotes.ts"
import { runGit } from "../git/run-git.ts"
import { localSetting, repoOrCurrent } from "../git/working-copy.ts"
import { atMostOne, command, group } from "../parsing/command.ts"
import { argument, json, option, toggle } from "../parsing/parameters.ts"
import { nodeId, remoteName } from "../parsing/values.ts"
import { withPeople } from "../people.ts"
import { defaultTimeoutMs, readRepo } from "../session.ts"
import { isOnline } from "../stand-in.ts"
import { done, report, warn } from "../terminal/output.ts"
import { cyan, dim } from "../terminal/style.ts"
import { table } from "../terminal/table.ts"
import { fetchInto } from "./fetching.ts"

const list = command(
  "list l",
  "List the Radicle remotes of the working copy (the default)",
  {
    tracked: toggle("tracked", "Those that Git has (the default)"),
    untracked: toggle("untracked", "Peers in storage that have no remote yet"),
    all: toggle("all", "Both"),
    // An older guide lists remotes with this. It never had an effect.
    name: option("name", remoteName),
    json,
  },
  function* (input) {
    const wanted = (yield* atMostOne(input, "tracked", "untracked", "all")) ?? "tracked"
    const [{ namespaces }, people] = yield* readRepo({}, (repo, node) => withPeople(node, repo.info()))
    const tracked = configuredRemotes().map(({ name, node, direction }) => ({
      name,
      node: node ?? null,
      direction,
    }))
    const untracked = namespaces
      .filter(({ node }) => !tracked.some((remote) => remote.node === node))
      .map(({ node }) => ({ name: null, node, direction: null }))
    const remotes = [...(wanted === "untracked" ? [] : tracked), ...(wanted === "tracked" ? [] : untracked)]
    report(input, remotes, () =>
      table(
        ["Name", "Node…", "Use", "Alias…"],
        remotes.map(({ name, node, direction }) => [
          name ?? "",
          node ?? dim("canonical"),
          direction ?? "untracked",
          (node && people.alias(node)) ?? "",
        ]),
      ),
    )
  },
)

const followAndFetch = Effect.fnUntraced(function* (
  node: AttachedNode,
  repo: RepoId,
  peer: NodeId,
  alias: string | undefined,
) {
  if ((yield* node.policies.nodes()).some((policy) => policy.node === peer)) return
  yield* node.policies.follow(peer, { alias: alias && isAlias(alias) ? alias : undefined })
  if (!isOnline(node)) return warn("Your node is stopped, so only what is stored already was fetched.")
  yield* Effect.catch(fetchInto(node, repo, { timeoutMs: defaultTimeoutMs }), ({ message }) =>
    Effect.sync(() => warn(message)),
  )
})

const add = command(
  "add a",
  "Add a Git remote for a peer's branches",
  {
    peer: argument(nodeId, "The peer"),
    name: option("name n", remoteName, "The name of the remote (default: <alias>@<NID>)"),
    fetch: toggle("fetch"),
    noFetch: toggle("no-fetch", "Do not fetch the remote from storage"),
    sync: toggle("sync"),
    noSync: toggle("no-sync", "Do not follow the peer and fetch from the network"),
    json,
  },
  function* (input) {
    yield* atMostOne(input, "fetch", "noFetch")
    yield* atMostOne(input, "sync", "noSync")
    const whenNew = (name: string | undefined) =>
      name && localSetting(`remote.${name}.url`)
        ? new InvalidInput({ message: `There is a remote named ${name} already.` })
        : Effect.void
    yield* whenNew(input.name)
    const [info, alias] = yield* readRepo({}, (repo, node) =>
      Effect.andThen(
        input.noSync ? Effect.void : followAndFetch(node, repo.id, input.peer, input.name),
        Effect.all([repo.info(), node.aliasOf(input.peer)]),
      ),
    )
    const remote = { node: input.peer, name: input.name ?? remoteNameFor(input.peer, alias ?? undefined) }
    yield* whenNew(remote.name)
    yield* addPeerRemote(info, remote)
    if (!input.noFetch) yield* fetchRemotes(info.path, [remote])
    report(input, remote, () => done(`Added the remote ${cyan(remote.name)}`))
  },
)

const remove = command(
  "rm r",
  "Remove a Git remote; the peer stays followed",
  { name: argument(remoteName, "The remote"), json },
  function* (input) {
    const { name } = input
    yield* repoOrCurrent()
    if (!configuredRemotes().some((remote) => remote.name === name))
      return yield* new NotFound({ message: `There is no Radicle remote named ${name}.` })
    yield* runGit(["remote", "remove", "--", name])
    report(input, { name }, () => done(`Removed the remote ${cyan(name)}`))
  },
)

export const remote = group("remote", undefined, [list, add, remove], list)
