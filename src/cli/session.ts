/**
 * How commands reach the engine. When no node runs, a command has the home to itself and others wait, so each of
 * these is brief: editors, prompts and long output come before or after.
 */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { AttachOptions } from "../api/node.ts"
import { KeyUnavailable, NetworkUnavailable, type SapwoodError } from "../core/errors.ts"
import type { RepoId } from "../core/ids.ts"
import { type AttachedNode, attachNode, type Repo } from "../effect.ts"
import { readWantsHints } from "../node/home/config.ts"
import { home, homeKey, homeOptions, signingOptions, storagePath } from "./environment.ts"
import { askGit, inStorage } from "./git/run-git.ts"
import { repoOrCurrent } from "./git/working-copy.ts"
import { isOnline, isStandIn, makeWaySignal } from "./stand-in.ts"
import { discardDrafts } from "./terminal/editor.ts"
import { done, hint, print, tell, warn } from "./terminal/output.ts"
import { waiting } from "./terminal/progress.ts"
import { ask, canPrompt } from "./terminal/prompt.ts"
import { dim } from "./terminal/style.ts"
import { counted } from "./terminal/words.ts"

type Use<Parameters extends unknown[], A, E> = (...parameters: Parameters) => Effect.Effect<A, E>

export const defaultTimeoutMs = 9000

const attached = <A, E>(options: AttachOptions, use: Use<[AttachedNode], A, E>) =>
  Effect.scoped(
    Effect.flatMap(attachNode(options), (node) => {
      if (node.owner === null) node.notices.forEach(warn)
      return use(node)
    }),
  )

/** For whatever needs no signature. */
export const withNode = <A, E>(use: Use<[AttachedNode], A, E>): Effect.Effect<A, E | SapwoodError> =>
  Effect.suspend(() => attached(homeOptions(), use))

export const whenRunning = (node: AttachedNode): Effect.Effect<void, NetworkUnavailable> =>
  !isOnline(node)
    ? new NetworkUnavailable({
        message: "This needs the network, and your node is stopped. Run `rad node start`.",
      })
    : Effect.void

export const withRunningNode = <A, E>(use: Use<[AttachedNode], A, E>): Effect.Effect<A, E | SapwoodError> =>
  withNode((node) => Effect.flatMap(whenRunning(node), () => use(node)))

/** Asks until the answer unlocks the key. */
export const askPassphrase = Effect.fnUntraced(function* (
  otherwise: string = "set RAD_PASSPHRASE to unlock your key",
): Effect.fn.Return<string, SapwoodError> {
  const key = yield* homeKey
  for (let tries = 1; ; tries++) {
    const passphrase = yield* ask({ label: "Passphrase:", otherwise, isSecret: true })
    const unlocked = yield* Effect.result(key.unlock(passphrase))
    if (Result.isSuccess(unlocked)) return passphrase
    if (tries === 3) return yield* unlocked.failure
    tell("  That is not the passphrase.")
  }
})

export interface Announcing {
  readonly noAnnounce?: boolean
  readonly quiet?: boolean
  readonly json?: boolean
  /** Standard output holds a bare id, for a script to read. */
  readonly printsId?: boolean
}

const [askingPauseMs, askingsMax] = [50, 200]

/** Has `rad web` give the home up for a moment, if it stands in for the node. Says whether it did. */
export const reclaimHome = Effect.fnUntraced(function* (): Effect.fn.Return<boolean, SapwoodError> {
  for (let askings = 0; askings < askingsMax; askings++) {
    const { owner } = yield* withNode(Effect.succeed)
    if (owner === null || !isStandIn(owner)) return askings > 0
    process.kill(owner.pid, makeWaySignal)
    yield* Effect.sleep(askingPauseMs)
  }
  return false
})

const isLocked = (outcome: Result.Result<unknown, unknown>): boolean =>
  Result.isFailure(outcome) && (outcome.failure as SapwoodError)._tag === "KeyUnavailable"

/** `rad web` may have been started with no means to sign, where this command has one. */
const trySigning = Effect.fnUntraced(function* <A, E>(
  options: AttachOptions,
  use: Use<[AttachedNode], A, E>,
) {
  const first = yield* Effect.result(attached(options, use))
  const mayDoBetter = isLocked(first) && (options.passphrase ?? options.agentSocket) !== undefined
  return mayDoBetter && (yield* reclaimHome()) ? yield* Effect.result(attached(options, use)) : first
})

/** For writes. If neither a running node, the environment nor ssh-agent can sign, it asks for the passphrase. */
export const withSigner = Effect.fnUntraced(function* <A, E>(
  use: Use<[AttachedNode], A, E>,
  { noAnnounce = false }: Announcing = {},
): Effect.fn.Return<A, E | SapwoodError> {
  const options = { ...(yield* signingOptions), announce: !noAnnounce }
  const first = yield* trySigning(options, use)
  if (!isLocked(first) || options.passphrase || !(yield* homeKey).isEncrypted)
    return yield* Effect.fromResult(first)
  if (!canPrompt())
    return yield* new KeyUnavailable({
      message:
        "Your key is locked. Add it to ssh-agent with `rad auth`, set RAD_PASSPHRASE, or run `rad node start`.",
    })
  return yield* Effect.fromResult(yield* trySigning({ ...options, passphrase: yield* askPassphrase() }, use))
})

