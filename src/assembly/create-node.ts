/** Opens the ports of a node, and runs the engine on them. Every kind of node starts here. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { claim } from "../adapters/claim.ts"
import { storageFailure } from "../adapters/storage-failure.ts"
import type { CreateOptions, NodeCalls, PortOptions } from "../api/node.ts"
import { checkCreatingKeys } from "../api/opening-keys.ts"
import { InvalidInput, isSapwoodError, type SapwoodError } from "../core/errors.ts"
import { type EngineSettings, makeEngine } from "../engine/engine.ts"
import { EventLog } from "../ports/event-log.ts"
import { GitStore } from "../ports/git-store.ts"
import { BatchVerifier, Signer } from "../ports/signer.ts"
import { type NodeStorage, type StoragePart, StoreSettings } from "../ports/storage.ts"
import { checkedAlias, checkedSigner } from "./key-options.ts"
import { signerOf, withOwnerHidden } from "./owner.ts"
import type { Platform } from "./platform.ts"

type Opening<A> = Effect.Effect<A, SapwoodError, Scope.Scope>
type Ports = Context.Context<EventLog | GitStore | Signer>

const methodsOf = { log: ["write", "events", "row", "rowsAt", "rows"], git: ["repository", "workingCopy"] }

const openPart = Effect.fnUntraced(function* <Adapter extends object>(
  name: keyof NodeStorage,
  part: StoragePart<Adapter>,
): Effect.fn.Return<Adapter, SapwoodError, Scope.Scope> {
  const opening = (Effect.isEffect(part) ? part : Effect.succeed(part)) as Effect.Effect<
    Adapter,
    unknown,
    Scope.Scope
  >
  const adapter = yield* Effect.mapError(opening, (error) =>
    isSapwoodError(error) ? error : storageFailure(`open \`storage.${name}\``, error),
  )
  const lacking = methodsOf[name].find(
    (method) => typeof (adapter as Record<string, unknown> | undefined)?.[method] !== "function",
  )
  if (lacking === undefined) return adapter
  const what =
    name === "log" ? "an event log, such as `levelLog(database)`" : "a Git store, such as `diskGit(folder)`"
  return yield* new InvalidInput({ message: `\`storage.${name}\` has no \`${lacking}\`. Give ${what}.` })
})

const claimStorage = Effect.fnUntraced(function* (storage: NodeStorage, use: string) {
  if (![storage?.log, storage?.git].every((part) => typeof part === "object" && part !== null)) {
    return yield* new InvalidInput({
      message:
        "Give `storage`: `memoryStorage()`, `levelStorage(database)`, or `{ log, git }`. For a home on disk, use `openNode`.",
    })
  }
  yield* claim(storage.log, use)
  yield* claim(storage.git, use)
})

/** What a failed opening has opened is closed at once, so that the caller can try again. */
const allOrNothing = <A>(opening: Opening<A>): Opening<A> =>
  Effect.flatMap(Effect.flatMap(Effect.scope, Scope.fork), (scope) =>
    Effect.onExit(Scope.provide(opening, scope), (exit) =>
      exit._tag === "Success" ? Effect.void : Scope.close(scope, exit),
    ),
  )

/** Adds the Git store to a log and a signer that belong together. */
export const withGitStore = Effect.fnUntraced(function* (
  platform: Platform,
  { alias, git }: Pick<PortOptions, "alias" | "git">,
  parts: { log: EventLog["Service"]; signer: Signer["Service"]; git: NodeStorage["git"] },
): Effect.fn.Return<Ports, SapwoodError, Scope.Scope> {
  const user = { name: alias, email: `${alias}@${parts.signer.id}` }
  const settings = { user, git, workingCopy: yield* platform.workingCopies(git) }
  const store = yield* Effect.provideService(openPart("git", parts.git), StoreSettings, settings)
  return Context.make(EventLog, parts.log).pipe(
    Context.add(GitStore, store),
    Context.add(Signer, parts.signer),
  )
})

const openPortsFor = Effect.fnUntraced(function* (platform: Platform, options: PortOptions, use: string) {
  yield* checkCreatingKeys(options)
  const { storage, keySeed } = options
  yield* checkedAlias(options.alias)
  const given = yield* checkedSigner(options)
  yield* claimStorage(storage, use)
  const log = yield* openPart("log", storage.log)
  const signer = yield* signerOf(log, given, keySeed)
  return yield* withGitStore(platform, options, { log: withOwnerHidden(log), signer, git: storage.git })
})

/** For a caller that starts the node itself, on these ports or on others that wrap them. */
export const openPorts = (platform: Platform, options: PortOptions): Opening<Ports> =>
  allOrNothing(openPortsFor(platform, options, "ports"))

export const runEngine = Effect.fnUntraced(function* (
  platform: Platform,
  settings: EngineSettings,
  ports: Ports,
): Effect.fn.Return<NodeCalls<"effect">, SapwoodError, Scope.Scope> {
  const utcOffsetMinutes = (nowMs: number) => -new Date(nowMs).getTimezoneOffset()
  const services = Context.add(ports, BatchVerifier, yield* platform.batchVerifier)
  return yield* Effect.provideContext(makeEngine({ ...settings, utcOffsetMinutes }), services)
})

export const createNode = (platform: Platform, options: CreateOptions): Opening<NodeCalls<"effect">> =>
  allOrNothing(
    Effect.flatMap(openPortsFor(platform, options, "node"), (ports) => runEngine(platform, options, ports)),
  )
