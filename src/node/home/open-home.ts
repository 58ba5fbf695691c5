/** Runs the engine on a real home. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { runEngine, withGitStore } from "../../assembly/create-node.ts"
import { aliasRule, checkedAlias, checkedSigner } from "../../assembly/key-options.ts"
import { nodePlatform } from "../abilities.ts"
import { diskGit } from "../git/store.ts"
import { adoptSigner } from "./adopt-signer.ts"
import { openSigner } from "../keys/home-signer.ts"
import { type LevelEventLog, openLevelEventLog } from "../level/event-log.ts"
import type { NodeCalls, NodeOptions } from "../../api/node.ts"
import { HomeLocked, InvalidInput, KeyUnavailable, type SapwoodError } from "../../core/errors.ts"
import { createConfig, readAlias } from "./config.ts"
import { findGit } from "../git/git-program.ts"
import { createHomeDirectories, homePaths, isHeartwoodRunning } from "./home.ts"
import { readHomeKey } from "../keys/key-file.ts"
import { hostedHome } from "./hosted-home.ts"
import { inheritFrom } from "./inherit.ts"

const noticesOf = ({ setAside, wasDeleted }: LevelEventLog): string[] => {
  if (setAside === undefined && !wasDeleted) return []
  return [
    `The event log was ${setAside === undefined ? "missing" : `damaged, and has been moved to ${setAside}`}. ` +
      "Repositories, issues and patches come back from Git. Seeding and following policies, the inbox, transactions, " +
      "known peers and the cursors of the changes feed could not be recovered: seed your repositories again.",
  ]
}

/** Checks all that it can before it writes, so that a refusal leaves the home as it was. */
const aliasFor = Effect.fnUntraced(function* (options: NodeOptions, mayCreate: boolean) {
  const { home } = options
  yield* findGit(options.git)
  if (!mayCreate && (yield* readHomeKey(home)) === undefined) {
    return yield* new KeyUnavailable({ message: `${home} has no key. Create one with \`rad auth\`.` })
  }
  const alias = options.alias ?? (yield* readAlias(home))
  if (alias === undefined)
    return yield* new InvalidInput({ message: `${home} has no config.json yet, so give ${aliasRule}.` })
  yield* checkedAlias(alias)
  // A node of ours that answered there would have been found before this.
  const isAtSocket = options.socket !== undefined && (yield* isHeartwoodRunning(home, options.socket))
  if (isAtSocket || (yield* isHeartwoodRunning(home))) {
    const message = `Heartwood's node is running in ${home}. Stop it first: two nodes cannot share a home.`
    return yield* new HomeLocked({ owner: "heartwood", message })
  }
  return alias
})

export const openHome = Effect.fnUntraced(function* (
  options: NodeOptions,
  mayCreate: boolean,
): Effect.fn.Return<NodeCalls<"effect">, SapwoodError, Scope.Scope> {
  const { home, passphrase, agentSocket, keyFile, keySeed: seed } = options
  const given = yield* checkedSigner(options)
  const alias = yield* aliasFor(options, mayCreate)
  const paths = homePaths(home)
  const signing = given
    ? adoptSigner(options, given)
    : openSigner({ home, passphrase, agentSocket, keyFile, seed, create: mayCreate })
  // The log comes first: its lock is the home's, and it refuses a newer format before anything is touched. It opens on
  // another thread, which has begun after one turn. A key that takes no writing and no unlocking is read meanwhile.
  const [log, readMeanwhile] = yield* Effect.all(
    [
      openLevelEventLog(paths.sapwood),
      mayCreate || passphrase || given ? Effect.undefined : Effect.andThen(Effect.yieldNow, signing),
    ],
    { concurrency: 2 },
  )
  yield* createHomeDirectories(home)
  const signer = readMeanwhile ?? (yield* signing)
  if (mayCreate) yield* createConfig(home, alias)
  const settings = {
    ...options,
    alias,
    notices: noticesOf(log),
    inherit: inheritFrom(home),
    hostedIn: hostedHome(paths, log),
  }
  const ports = yield* withGitStore(nodePlatform, settings, { log, signer, git: diskGit(paths.storage) })
  return yield* runEngine(nodePlatform, settings, ports)
})
