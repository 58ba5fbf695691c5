/** Puts the engine together from its ports. It is the same engine on a disk and in the simulator. */
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import { withKeysChecked } from "../api/call-keys.ts"
import { handle } from "../api/handle.ts"
import type { Notification } from "../api/inbox.ts"
import { checked } from "../api/input.ts"
import type { EngineOptions, NodeCalls } from "../api/node.ts"
import type { SapwoodError } from "../core/errors.ts"
import { didOf } from "../core/ids.ts"
import { EventLog } from "../ports/event-log.ts"
import { GitStore } from "../ports/git-store.ts"
import { AsideVerifier, Signer, Verifier } from "../ports/signer.ts"
import { changeFeed, latestCursor } from "./calls/changes.ts"
import { check } from "./calls/check.ts"
import { makeInbox } from "./calls/inbox.ts"
import { boundToScope } from "./calls/lifetime.ts"
import { makeRepos } from "./calls/repo.ts"
import { makeTransactions } from "./calls/transactions.ts"
import type { TimeOptions } from "./caller.ts"
import type { Event } from "./events.ts"
import { makeJournal } from "./journal/journal.ts"
import { rebuildViews } from "./journal/rebuild.ts"
import { makeNetwork } from "./network/network.ts"
import { makeOrgs } from "./people/orgs.ts"
import { makeUsers } from "./people/users.ts"
import { makeRegistry } from "./repository/registry.ts"
import { makeReplicas } from "./repository/replicas.ts"
import { makeWriter } from "./repository/writer.ts"
import { importedAt } from "./views/inbox.ts"

/** What a home held outside Git before it had a log. */
export interface Inheritance {
  readonly network: readonly Event[]
  readonly notifications: readonly Notification[]
  readonly notices: readonly string[]
}

export interface EngineSettings extends EngineOptions, TimeOptions {
  readonly alias: string
  readonly notices?: readonly string[]
  /** Run once in the life of a log. */
  readonly inherit?: Effect.Effect<Inheritance>
}

const checkedConfirmations = checked(Schema.Natural, "number of confirmations")

export const makeEngine = Effect.fnUntraced(function* (
  settings: EngineSettings,
): Effect.fn.Return<NodeCalls<"effect">, SapwoodError, EventLog | GitStore | Signer | Scope.Scope> {
  const { alias } = settings
  const confirmations = yield* checkedConfirmations(settings.confirmations ?? 1)
  const [log, store, signer, verify] = [yield* EventLog, yield* GitStore, yield* Signer, yield* Verifier]
  const journal = yield* makeJournal
  const notices = [...(settings.notices ?? [])]
  if (settings.inherit !== undefined && (yield* importedAt.get(journal.rows, ["home"])) === undefined) {
    const inherited = yield* settings.inherit
    yield* journal.commit([
      ...inherited.network,
      { _tag: "HomeImported", notifications: inherited.notifications },
    ])
    notices.push(...inherited.notices)
  }
  for (const notice of notices) yield* Effect.logWarning(notice)

  const verifyAside = yield* AsideVerifier
  const registry = yield* makeRegistry({ journal, store, signer, verify, verifyAside, listeners: [] })
  const writer = yield* makeWriter(settings)
  const transactions = makeTransactions(registry, confirmations)
  const network = yield* makeNetwork({ journal, replicas: makeReplicas(registry), alias, options: settings })
  const repos = makeRepos({ registry, writer, transactions }, network)

  const node: NodeCalls<"effect"> = {
    ...network.api,
    id: signer.id,
    did: didOf(signer.id),
    alias,
    notices,
    repos,
    users: makeUsers({ did: didOf(signer.id), alias }, repos, network.api),
    orgs: makeOrgs(didOf(signer.id), repos, transactions.api),
    transactions: transactions.api,
    inbox: makeInbox(journal),
    changes: (options) => changeFeed(registry, options),
    cursor: () => Effect.andThen(registry.all(false), latestCursor(journal.rows)),
    check: () => check(registry, log),
    rebuildViews: () => Effect.map(rebuildViews(journal, log, { mend: true }), (mended) => mended.length),
  }
  return yield* boundToScope(withKeysChecked(handle({ kind: "node" }, node)))
})
