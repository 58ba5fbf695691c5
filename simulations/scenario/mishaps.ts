/** Faults that strike at one moment, and mostly pass after `forMs`. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { checkRecovery } from "../checks/writes.ts"
import type { Machine } from "../world/machine.ts"
import type { FaultKind } from "../world/record.ts"
import type { Barrier } from "../world/wires.ts"
import type { World } from "../world/world.ts"
import type { Blow } from "./stage.ts"

export interface Mishap {
  readonly weight: number
  readonly hasSides?: true
  readonly takesDown?: true
  readonly run: (cue: Blow) => void
}

const jumpMaxMs = 10 * 60_000
const skewMinMs = -30 * 60_000
const skewMaxMs = 60 * 60_000
/** Two hours, a month and ten years. */
const leapsMs = [2, 24 * 30, 24 * 3650].map((hours) => hours * 3_600_000)
const flapCount = 4
const storageStepsMax = 12

/** Starts a machine that is down, and checks what it has kept. With a full disk it may not come up. */
export const revive = (world: World, machine: Machine): Effect.Effect<void, { message: string }> =>
  Effect.suspend(() =>
    machine.life ? Effect.void : Effect.andThen(machine.start, checkRecovery(world, machine)),
  )

/** The same, but one that is starting or closing is let finish first. */
export const bringUp = Effect.fnUntraced(function* (
  world: World,
  machine: Machine,
): Effect.fn.Return<void, { message: string }> {
  for (yield* revive(world, machine); machine.life?.node === undefined; yield* revive(world, machine))
    yield* Effect.sleep(10)
})

const setRight = (machine: Machine): void => {
  if (machine.skewMs > skewMaxMs) machine.skewMs = 0
}

/** Ends every fault of the wires and the disks. Clocks stay as they are, unless they are too far ahead to be heard. */
export const endFaults = (world: World): void => {
  world.healings++
  world.record.tell("phase", [], "all faults end")
  world.wires.heal()
  world.machines.forEach(setRight)
  for (const { disk } of world.machines)
    Object.assign(disk, { isFull: false, fuse: undefined, tamper: undefined })
}

/** Healing calls it off. */
const later = ({ world }: Blow, delayMs: number, act: () => void): void => {
  const { healings } = world
  world.timeline.after(delayMs, () => world.healings === healings && act())
}

const reviveLater = (cue: Blow): void =>
  later(cue, cue.forMs, () => cue.world.spawn(revive(cue.world, cue.machine)))

const tell = ({ world, machine }: Blow, text: string): void =>
  world.record.tell("fault", [machine.name], text)

/** Keeps `side` from the rest until the function that it gives is called. */
export const split = (world: World, side: readonly Machine[], kind: FaultKind): (() => void) => {
  const inside = new Set(side)
  const isOneWay = kind === "oneWayPartition"
  const barrier: Barrier = (from, to) =>
    inside.has(from) !== inside.has(to) && (!isOneWay || inside.has(from))
  const names = [...inside].map(({ name }) => name)
  const listed = `${names.slice(0, 8).join(", ")}${names.length > 8 ? ` and ${names.length - 8} more` : ""}`
  const lift = world.wires.raise(barrier)
  world.record.faults[kind]++
  world.record.tell(
    "split",
    names,
    isOneWay ? `nothing gets out from ${listed}` : `a partition cuts off ${listed}`,
  )
  return () => {
    world.record.tell("mended", names, `the partition around ${listed} ends`)
    lift()
  }
}

const partition = (kind: FaultKind, count = 1): Mishap => ({
  weight: count > 1 ? 1 : 2,
  hasSides: true,
  run: (cue) => {
    const periodMs = cue.forMs / (2 * count - 1)
    for (let flap = 0; flap < count; flap++)
      later(cue, 2 * flap * periodMs, () =>
        later(cue, periodMs, split(cue.world, [cue.machine, ...cue.others], kind)),
      )
  },
})

const onLink = (act: (cue: Blow, peer: Machine) => void): Mishap => ({
  weight: 2,
  run: (cue) => {
    const peers = cue.world.wires.peersOf(cue.machine)
    const peer = peers[cue.pick % peers.length]
    if (peer !== undefined) act(cue, peer)
  },
})

