/** One simulated computer. It outlives the nodes that run on it, one life after another. */
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Logger from "effect/Logger"
import * as Random from "effect/Random"
import * as Scope from "effect/Scope"
import { signerFromSeed } from "../../src/adapters/memory-signer.ts"
import type { EngineOptions, NodeCalls } from "../../src/api/node.ts"
import type { Repo } from "../../src/api/repos.ts"
import { NodeClosed, type SapwoodError } from "../../src/core/errors.ts"
import { type Did, didOf, type NodeId, type RepoId } from "../../src/core/ids.ts"
import type { Verify } from "../../src/core/signature.ts"
import { makeEngine } from "../../src/engine/engine.ts"
import { EventLog, type LogBatch } from "../../src/ports/event-log.ts"
import { GitStore } from "../../src/ports/git-store.ts"
import { Signer, Verifier } from "../../src/ports/signer.ts"
import type { Transport } from "../../src/ports/transport.ts"
import type { MemoryNetwork } from "../../transports/memory/index.ts"
import { bytesFrom, makeDice } from "./dice.ts"
import { Disk } from "./disk.ts"
import type { Setting } from "./setting.ts"

export type Node = NodeCalls<"effect">

interface Life {
  readonly scope: Scope.Closeable
  readonly over: Deferred.Deferred<void>
  /** Set once the engine has started, and until it begins to close. */
  node: Node | undefined
  readonly repos: Map<RepoId, Repo<"effect">>
}

interface World extends Setting {
  readonly verify: Verify
  readonly wires: { readonly network: MemoryNetwork }
  readonly watch: { lostPower(machine: Machine): void }
  logged(machine: Machine, batch: LogBatch): void
}

export interface Crash {
  /** Whether the machine loses what was not synced, and its peers hear nothing. If not, only the process dies. */
  readonly power: boolean
  readonly where?: string
}

/** Where each machine has its working copy. */
export const workingCopyPath = "/work"

export const keySeedOf = (name: string): Buffer => bytesFrom("key", name)

export class Machine {
  readonly name: string
  readonly id: NodeId
  readonly did: Did
  readonly address: string
  readonly signer: Signer["Service"]
  readonly disk: Disk
  options: EngineOptions = {}
  /** No law binds one that is not. */
  isHonest = true
  skewMs = 0
  /** Whether its clock has ever been over an hour ahead. */
  hasLeapt = false
  /** A second network that it listens on. */
  alsoOn: MemoryNetwork | undefined
  life: Life | undefined

  readonly #world: World
  readonly #host: string
  readonly #random: Random.Random
  #sockets = Scope.makeUnsafe()

  constructor(world: World, name: string) {
    this.#world = world
    this.name = name
    this.signer = signerFromSeed(keySeedOf(name))
    this.id = this.signer.id
    this.did = didOf(this.id)
    this.#host = `${name}.invalid`
    this.address = `${this.id}@${this.#host}:8776`
    const user = { name, email: `${name}@${this.id}` }
    this.disk = new Disk(world.record, makeDice(world.seed, "disk", name), user, world.objects)
    this.disk.store.workingCopyAt(workingCopyPath)
    const { fraction, between } = makeDice(world.seed, "node", name)
    this.#random = { nextDoubleUnsafe: fraction, nextIntUnsafe: () => between(0, 2 ** 32) }
  }

  /** Runs calls on the node. They fail as `NodeClosed` if it is down, goes down meanwhile, or is past the life `only`. */
  use<A, E>(calls: (node: Node) => Effect.Effect<A, E>, only?: Life): Effect.Effect<A, E | NodeClosed> {
    return Effect.suspend((): Effect.Effect<A, E | NodeClosed> => {
      const { life } = this
      return life?.node === undefined || (only ?? life) !== life
        ? this.#down()
        : this.#during(life, calls(life.node))
    })
  }

  /** The same for one repository, whose handle is made once in a life. */
  useRepo<A, E>(
    id: RepoId,
    calls: (repo: Repo<"effect">, node: Node) => Effect.Effect<A, E>,
  ): Effect.Effect<A, E | SapwoodError> {
    return this.use((node): Effect.Effect<A, E | SapwoodError> => {
      const { repos } = this.life as Life
      const known = repos.get(id)
      if (known !== undefined) return calls(known, node)
      return Effect.flatMap(node.repos.get(id), (repo) => (repos.set(id, repo), calls(repo, node)))
    })
  }

