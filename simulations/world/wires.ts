/** The network between the machines. A wire keeps its frames in order, as TCP does, unless a fault says otherwise. */
import * as Effect from "effect/Effect"
import { asBuffer } from "../../src/primitives/native/bytes.ts"
import type { NodeId } from "../../src/core/ids.ts"
import { type MemoryNetwork, memoryNetwork, type Wire } from "../../transports/memory/index.ts"
import { type Dice, makeDice } from "./dice.ts"
import { announcementIn, isGitFrame } from "./frames.ts"
import type { Machine } from "./machine.ts"
import type { FaultKind } from "./record.ts"
import type { Setting } from "./setting.ts"
import { TrafficMeter } from "./traffic.ts"
import { byLink, fairWeatherOf, type Weather } from "./weather.ts"

/** Says from which machine to which nothing gets through. */
export type Barrier = (from: Machine, to: Machine) => boolean

interface World extends Setting {
  readonly watch: { sent(from: Machine, to: Machine, frame: Buffer): void }
  machineOf(id: NodeId): Machine | undefined
}

interface Line {
  readonly wire: Wire
  readonly from: Machine
  readonly to: Machine
  readonly dice: Dice
  /** Whether the lives of the two nodes that it joins go on. */
  readonly isSenderOn: () => boolean
  readonly isReceiverOn: () => boolean
  readonly held: Uint8Array[][]
  /** When it will have sent all that it has been given. */
  busyUntilMs: number
  /** When the last frame that arrives in parts is whole. */
  partsUntilMs: number
  lastArrivalMs: number
  /** The frames that arrive then. The reader gets them in one piece, as it would from a socket. */
  last: Uint8Array[]
}

const reorderMaxMs = 3000
/** What a socket takes before its writer has to wait. */
const sendBufferBytes = 64 * 1024
/** A frame that is longer than this on its way arrives in parts, as it would from a socket. */
const partIntervalMs = 5000

export class Wires {
  readonly network: MemoryNetwork
  meter = new TrafficMeter()

  #weather: Weather = {}
  #weatherBetween = byLink({})
  readonly #uplinkBusyUntilMs = new Map<Machine, number>()
  readonly #world: World
  readonly #barriers = new Set<Barrier>()
  /** The newest line from each machine to each other. */
  readonly #lines = new Map<Machine, Map<Machine, Line>>()
  readonly #holding = new Set<Line>()
  readonly #heard = new Map<Machine, Set<number>>()

