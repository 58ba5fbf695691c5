/** The stored repositories, as the network sees them. Peers are served from the views, never from half-moved refs. */
import * as Effect from "effect/Effect"
import { byteOrder } from "../../core/bytes.ts"
import {
  identityRef,
  namespaced,
  namespacesPrefix,
  onlyRadicleRefs,
  radicleRefsPrefix,
} from "../../core/git/ref-name.ts"
import type { NodeId, Oid, RepoId } from "../../core/ids.ts"
import type { Rows } from "../log/table.ts"
import type { Replicas } from "../network/replicas.ts"
import { namespacesOf } from "../views/repositories.ts"
import { type Holder, holders, signedAt } from "../views/transactions.ts"
import { fetchRepository } from "../fetch/fetch.ts"
import { takeInSigned } from "../write/other-writers.ts"
import type { Writer } from "../write/writer.ts"
import { fullNamespaceRefs, topLevelRefs } from "./git-refs.ts"
import type { Registry } from "./registry.ts"
import { statusOf } from "./open-repository.ts"

const listRefs = Effect.fnUntraced(function* (registry: Registry, repo: RepoId, wanted: readonly string[]) {
  const { row } = yield* registry.open(repo)
  const { rows } = registry.log
  const prefixes = wanted.length === 0 ? [""] : wanted
  const found: (readonly [string, Oid])[] = []
  // A fetch asks for no ref outside the namespaces but this one.
  const isForFetch = prefixes.every((prefix) => prefix === identityRef || prefix.startsWith(namespacesPrefix))
  const top = new Map(isForFetch ? [[identityRef, row.current]] : yield* topLevelRefs(rows, row))
  for (const [name, written] of top) {
    const target = typeof written === "object" ? top.get(written?.symbolic ?? "") : written
    if (typeof target === "string" && prefixes.some((prefix) => name.startsWith(prefix)))
      found.push([name, target])
  }
  for (const node of namespacesOf(row)) {
    const base = namespaced(node, "")
    const within = prefixes.some((prefix) => base.startsWith(prefix))
      ? [prefixes.includes(onlyRadicleRefs) ? radicleRefsPrefix : ""]
      : prefixes.filter((prefix) => prefix.startsWith(base)).map((prefix) => prefix.slice(base.length))
    for (const prefix of within)
      for (const ref of yield* fullNamespaceRefs(rows, row, node, prefix)) found.push(ref)
  }
  return new Map(found.sort(([a], [b]) => byteOrder(a, b)))
})

const heldBy = Effect.fnUntraced(function* (
  { log, store }: Registry,
  repo: RepoId,
  seed: NodeId,
  commit: Oid,
) {
  const sequence = yield* signedAt.get(log.rows, [repo, commit])
  // Commits from before the log began are known to Git alone.
  if (sequence === undefined && (yield* store.repository(repo).info([commit]))[0] === undefined) return false
  const isNews = (rows: Rows) =>
    Effect.map(holders.get(rows, [repo, seed]), (known) => (sequence ?? 0) > (known?.signedSequence ?? -1))
  if (!(yield* isNews(log.rows))) return false
  return yield* log.transact(
    (transaction) =>
      Effect.tap(isNews(transaction.rows), (still) =>
        still ? transaction.emit({ _tag: "SeedSynced", repo, seed, commit }) : Effect.void,
      ),
    { sync: false },
  )
})

export const makeReplicas = (registry: Registry, writer: Writer): Replicas => ({
  list: Effect.map(
    Effect.suspend(() => registry.all(false)),
    (rows) => rows.map(statusOf),
  ),
  status: (repo) => Effect.map(registry.find(repo), (found) => found && statusOf(found.row)),
  takeInOwn: (repo) => takeInSigned(registry, writer, repo, registry.signer.id),
  onUpdate: (listener) => void registry.listeners.push(listener),
  listRefs: (repo, prefixes) => listRefs(registry, repo, prefixes),
  pack: (repo, request) => registry.store.repository(repo).pack(request),
  fetch: (repo, remote, plan) => fetchRepository(registry, repo, remote, plan),
  heldBy: (repo, seed, commit) => heldBy(registry, repo, seed, commit),
  holders: (repo) =>
    Effect.map(holders.entries(registry.log.rows, [repo]), (found) => new Map(found as [NodeId, Holder][])),
})