  /** Does nothing if it is running. */
  readonly start: Effect.Effect<void, SapwoodError> = Effect.suspend(() => {
    if (this.life !== undefined) return Effect.void
    const life: Life = {
      scope: Scope.makeUnsafe(),
      over: Deferred.makeUnsafe(),
      node: undefined,
      repos: new Map(),
    }
    this.#closeSockets()
    this.life = life
    const settings = { ...this.options, alias: this.name, transports: this.#transports() }
    return this.#during(life, Effect.provideContext(makeEngine(settings), this.#services(life))).pipe(
      Effect.tapError(() => Effect.sync(() => this.#end(life))),
      Effect.map((node) => {
        life.node = node
        this.#world.record.tell("up", [this.name], `${this.name} starts`)
      }),
    )
  })

  /** Closes the node in good order. */
  readonly stop: Effect.Effect<void> = Effect.suspend(() => {
    const { life } = this
    if (life?.node === undefined) return Effect.void
    life.node = undefined
    this.#world.record.faults.leave++
    this.#world.record.tell("down", [this.name], `${this.name} leaves`)
    const closed = Effect.provideContext(Scope.close(life.scope, Exit.void), this.#services(life))
    return Effect.ignore(
      Effect.map(this.#during(life, closed), () => (this.#end(life), this.#closeSockets())),
    )
  })

  /** No finalizer runs. The node's fibers are left where they stand, cut off from the disk, the wires and the clock. */
  crash({ power, where }: Crash): void {
    const { record, watch, timeline } = this.#world
    if (this.life === undefined) return
    this.#end(this.life)
    record.faults[where === undefined ? "crash" : "crashInStorage"]++
    record.tell(
      "down",
      [this.name],
      `${this.name} ${power ? "loses power" : "is killed"}${where ? ` ${where}` : ""}`,
    )
    if (power) {
      this.disk.cutPower()
      watch.lostPower(this)
    } else timeline.after(0, () => this.life === undefined && this.#closeSockets())
  }

  #down(): Effect.Effect<never, NodeClosed> {
    return Effect.fail(new NodeClosed({ message: `${this.name} is down.` }))
  }

  /** The work is detached, because a fiber that a crash has cut off can never be interrupted. */
  #during<A, E>(life: Life, work: Effect.Effect<A, E>): Effect.Effect<A, E | NodeClosed> {
    return Effect.callback((resume) => {
      const { fork } = this.#world.timeline
      const ending = fork(Effect.map(Deferred.await(life.over), () => resume(this.#down())))
      const working = fork(work)
      working.addObserver((exit) => {
        ending.interruptUnsafe()
        resume(this.life === life ? exit : this.#down())
      })
      return Effect.sync(() => working.interruptUnsafe())
    })
  }

  #end(life: Life): void {
    if (this.life !== life) return
    this.life = undefined
    this.disk.fuse = undefined
    this.#world.timeline.after(0, () => Deferred.doneUnsafe(life.over, Effect.void))
  }

  #closeSockets(): void {
    this.#world.timeline.fork(Scope.close(this.#sockets, Exit.void))
    this.#sockets = Scope.makeUnsafe()
  }

  /** Sockets belong to the machine, so that they can stay half open after a power cut. */
  #transports(): Transport[] {
    const on = (network: MemoryNetwork): Transport => {
      const inner = network.transport({ listen: `${this.#host}:8776`, host: this.#host })
      return { ...inner, start: (local) => Scope.provide(inner.start(local), this.#sockets) }
    }
    const listening = this.alsoOn ? [{ ...on(this.alsoOn), name: "other", nodeAt: () => undefined }] : []
    return [on(this.#world.wires.network), ...listening]
  }

  #services(life: Life): Context.Context<EventLog | GitStore | Signer | Scope.Scope> {
    const { timeline, record, verify } = this.#world
    const isOn = () => this.life === life
    const { log, store } = this.disk.ports({ isOn, onWritten: (batch) => this.#world.logged(this, batch) })
    const logger = Logger.make(({ logLevel, message, cause }) => {
      const text = `${this.name} logs: ${[message, ...Cause.prettyErrors(cause)].flat().join(" ")}`
      if (isOn() && logLevel === "Error" && this.isHonest) record.violate("no-defect", [this.name], text)
    })
    return Context.make(EventLog, log).pipe(
      Context.add(GitStore, store),
      Context.add(Signer, this.signer),
      Context.add(Scope.Scope, life.scope),
      Context.add(Verifier, verify),
      Context.add(
        Clock.Clock,
        timeline.clock(() => this.skewMs, isOn),
      ),
      Context.add(Random.Random, this.#random),
      Context.add(Logger.CurrentLoggers, new Set([logger])),
    )
  }
}
