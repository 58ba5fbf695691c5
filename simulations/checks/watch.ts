/** The laws that hold at every moment. They are judged from outside, by what a node logs and what it sends. */
import type * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { parseCommit } from "../../src/core/git/commit.ts"
import { audienceOf, type Doc, parseDoc } from "../../src/core/identity/doc.ts"
import { type Did, type NodeId, type Oid, publicKeyOf, type RepoId, repoIdOid } from "../../src/core/ids.ts"
import { decodeMessage } from "../../src/core/wire/message.ts"
import type { Event } from "../../src/engine/events.ts"
import type { EventOf } from "../../src/engine/views/events.ts"
import { unseal } from "../../src/engine/log/checked-log.ts"
import type { LogBatch } from "../../src/ports/event-log.ts"
import { announcementIn, isRefsAnnouncementBy } from "../world/frames.ts"
import type { Machine } from "../world/machine.ts"
import { patrol, type Patrolled } from "./authority.ts"
import { short } from "./state.ts"

/** One node's copy of a repository, as its log tells it. */
export interface Copy {
  readonly namespaces: ReadonlyMap<NodeId, Oid>
  readonly doc: Doc
  /** When each node that has lost sight of it did so. */
  readonly shutOutAtMs: ReadonlyMap<Did, number>
}

interface World extends Patrolled {
  readonly machines: readonly Machine[]
  machineOf(id: NodeId): Machine | undefined
  nameOf(id: NodeId): string
  spawn(work: Effect.Effect<unknown, unknown>): void
}

interface Ledger {
  copies: ReadonlyMap<RepoId, Copy>
  synced: ReadonlyMap<RepoId, Copy>
  /** Signed refs that have reached the disk, and those that have only been written. */
  readonly durable: Set<Oid>
  written: Oid[]
  /** The timestamp of its last announcement of refs, by peer and repository. Peers ignore an older one. */
  readonly stamped: Map<string, number>
}

/** What was decided just before a node was shut out may still be on its way to the wire. */
const shutOutGraceMs = 1000
const watchedEvent = /"_tag":"(RepositoryAdded|RepositoryRemoved|IdentityMoved|RefsSigned|CanonicalDecided)"/

export class Watch {
  /** Rises whenever a copy changes. */
  version = 0
  readonly #world: World
  readonly #ledgers = new Map<Machine, Ledger>()
  /** The signed refs that their owners really made. */
  readonly #genuine = new Map<Oid, NodeId>()
  /** The repositories that have been private from the start, with everyone who was ever let in. */
  readonly #insiders = new Map<RepoId, Set<Did>>()

  constructor(world: World) {
    this.#world = world
  }

  copiesOf(machine: Machine): ReadonlyMap<RepoId, Copy> {
    return this.#ledgerOf(machine).copies
  }

