/** Everything in one simulation. */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { ObjectPool } from "../../src/adapters/memory-git/repository.ts"
import type { Change } from "../../src/api/changes.ts"
import type { TransactionMessage } from "../../src/api/transactions.ts"
import { asBuffer } from "../../src/primitives/native/bytes.ts"
import type { NodeId, Oid, RepoId } from "../../src/core/ids.ts"
import { type Verify, verifySignature } from "../../src/core/signature.ts"
import type { LogBatch } from "../../src/ports/event-log.ts"
import { memoryNetwork } from "../../transports/memory/index.ts"
import { Confirmations } from "../checks/confirmations.ts"
import { makeOracle } from "../checks/copy.ts"
import { Watch } from "../checks/watch.ts"
import { Arrivals } from "./arrivals.ts"
import { Machine } from "./machine.ts"
import { RunRecord } from "./record.ts"
import { Stuck, Timeline } from "./timeline.ts"
import { Wires } from "./wires.ts"

/** A write that a node told its user was durable. */
export interface Receipt {
  readonly machine: Machine
  readonly repo: RepoId
  readonly transaction: string
  readonly messages: readonly TransactionMessage[]
}

/** Checks each signature once for all nodes. */
const sharedVerifier = (): Verify => {
  const valid = new Map<string, { signer: NodeId; message: Buffer }>()
  return (signer, message, signature) => {
    const key = asBuffer(signature).toString("latin1")
    const known = valid.get(key)
    if (known?.signer === signer && known.message.equals(message)) return true
    if (!verifySignature(signer, message, signature)) return false
    valid.set(key, { signer, message: Buffer.from(message) })
    return true
  }
}

export class World {
  readonly seed: number
  readonly timeline = new Timeline()
  readonly record: RunRecord
  readonly wires: Wires = new Wires(this)
  readonly watch: Watch = new Watch(this)
  readonly arrivals = new Arrivals(this.timeline)
  readonly objects: ObjectPool = new Map()
  readonly oracle = makeOracle(this)
  readonly confirmations: Confirmations = new Confirmations(this)
  /** Its links prove no id. Only impostors dial over it. */
  readonly insecureNetwork = memoryNetwork({ secure: false })
  /** What a reader of each node's feed has been given, where there is one. */
  readonly followed = new Map<Machine, readonly Change[]>()
  readonly verify = sharedVerifier()
  readonly machines: Machine[] = []
  readonly receipts: Receipt[] = []
  /** The objects whose ref a user has asked to delete, which may take acknowledged operations along. */
  readonly deleted = new Set<Oid>()
  /** How often all faults have been ended. */
  healings = 0
  readonly #byName = new Map<string, Machine>()
  readonly #byId = new Map<NodeId, Machine>()

  constructor(seed: number, onTrace?: (line: string) => void) {
    this.seed = seed
    this.record = new RunRecord(this.timeline, onTrace)
  }

  add(name: string): Machine {
    const machine = new Machine(this, name)
    this.machines.push(machine)
    this.#byName.set(name, machine)
    this.#byId.set(machine.id, machine)
    return machine
  }

  machineOf(id: NodeId): Machine | undefined {
    return this.#byId.get(id)
  }

  machineNamed(name: string): Machine | undefined {
    return this.#byName.get(name)
  }

  nameOf(id: NodeId): string {
    return this.#byId.get(id)?.name ?? id
  }

  /** A machine has written to its log. */
  logged(machine: Machine, batch: LogBatch): void {
    this.watch.logged(machine, batch)
    if (batch.sync && machine.isHonest) this.arrivals.note(machine, this.watch.copiesOf(machine))
  }

  /** Starts work that nobody waits for. It may fail, but a defect in it breaks a law. */
  spawn(work: Effect.Effect<unknown, unknown>): void {
    this.timeline.fork(work).addObserver((exit) => {
      if (Exit.isFailure(exit) && Cause.hasDies(exit.cause)) this.#blame(exit.cause)
    })
  }

  /** Runs until `main` ends or a law is broken. */
  async run(main: Effect.Effect<void, unknown>): Promise<void> {
    const ended = Effect.callback<void>((resume) => {
      this.timeline.fork(this.record.broken).addObserver(resume)
      this.timeline.fork(main).addObserver((exit) => {
        if (Exit.isFailure(exit)) this.#blame(exit.cause)
        resume(Effect.void)
      })
    })
    await this.timeline.run(ended).catch((error: unknown) => {
      if (!(error instanceof Stuck)) throw error
      this.record.violate("progress", [], error.message)
    })
  }

  #blame(cause: Cause.Cause<unknown>): void {
    this.record.violate("no-defect", [], String(Cause.squash(cause)))
  }
}
