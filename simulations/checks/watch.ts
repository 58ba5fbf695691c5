/** The laws that hold at every moment. They are judged from outside, by what a node logs and what it sends. */
import type * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { mayLearnOf } from "../../property-tests/model/document.ts"
import { parseCommit } from "../../src/core/git/commit.ts"
import { audienceOf, parseDoc } from "../../src/core/identity/doc.ts"
import { type Did, type NodeId, type Oid, publicKeyOf, type RepoId, repoIdOid } from "../../src/core/ids.ts"
import { decodeMessage } from "../../src/core/wire/message.ts"
import type { Event } from "../../src/engine/events.ts"
import type { EventOf } from "../../src/engine/views/events.ts"
import { unseal } from "../../src/engine/log/checked-log.ts"
import type { LogBatch } from "../../src/ports/event-log.ts"
import { announcementIn, isRefsAnnouncementBy } from "../world/frames.ts"
import type { Machine } from "../world/machine.ts"
import type { Confirmations } from "./confirmations.ts"
import type { Copy } from "./copy.ts"
import { type Judged, patrol } from "./meaning.ts"
import { short } from "./state.ts"

interface World extends Judged {
  readonly confirmations: Confirmations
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
const watchedEvent =
  /"_tag":"(RepositoryAdded|RepositoryRemoved|IdentityMoved|RefsSigned|CanonicalDecided|WriteSubmitted|SeedSynced|NotificationsMarked)"/

export class Watch {
  /** Rises whenever a copy changes. */
  version = 0
  /** Announcements that their authors never signed. */
  readonly forgeries: Buffer[] = []
  readonly #world: World
  readonly #tidiers = new Set<Machine>()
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

  /** Whether it has been private from the start, and still is. */
  isSecret(repo: RepoId): boolean {
    return this.#insiders.has(repo)
  }

  /** Whether its user has marked or cleared notifications. */
  hasTidiedInbox(machine: Machine): boolean {
    return this.#tidiers.has(machine)
  }

  logged(machine: Machine, { events, sync }: LogBatch): void {
    const ledger = this.#ledgerOf(machine)
    const [before, noted] = [ledger.copies, [] as Event[]]
    for (const [sequence, stored] of events) {
      const text = stored && unseal(sequence, stored)
      if (text === undefined) continue
      this.#world.record.trace(`${machine.name} logs`, text)
      if (!watchedEvent.test(text.slice(0, 80))) continue
      const { event } = JSON.parse(text) as { event: Event }
      // An old event, written again without its text.
      if ("document" in event && event.document === "") continue
      this.#note(machine, ledger, event)
      noted.push(event)
    }
    if (machine.isHonest) this.#followUp(machine, before, noted)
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
    const announcement = announcementIn(frame)
    if (announcement === undefined) return
    const { record, confirmations } = this.#world
    if (from.isHonest) this.#judgeTelling(from, to, announcement)
    if (!isRefsAnnouncementBy(announcement, publicKeyOf(from.id))) return
    const message = Result.getOrThrow(decodeMessage(announcement))
    if (message.type !== "announcement" || message.statement.type !== "refs") return
    const { repo, timestamp } = message.statement
    confirmations.announced(from.id, repo, message.statement.refs)
    if (!from.isHonest) return
    const { durable, stamped } = this.#ledgerOf(from)
    const subject = `${to.name} ${repo}`
    // A node that could not write to its disk may have forgotten its last timestamp, and one from the future is given up.
    if (timestamp < (stamped.get(subject) ?? 0) && !from.disk.hasRefused && !from.hasLeapt)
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

  #judgeTelling(from: Machine, to: Machine, announcement: Buffer): void {
    const { record, timeline } = this.#world
    if (this.forgeries.some((forgery) => forgery.equals(announcement)))
      record.violate(
        "signed",
        [from.name],
        `${from.name} passed on an announcement that its author never signed`,
      )
    for (const [repo, { doc, shutOutAtMs }] of this.copiesOf(from)) {
      if (doc.visibility.type === "public" || !announcement.includes(repoIdOid(repo), "hex")) continue
      record.reached.privateAnnouncement++
      if (!mayLearnOf(doc, to.did) && timeline.now > (shutOutAtMs.get(to.did) ?? -Infinity) + shutOutGraceMs)
        record.violate("privacy", [from.name, to.name], `${from.name} told ${to.name} of the private ${repo}`)
    }
  }

  /** Looks at what a batch of events may have got wrong, once the node shows it. */
  #followUp(machine: Machine, before: Ledger["copies"], events: readonly Event[]): void {
    const [world, after] = [this.#world, this.copiesOf(machine)]
    const soon = (look: () => Effect.Effect<unknown, unknown>) =>
      world.timeline.after(0, () => world.spawn(look()))
    const writes = events.filter((event) => event._tag === "WriteSubmitted")
    for (const { repo, messages } of writes) {
      // A write that changed nothing is held by whoever holds what came before it.
      const base = messages.length > 0 ? before.get(repo)?.namespaces.get(machine.id) : undefined
      world.confirmations.submitted(machine, repo, messages, {
        base,
        after: writes.length > 1 ? undefined : after.get(repo),
      })
    }
    const isThorough = new Map<RepoId, boolean>()
    for (const event of events) {
      if (event._tag === "NotificationsMarked") this.#tidiers.add(machine)
      if (event._tag === "IdentityMoved" || event._tag === "CanonicalDecided")
        isThorough.set(event.repo, isThorough.get(event.repo) ?? false)
      if (event._tag === "RefsSigned" && world.machineOf(event.namespace)?.isHonest === false)
        isThorough.set(event.repo, true)
      const tip = event._tag === "SeedSynced" && after.get(event.repo)?.namespaces.get(machine.id)
      if (tip) soon(() => world.confirmations.patrol(machine, event.repo, event.seed, tip))
    }
    for (const [repo, isWhole] of isThorough) soon(() => patrol(world, machine, repo, isWhole))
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
    if (["WriteSubmitted", "SeedSynced", "NotificationsMarked"].includes(event._tag)) return
    const copies = new Map(ledger.copies)
    const held = "repo" in event ? copies.get(event.repo) : undefined
    if (event._tag === "CanonicalDecided" && held)
      copies.set(event.repo, { ...held, canonical: { ...held.canonical, [event.name]: event.target } })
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
      const [from, to] = [copy.namespaces.get(event.namespace), event.commit ?? undefined]
      const isOwnThere = event.origin === "fetch" && copy.namespaces.has(machine.id)
      const lastMove = { node: event.namespace, from, to, isOwnThere, earlier: copy.lastMove }
      copies.set(event.repo, { ...copy, namespaces, lastMove })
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
    return { namespaces: new Map(), canonical: {}, lastMove: undefined, ...before, doc, shutOutAtMs }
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