  /** Whether `commit` is `tip` or behind it. */
  contains(tip: Oid, commit: Oid): boolean {
    const reached = new Set([tip])
    for (const oid of reached) {
      if (oid === commit) return true
      for (const parent of parseCommit(this.#world.objects.get(oid))?.parents ?? []) reached.add(parent)
    }
    return false
  }

  logged(machine: Machine, { events, sync }: LogBatch): void {
    const ledger = this.#ledgerOf(machine)
    const touchy = new Set<RepoId>()
    for (const [sequence, stored] of events) {
      const text = stored && unseal(sequence, stored)
      if (text === undefined) continue
      this.#world.record.trace(`${machine.name} logs`, text)
      if (!watchedEvent.test(text.slice(0, 80))) continue
      const { event } = JSON.parse(text) as { event: Event }
      // An old event, written again without its text.
      if ("document" in event && event.document === "") continue
      this.#note(machine, ledger, event)
      const isFromLiar =
        event._tag === "RefsSigned" && this.#world.machineOf(event.namespace)?.isHonest === false
      if (isFromLiar || event._tag === "IdentityMoved" || event._tag === "CanonicalDecided")
        touchy.add(event.repo)
    }
    for (const repo of machine.isHonest ? touchy : [])
      this.#world.timeline.after(0, () => this.#world.spawn(patrol(this.#world, machine, repo)))
    if (!sync) return
    ledger.synced = ledger.copies
    for (const commit of ledger.written.splice(0)) ledger.durable.add(commit)
  }

  lostPower(machine: Machine): void {
    const ledger = this.#ledgerOf(machine)
    ledger.copies = ledger.synced
    ledger.written = []
    this.version++
  }

  sent(from: Machine, to: Machine, frame: Buffer): void {
    const announcement = from.isHonest ? announcementIn(frame) : undefined
    if (announcement === undefined) return
    const { record, timeline } = this.#world
    const { copies, durable, stamped } = this.#ledgerOf(from)
    for (const [repo, { doc, shutOutAtMs }] of copies) {
      if (audienceOf(doc)?.includes(to.did) !== false || !announcement.includes(repoIdOid(repo), "hex"))
        continue
      if (timeline.now > (shutOutAtMs.get(to.did) ?? -Infinity) + shutOutGraceMs)
        record.violate("privacy", [from.name, to.name], `${from.name} told ${to.name} of the private ${repo}`)
    }
    if (!isRefsAnnouncementBy(announcement, publicKeyOf(from.id))) return
    const message = Result.getOrThrow(decodeMessage(announcement))
    if (message.type !== "announcement" || message.statement.type !== "refs") return
    const { repo, timestamp } = message.statement
    const subject = `${to.name} ${repo}`
    // A node that could not write to its disk may have forgotten its last timestamp.
    if (timestamp < (stamped.get(subject) ?? 0) && !from.disk.hasRefused)
      record.violate("timestamps-rise", [from.name], `${from.name} dated an announcement before its last one`)
    stamped.set(subject, timestamp)
    for (const [, commit] of message.statement.refs) {
      if (!durable.has(commit))
        record.violate(
          "durable-before-announced",
          [from.name],
          `${from.name} announced ${short(commit)} before it was on disk`,
        )
    }
  }

  #ledgerOf(machine: Machine): Ledger {
    const known = this.#ledgers.get(machine)
    if (known !== undefined) return known
    const ledger: Ledger = {
      copies: new Map(),
      synced: new Map(),
      durable: new Set(),
      written: [],
      stamped: new Map(),
    }
    this.#ledgers.set(machine, ledger)
    return ledger
  }

  #note(machine: Machine, ledger: Ledger, event: Event): void {
    const copies = new Map(ledger.copies)
    if (event._tag === "RepositoryRemoved") copies.delete(event.repo)
    if (event._tag === "RepositoryAdded" || event._tag === "IdentityMoved")
      copies.set(event.repo, this.#withDocument(machine, event.repo, copies.get(event.repo), event.document))
    if (event._tag === "RefsSigned") {
      const copy = copies.get(event.repo) as Copy
      const namespaces = new Map(copy.namespaces)
      if (event.commit === null) namespaces.delete(event.namespace)
      else {
        this.#judgeMove(machine, event, event.commit, namespaces.get(event.namespace))
        namespaces.set(event.namespace, event.commit)
        ledger.written.push(event.commit)
      }
      copies.set(event.repo, { ...copy, namespaces })
    }
    ledger.copies = copies
    this.version++
  }

  #withDocument(machine: Machine, repo: RepoId, before: Copy | undefined, text: string): Copy {
    const doc = Result.getOrThrow(parseDoc(text))
    const audience = audienceOf(doc)
    const isFounding =
      before === undefined && !this.#world.machines.some((other) => this.copiesOf(other).has(repo))
    if (isFounding && audience !== null) this.#insiders.set(repo, new Set(audience))
    if (audience === null) this.#insiders.delete(repo)
    if (before === undefined && this.#insiders.get(repo)?.has(machine.did) === false)
      this.#world.record.violate(
        "privacy",
        [machine.name],
        `${machine.name} has obtained the private ${repo}`,
      )
    for (const did of audience ?? []) this.#insiders.get(repo)?.add(did)

    const shutOutAtMs = new Map(before?.shutOutAtMs)
    if (before !== undefined && audience !== null) {
      for (const did of audienceOf(before.doc) ?? this.#world.machines.map((other) => other.did))
        if (!audience.includes(did)) shutOutAtMs.set(did, this.#world.timeline.now)
    }
    return { namespaces: before?.namespaces ?? new Map(), doc, shutOutAtMs }
  }

  #judgeMove(
    machine: Machine,
    { namespace, origin }: EventOf<"RefsSigned">,
    commit: Oid,
    before: Oid | undefined,
  ): void {
    if (namespace === machine.id && (origin === "local" || !machine.isHonest))
      this.#genuine.set(commit, namespace)
    if (!machine.isHonest) return
    const { record } = this.#world
    const what = `${this.#world.nameOf(namespace)}'s refs`
    if (this.#genuine.get(commit) !== namespace)
      record.violate(
        "signed",
        [machine.name],
        `${machine.name} took ${short(commit)} as ${what}, which their owner never made`,
      )
    if (before !== undefined && !this.contains(commit, before))
      record.violate(
        "never-back",
        [machine.name],
        `${machine.name} moved ${what} from ${short(before)} to ${short(commit)}, which does not follow it`,
      )
  }
}