const crash = (power: boolean): Mishap => ({
  weight: power ? 2 : 1,
  takesDown: true,
  run: (cue) => {
    cue.machine.crash({ power })
    reviveLater(cue)
  },
})

export type MishapName =
  | "partition"
  | "partition.one-way"
  | "partition.flapping"
  | "link.cut"
  | "link.stall"
  | "crash.power"
  | "crash.process"
  | "crash.in-storage"
  | "disk.full"
  | "disk.rot"
  | "disk.rot-objects"
  | "clock.jump"
  | "clock.leap"
  | "leave"

export const mishaps: Readonly<Record<string, Mishap>> = {
  partition: partition("partition"),
  "partition.one-way": partition("oneWayPartition"),
  "partition.flapping": partition("flappingPartition", flapCount),
  "link.cut": onLink((cue, peer) => {
    tell(cue, `${cue.machine.name} loses its connection to ${peer.name}`)
    cue.world.wires.cut(cue.machine, peer)
  }),
  "link.stall": onLink((cue, peer) => {
    const { wires, record } = cue.world
    record.faults.stall++
    tell(cue, `the link from ${cue.machine.name} to ${peer.name} stalls for ${cue.forMs} ms`)
    later(
      cue,
      cue.forMs,
      wires.raise((from, to) => from === cue.machine && to === peer),
    )
  }),
  "crash.power": crash(true),
  "crash.process": crash(false),
  "crash.in-storage": {
    weight: 4,
    takesDown: true,
    run: (cue) => {
      const blow = (where: string) => {
        cue.machine.crash({ power: cue.pick < 75, where })
        reviveLater(cue)
      }
      cue.machine.disk.fuse = { steps: cue.pick % storageStepsMax, blow }
    },
  },
  "disk.full": {
    weight: 3,
    run: (cue) => {
      const { disk, name } = cue.machine
      const blow = (where: string) => {
        disk.isFull = true
        tell(cue, `${name}'s disk is full for ${cue.forMs} ms, from ${where}`)
        later(cue, cue.forMs, () => (disk.isFull = false))
      }
      disk.fuse = { steps: cue.pick % storageStepsMax, blow }
    },
  },
  "disk.rot": {
    weight: 2,
    run: (cue) => {
      const where = cue.machine.disk.rot(cue.pick % 2 === 0)
      if (where === undefined) return
      cue.world.record.faults.flippedBit++
      tell(cue, `a bit flips in ${where} of ${cue.machine.name}'s log`)
    },
  },
  "disk.rot-objects": {
    weight: 1,
    run: (cue) => {
      const { machine, dice, world } = cue
      const flipped = (bytes: Uint8Array) => {
        const at = dice.between(0, bytes.length - 1)
        world.record.faults.flippedBit++
        return bytes.with(at, (bytes[at] ?? 0) ^ (1 << dice.between(0, 7)))
      }
      machine.disk.tamper = (pack) =>
        Stream.fromEffect(Effect.map(Stream.runCollect(pack), (all) => flipped(Buffer.concat(all))))
      tell(cue, `a bit flips in each pack that ${machine.name} reads for ${cue.forMs} ms`)
      later(cue, cue.forMs, () => (machine.disk.tamper = undefined))
    },
  },
  "clock.leap": {
    weight: 1,
    run: (cue) => {
      const { machine, world } = cue
      if (machine.skewMs > skewMaxMs) return
      const leapMs = leapsMs[cue.pick % leapsMs.length] ?? 0
      machine.skewMs += leapMs
      machine.hasLeapt = true
      world.record.faults.clockLeap++
      tell(cue, `${machine.name}'s clock leaps ahead by ${leapMs} ms for ${cue.forMs} ms`)
      later(cue, cue.forMs, () => setRight(machine))
    },
  },
  "clock.jump": {
    weight: 2,
    run: (cue) => {
      const { machine } = cue
      const before = machine.skewMs
      machine.skewMs = Math.max(skewMinMs, before - cue.dice.between(1, jumpMaxMs))
      cue.world.record.faults.clockJump++
      tell(cue, `${machine.name}'s clock jumps back by ${before - machine.skewMs} ms`)
    },
  },
  leave: {
    takesDown: true,
    weight: 1,
    run: (cue) => cue.world.spawn(Effect.map(cue.machine.stop, () => reviveLater(cue))),
  },
} satisfies Record<MishapName, Mishap>