  constructor(world: World) {
    this.#world = world
    this.network = memoryNetwork({
      mayConnect: (from, to) => this.#dial(from, to),
      intercept: (wire) => {
        const line = this.#lay(wire)
        return (bytes) => Effect.suspend(() => (this.#send(line, bytes), this.#roomOn(line)))
      },
    })
  }

  get weather(): Weather {
    return this.#weather
  }

  set weather(weather: Weather) {
    this.#weather = weather
    this.#weatherBetween = byLink(weather)
  }

  /** Frames wait at a barrier, and go on if their connection outlasts it. Gives a function that lifts it. */
  raise(barrier: Barrier): () => void {
    this.#barriers.add(barrier)
    return () => {
      this.#barriers.delete(barrier)
      this.#release()
    }
  }

  /** Lifts every barrier and ends all faults. Distance and bandwidth remain, and so does lasting weather. */
  heal(): void {
    if (!this.weather.lasting) this.weather = fairWeatherOf(this.weather)
    this.#barriers.clear()
    this.#release()
  }

  /** Those that it has ever been connected to. */
  peersOf(machine: Machine): Machine[] {
    return [...(this.#lines.get(machine)?.keys() ?? [])]
  }

  cut(from: Machine, to: Machine): void {
    const line = this.#lines.get(from)?.get(to)
    if (line === undefined) return
    this.#world.record.faults.lostConnection++
    this.#world.timeline.fork(line.wire.cut)
  }

  /** Sends a frame to each peer of a machine, behind its node's back. */
  inject(from: Machine, frame: Uint8Array): void {
    for (const line of this.#lines.get(from)?.values() ?? []) this.#send(line, frame)
  }

  #isBarred(from: Machine, to: Machine): boolean {
    for (const barrier of this.#barriers) if (barrier(from, to)) return true
    return false
  }

  #dial(fromId: NodeId, toId: NodeId): Effect.Effect<boolean> {
    const [from, to] = [this.#world.machineOf(fromId), this.#world.machineOf(toId)]
    if (from === undefined || to === undefined) return Effect.succeed(false)
    const answer = Effect.suspend(() =>
      this.#isBarred(from, to) || this.#isBarred(to, from)
        ? Effect.never
        : Effect.succeed(to.life !== undefined),
    )
    return Effect.delay(answer, 2 * (1 + (this.#weatherBetween(from.name, to.name).latencyMs ?? 0)))
  }

  #lay(wire: Wire): Line {
    const [from, to] = [wire.from, wire.to].map((id) => this.#world.machineOf(id)) as [Machine, Machine]
    const [sender, receiver, lines] = [from.life, to.life, this.#lines.get(from) ?? new Map<Machine, Line>()]
    const line: Line = {
      wire,
      from,
      to,
      held: [],
      busyUntilMs: 0,
      partsUntilMs: 0,
      lastArrivalMs: 0,
      last: [],
      dice: lines.get(to)?.dice ?? makeDice(this.#world.seed, "wire", from.name, to.name),
      isSenderOn: () => from.life === sender,
      isReceiverOn: () => to.life === receiver,
    }
    this.#lines.set(from, lines.set(to, line))
    return line
  }

  /** Frames leave one after another. Gives how long it is until this one has left. */
  #transmit(line: Line, sizeBytes: number, weather: Weather): number {
    const { bytesPerSecond = Infinity, uplinkBytesPerSecond = Infinity } = weather
    const { now } = this.#world.timeline
    const doneAtMs = (busyUntilMs: number, rate: number) =>
      Math.max(now, busyUntilMs) + (1000 * sizeBytes) / rate
    const uplinkDoneAtMs = doneAtMs(this.#uplinkBusyUntilMs.get(line.from) ?? 0, uplinkBytesPerSecond)
    this.#uplinkBusyUntilMs.set(line.from, uplinkDoneAtMs)
    line.busyUntilMs = Math.max(uplinkDoneAtMs, doneAtMs(line.busyUntilMs, bytesPerSecond))
    return Math.round(line.busyUntilMs - now)
  }

  /** Holds a writer back while its socket is full, so that gossip gets a turn between the frames of a large pack. */
  #roomOn({ from, to, busyUntilMs }: Line): Effect.Effect<void> {
    const { bytesPerSecond = Infinity, uplinkBytesPerSecond = Infinity } = this.#weatherBetween(
      from.name,
      to.name,
    )
    const bufferedMs = (1000 * sendBufferBytes) / Math.min(bytesPerSecond, uplinkBytesPerSecond)
    const waitMs = busyUntilMs - bufferedMs - this.#world.timeline.now
    return waitMs > 0 ? Effect.sleep(Math.ceil(waitMs)) : Effect.void
  }

  #send(line: Line, frame: Uint8Array): void {
    if (!line.isSenderOn()) return
    const { record, timeline, watch } = this.#world
    const weather = this.#weatherBetween(line.from.name, line.to.name)
    const { latencyMs = 0, jitterMs = 0 } = weather
    const strikes = (fault: keyof Weather & FaultKind) =>
      line.dice.chance(weather[fault] ?? 0) && ++record.faults[fault] > 0
    // It may pass other frames, but not land between the parts of one.
    const arrive = (delayMs: number) =>
      void timeline.after(delayMs, () =>
        timeline.now <= line.partsUntilMs ? this.#arriveInOrder(line, frame, 1) : this.#arrive(line, [frame]),
      )
    watch.sent(line.from, line.to, asBuffer(frame))
    this.meter.count(line.from.name, line.to.name, frame)
    record.traffic.bytes += frame.length
    if (!isGitFrame(frame)) record.traffic.messages++
    else if (strikes("lostInFetch")) return void timeline.after(0, () => timeline.fork(line.wire.cut))

    if (latencyMs > 0) record.faults.latency++
    if (jitterMs > 0) record.faults.jitter++
    const startsAtMs = Math.max(timeline.now, line.busyUntilMs)
    const delayMs =
      this.#transmit(line, frame.length, weather) +
      1 +
      latencyMs +
      (jitterMs > 0 ? line.dice.between(0, jitterMs) : 0)
    const announcement = announcementIn(frame)
    if (announcement !== undefined) {
      if (strikes("dropped")) return
      this.#count(line.to, announcement)
      if (strikes("duplicated")) arrive(delayMs + line.dice.between(1, reorderMaxMs))
      if (strikes("reordered")) return arrive(delayMs + line.dice.between(1, reorderMaxMs))
    }
    const onItsWayMs = line.busyUntilMs - startsAtMs
    const parts = Math.min(Math.ceil(onItsWayMs / partIntervalMs), frame.length)
    if (parts <= 1) return this.#arriveInOrder(line, frame, delayMs)
    const endOf = (part: number) => Math.floor((frame.length * part) / parts)
    for (let part = 1; part <= parts; part++) {
      const restMs = Math.floor((onItsWayMs * (parts - part)) / parts)
      this.#arriveInOrder(line, frame.subarray(endOf(part - 1), endOf(part)), delayMs - restMs)
    }
    line.partsUntilMs = line.lastArrivalMs
  }

  #arriveInOrder(line: Line, bytes: Uint8Array, delayMs: number): void {
    const { timeline } = this.#world
    if (timeline.now + delayMs <= line.lastArrivalMs) return void line.last.push(bytes)
    line.lastArrivalMs = timeline.now + delayMs
    const together = (line.last = [bytes])
    timeline.after(delayMs, () => this.#arrive(line, together))
  }

  /** Tells announcements apart by 30 bits of their signature, which keeps a large network's tally small. */
  #count(receiver: Machine, announcement: Buffer): void {
    const [heard, { traffic }] = [this.#heard.get(receiver) ?? new Set<number>(), this.#world.record]
    const before = heard.size
    this.#heard.set(receiver, heard.add(announcement.readInt32BE(2 + 32) >> 2))
    traffic.announcements++
    traffic.firstHearings += heard.size - before
  }

  #arrive(line: Line, frames: Uint8Array[]): void {
    if (!line.isReceiverOn()) return
    if (this.#isBarred(line.from, line.to)) {
      line.held.push(frames)
      this.#holding.add(line)
      return
    }
    const bytes = frames.length === 1 ? (frames[0] as Uint8Array) : Buffer.concat(frames.splice(0))
    this.#world.record.trace(`${line.from.name} > ${line.to.name}`, bytes)
    this.#world.timeline.fork(line.wire.deliver(bytes))
  }

  #release(): void {
    const lines = [...this.#holding]
    this.#holding.clear()
    for (const line of lines) for (const frames of line.held.splice(0)) this.#arrive(line, frames)
  }
}