export interface InRepo {
  /** The default is that of the working copy. */
  readonly repo?: RepoId | undefined
}

const inRepo =
  <A, E>(id: RepoId, use: Use<[Repo, AttachedNode], A, E>) =>
  (node: AttachedNode) =>
    Effect.flatMap(node.repos.get(id), (repo) => use(repo, node))

export const readRepo = <A, E>(
  { repo }: InRepo,
  use: Use<[Repo, AttachedNode], A, E>,
): Effect.Effect<A, E | SapwoodError> =>
  Effect.flatMap(repoOrCurrent(repo), (id) => withNode(inRepo(id, use)))

interface Telling {
  readonly quiet?: boolean
  readonly hints?: boolean
  /** Whether standard output is for people, and so may hold more than the result. */
  readonly mayPrint?: boolean
}

export const tellingOf = ({ quiet = false, json, printsId }: Announcing): Telling => ({
  quiet,
  mayPrint: !json && !printsId,
})

/** Editors learn that a write stayed here from the first three words, on standard output, whatever `cli.hints` is. */
export const sayStopped = Effect.fnUntraced(function* (
  { quiet = false, hints = false, mayPrint = false }: Telling,
  remedy: string = "Others get this after `rad node start`.",
): Effect.fn.Return<void> {
  if (quiet) return
  const notice = `Node is stopped. ${remedy}`
  if (mayPrint) print(dim(notice))
  else if (hints || process.env.RAD_HINT !== undefined || (yield* readWantsHints(home().root))) hint(notice)
})

/** What becomes of refs that no seed holds. A node offers only what it seeds. */
export const outlookFor = Effect.fnUntraced(function* (
  repos: readonly Repo[],
  { policies }: AttachedNode,
  toWatch: string,
): Effect.fn.Return<string> {
  for (const { id } of repos)
    if ((yield* Effect.orElseSucceed(policies.of(id), () => undefined)) === "block")
      return `You do not seed the repository, so nobody can fetch from you. Run \`rad seed ${id}\`.`
  return `Your node keeps trying; ${toWatch}.`
})

/** Waits a moment for a seed to take a write, and says how it went. The write stands whatever happens here. */
export const spread = Effect.fnUntraced(function* (
  repos: Repo | readonly Repo[],
  node: AttachedNode,
  telling: Telling,
): Effect.fn.Return<void> {
  if (!isOnline(node)) return yield* sayStopped(telling)
  const announcing = Effect.forEach(
    [repos].flat(),
    (repo) => repo.announce({ replicas: 1, timeoutMs: defaultTimeoutMs }),
    { concurrency: "unbounded" },
  )
  const outcome = yield* Effect.result(waiting("Waiting for a seed to take it", announcing))
  if (telling.quiet) return
  if (Result.isFailure(outcome)) {
    const { _tag, message } = outcome.failure
    if (_tag === "NodeClosed") return yield* sayStopped(telling)
    if (_tag !== "NetworkUnavailable") return warn(`The write is stored, but was not announced. ${message}`)
    const remedy = `Process ${node.owner.pid} has your home open with no network. Others get this once it has one.`
    return yield* sayStopped(telling, remedy)
  }
  const holders = Math.min(
    ...outcome.success.map(
      (seeds) => seeds.filter(({ id, status }) => status === "synced" && id !== node.id).length,
    ),
  )
  if (holders > 0) return tell(done(`Synced with ${counted(holders, "seed")}`))
  hint(
    `No other node has this yet. ${yield* outlookFor([repos].flat(), node, "`rad tx` shows how far it got")}`,
  )
})

/** `use` writes, and says what it wrote. Then the network gets its chance. */
export const writeRepo = <A, E>(
  input: InRepo & Announcing,
  use: Use<[Repo, AttachedNode], A, E>,
): Effect.Effect<A, E | SapwoodError> => {
  const writeAndSpread = (repo: Repo, node: AttachedNode) =>
    Effect.tap(use(repo, node), () => {
      discardDrafts()
      return input.noAnnounce ? Effect.void : spread(repo, node, tellingOf(input))
    })
  return Effect.flatMap(repoOrCurrent(input.repo), (id) => withSigner(inRepo(id, writeAndSpread), input))
}

/** The engine knows ids and their prefixes. Any other revision expression is for Git to resolve in storage. */
export const idIn = <Given extends string | undefined>({ id }: Repo, given: Given): string | Given =>
  given === undefined || /^[0-9a-f]+$/i.test(given)
    ? given
    : (askGit(["rev-parse", "--verify", "--quiet", "--end-of-options", given], inStorage(storagePath(id))) ??
      given)
