/** Puts the engine together from its ports. It is the same engine on a disk and in the simulator. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { withKeysChecked } from "../api/call-keys.ts"
import { handle } from "../api/handle.ts"
import type { Notification } from "../api/inbox.ts"
import { checked } from "../api/input.ts"
import type { CheckOptions, EngineOptions, NodeCalls } from "../api/node.ts"
import type { ToolCalls } from "../api/tools.ts"
import type { SapwoodError } from "../core/errors.ts"
import { didOf } from "../core/ids.ts"
import type { EventLog } from "../ports/event-log.ts"
import { GitStore } from "../ports/git-store.ts"
import { BatchVerifier, Signer, Verifier } from "../ports/signer.ts"
import { changeFeed, keepCursor, latestCursor } from "./calls/changes.ts"
import { check } from "./calls/check.ts"
import { makeInbox } from "./calls/inbox.ts"
import { boundToScope } from "./calls/lifetime.ts"
import { makeRepos } from "./calls/repo.ts"
import { makeTransactions } from "./calls/transactions.ts"
import { withWriteOptions } from "./calls/write-options.ts"
import type { TimeOptions } from "./caller.ts"
import type { NodeEvent } from "./events.ts"
import { hostingCalls } from "./hosting/calls.ts"
import { makeDiskMeter, withinQuota } from "./hosting/disk-meter.ts"
import { type Home, orNeedsHome, restoredNotice } from "./hosting/home.ts"
import { makeLog } from "./log/log.ts"
import { makeNetwork } from "./network/network.ts"
import { makeOrgs } from "./people/orgs.ts"
import { makeUsers } from "./people/users.ts"
import { makeRegistry } from "./repository/registry.ts"
import { isDamage, makeRepair } from "./repository/repair.ts"
import { makeReplicas } from "./repository/replicas.ts"
import { followOwnCommits } from "./tools/own-commits.ts"
import { makeTools } from "./tools/tools.ts"
import { watchOtherWriters } from "./write/other-writers.ts"
import { makeWriter } from "./write/writer.ts"
import { importedAt } from "./views/inbox.ts"

/** What a home held outside Git before it had a log. */
export interface Inheritance {
  readonly network: readonly NodeEvent[]
  readonly notifications: readonly Notification[]
  readonly notices: readonly string[]
}

export interface EngineSettings extends EngineOptions, TimeOptions {
  readonly alias: string
  readonly notices?: readonly string[]
  /** Run once in the life of a log. */
  readonly inherit?: Effect.Effect<Inheritance>
  readonly hostedIn?: Home
}

const damageNotice =
  "The event log was damaged, and has been repaired as far as it could be. Repositories, issues and patches come back " +
  "from Git. If seeding or following policies are missing, set them again."

const repairIntervalMs = 10_000

const checkedConfirmations = checked(Schema.Natural, "number of confirmations")

const start = Effect.fnUntraced(function* (
  settings: EngineSettings,
): Effect.fn.Return<NodeCalls<"effect">, SapwoodError, EventLog | GitStore | Signer | Scope.Scope> {
  const { alias, hostedIn: home, quota = {} } = settings
  if (quota?.totalBytes !== undefined) yield* orNeedsHome(home, "`quota.totalBytes`")
  const confirmations = yield* checkedConfirmations(settings.confirmations ?? 1)
  const [store, signer, verify] = [yield* GitStore, yield* Signer, yield* Verifier]
  const log = yield* makeLog
  const verifyBatch = yield* BatchVerifier
  const registry = yield* makeRegistry({
    log,
    store,
    signer,
    verify,
    verifyBatch,
    isRestored: home?.isRestored,
    listeners: [],
  })
  const repair = makeRepair(registry)
  const repairOrWarn = Effect.catch(repair.runIfDamaged, ({ message }) => Effect.logWarning(message))
  yield* Effect.addFinalizer(() => (log.damage.isOpen() ? Effect.ignore(log.rememberDamage) : Effect.void))
  yield* repairOrWarn
  yield* registry.recover
  const notices = [...(settings.notices ?? []), ...(home?.isRestored() ? [restoredNotice] : [])]
  if (settings.inherit !== undefined && (yield* importedAt.get(log.rows, ["home"])) === undefined) {
    const inherited = yield* settings.inherit
    yield* log.commit([
      ...inherited.network,
      { _tag: "HomeImported", notifications: inherited.notifications },
    ])
    notices.push(...inherited.notices)
  }
  for (const notice of notices) yield* Effect.logWarning(notice)

  const writer = yield* makeWriter(settings)
  const transactions = makeTransactions(registry, confirmations)
  const meter = home && makeDiskMeter(registry, home, quota?.totalBytes)
  const replicas = makeReplicas(registry, writer)
  const network = yield* makeNetwork({
    log,
    replicas: meter && quota?.totalBytes !== undefined ? withinQuota(replicas, meter) : replicas,
    alias,
    options: settings,
  })
  yield* watchOtherWriters(registry, writer)
  const ownCommits = followOwnCommits(registry, network.feed)
  const announce: typeof network.announce = (repo, options) =>
    Effect.andThen(ownCommits.tellWithheld(repo), network.announce(repo, options))
  const repos = makeRepos({ registry, writer, transactions }, { ...network, announce })

  const node: NodeCalls<"effect"> & { readonly tools: ToolCalls } = {
    ...network.api,
    ...hostingCalls({ registry, network, repos, quota, home, meter }),
    id: signer.id,
    did: didOf(signer.id),
    alias,
    notices,
    repos,
    users: makeUsers({ did: didOf(signer.id), alias }, repos, network.api),
    orgs: makeOrgs(didOf(signer.id), repos, transactions.api, log.rows),
    transactions: transactions.api,
    inbox: makeInbox(log),
    changes: (options) => changeFeed(registry, options),
    cursor: () =>
      registry.all(false).pipe(
        Effect.andThen(latestCursor(log.rows)),
        Effect.tap((cursor) => keepCursor(registry, cursor)),
      ),
    check: (options?: CheckOptions) => check(registry, options),
    rebuildViews: () => repair.run,
    tools: makeTools({ registry, writer, network, ownCommits }),
  }
  // Damage that gossip or a peer's fetch meets has no caller to repair it.
  yield* log.damage.await.pipe(
    Effect.andThen(repairOrWarn),
    Effect.andThen(Effect.sleep(repairIntervalMs)),
    Effect.forever,
    Effect.forkScoped,
  )
  return yield* boundToScope(
    withKeysChecked(withWriteOptions(handle({ kind: "node" }, node), log.rows)),
    repair.around,
  )
})

/** A start that meets damage in the log leaves a note of it, so the second one begins with the repair. */
export const makeEngine = (settings: EngineSettings): ReturnType<typeof start> =>
  Effect.flatMap(Effect.flatMap(Effect.scope, Scope.fork), (scope) =>
    Effect.catchIf(Scope.provide(start(settings), scope), isDamage, () =>
      Effect.andThen(
        Scope.close(scope, Exit.void),
        start({ ...settings, notices: [...(settings.notices ?? []), damageNotice] }),
      ),
    ),
  )
