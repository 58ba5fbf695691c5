/** A script is the shrinkable plan of a history. `tangle` turns it into signed commits. */
import fc from "fast-check"
import type { GitObject } from "../../src/core/git/object.ts"
import type { Oid } from "../../src/core/ids.ts"
import {
  epochSeconds,
  forge,
  type Forged,
  type Forgery,
  people,
  person,
  type Person,
  unknownId,
} from "./forge.ts"

const flaws = {
  none: () => ({}),
  "bad signature": () => ({ signer: person(5) }),
  "not JSON": ({ actions }) => ({ actions: [...actions, "{"] }),
  "unknown action": ({ actions }) => ({ actions: [...actions, { type: "frobnicate" }] }),
  "no resource": () => ({ resource: null }),
  "bad manifest": () => ({ files: { manifest: "{}" } }),
  "no action": () => ({ actions: [] }),
  unsigned: () => ({ rewrite: (commit) => commit.replace("gpgsig", "other") }),
} satisfies Record<string, (forgery: Forgery) => Partial<Forgery>>

export interface Step<Kind> {
  readonly actions: readonly Kind[]
  /** Whether it builds on all the tips, on one, on any sound operation, on the latest or on anything at all. */
  readonly after: "tips" | "tip" | "sound" | "latest" | "anything"
  /** A reckless step pays no heed to who may do what, or to whether its target exists. */
  readonly isReckless: boolean
  readonly flaw: keyof typeof flaws
  /** From a few values, so that times tie and run backwards. */
  readonly second: number
  /** Decides all the rest. */
  readonly dice: number
}

/** The first step makes the root. */
export type Script<Kind> = readonly Step<Kind>[]

const mostly = <A>(usual: A, times: number, others: readonly A[]) =>
  fc.constantFrom(...Array.from({ length: times }, () => usual), ...others)

const steps = <Kind>(kinds: fc.Arbitrary<Kind>, stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  fc.array(
    fc.noBias(
      fc.record({
        actions: fc.oneof(
          { weight: 5, arbitrary: fc.tuple(kinds) },
          { weight: 1, arbitrary: fc.array(kinds, { minLength: 2, maxLength: 3 }) },
        ),
        after: mostly<Step<Kind>["after"]>("tips", 8, [
          "tip",
          "tip",
          "tip",
          "sound",
          "sound",
          "sound",
          "latest",
          "anything",
        ]),
        isReckless: mostly(false, 4, [true]),
        flaw: mostly("none", 70, Object.keys(flaws) as (keyof typeof flaws)[]),
        second: fc.nat(5),
        dice: fc.noShrink(fc.nat()),
      }),
    ),
    { minLength: 1, maxLength: stepsMax, size: "max" },
  )

/** One in eight is a straight line, in which nothing is concurrent. */
export const scripts = <Kind>(kinds: fc.Arbitrary<Kind>, stepsMax: number): fc.Arbitrary<Script<Kind>> =>
  fc
    .tuple(steps(kinds, stepsMax), fc.noBias(mostly(false, 7, [true])))
    .map(([script, isStraight]) =>
      isStraight ? script.map((step) => ({ ...step, after: "latest" })) : script,
    )

/** Gives one of its arguments' items each time, the same ones for the same seed. */
export type Choose = <A>(options: readonly A[]) => A

export const chooser = (seed: number): Choose => {
  let state = seed
  return <A>(options: readonly A[]) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return options[Math.floor((state / 2 ** 32) * options.length)] as A
  }
}

/** Something that an earlier action made, and that a later one can name. */
export interface Made {
  readonly what: string
  readonly id: Oid
  readonly author: Person
  /** The revision or review that it belongs to. */
  readonly within?: Oid
  readonly document?: Document
}

export interface Document {
  readonly blob: GitObject
  readonly delegates: readonly Person[]
}

export interface Scene {
  readonly choose: Choose
  readonly isReckless: boolean
  /** What the step knows of, oldest first. */
  readonly known: (what: string) => Made[]
  /** One of those, or for a reckless step perhaps something that never was. */
  readonly target: (what: string) => Made | undefined
  /** Settles the author, if no earlier action of the step has: one of these, unless the step is reckless. */
  readonly by: (allowed: readonly Person[]) => Person
}

export interface Move {
  readonly actions: readonly unknown[]
  readonly makes?: Omit<Made, "id" | "author">
  readonly forgery?: Partial<Forgery>
}

/** How to write the actions of one type. */
export interface Playbook<Kind> {
  readonly type: string
  /** What every operation starts from. */
  readonly stage: (choose: Choose) => { forgery: Partial<Forgery>; delegates: readonly Person[] }
  readonly root: (scene: Scene, kinds: readonly Kind[], delegates: readonly Person[]) => Move
  readonly move: (scene: Scene, kind: Kind, delegates: readonly Person[]) => Move
}

export interface History {
  readonly type: string
  readonly id: Oid
  /** Parents before children. */
  readonly operations: readonly Forged[]
  readonly made: readonly Made[]
}

/** The operations that no other one builds on. */
export const endsOf = (operations: readonly Forged[]): Oid[] =>
  operations.map(({ id }) => id).filter((id) => !operations.some(({ parents }) => parents.includes(id)))

const parentsFor = (
  after: Step<unknown>["after"],
  choose: Choose,
  sound: readonly Forged[],
  all: readonly Forged[],
): Oid[] => {
  if (all.length === 0) return []
  if (after === "tips") return endsOf(sound)
  if (after === "latest") return all.slice(-1).map(({ id }) => id)
  if (after === "tip") return [choose(endsOf(sound))]
  return after === "sound" ? [choose(sound).id] : [...new Set([choose(all).id, choose(all).id])]
}

/** It never asks the reducers, so it makes the same histories whatever they get wrong. */
export const tangle = <Kind>(
  playbook: Playbook<Kind>,
  script: Script<Kind>,
  rootSeconds = epochSeconds,
): History => {
  const operations: Forged[] = []
  const sound: Forged[] = []
  const made: Made[] = []
  const pasts = new Map<Oid, Set<Oid>>()
  for (const step of script) {
    const isRoot = operations.length === 0
    const choose = chooser(step.dice)
    const isReckless = step.isReckless && !isRoot
    const parents = parentsFor(step.after, choose, sound, operations)
    const past = new Set(parents.flatMap((parent) => [parent, ...(pasts.get(parent) ?? [])]))
    let author: Person | undefined
    const known = (what: string) => made.filter((it) => it.what === what && (isReckless || past.has(it.id)))
    const scene: Scene = {
      choose,
      isReckless,
      known,
      target: (what) => {
        const stray = { what, id: unknownId, author: choose(people), within: choose(made)?.id }
        const options = [...known(what), ...known(what).slice(-2)]
        return choose(isReckless ? [...options, stray] : options)
      },
      by: (allowed) => (author ??= choose(isReckless || allowed.length === 0 ? people : allowed)),
    }
    const { forgery: staged, delegates } = playbook.stage(choose)
    const moves = isRoot
      ? [playbook.root(scene, step.actions, delegates)]
      : step.actions.map((kind) => playbook.move(scene, kind, delegates))
    const forgery = moves.reduce<Forgery>(
      (sum, move) => ({ ...sum, ...move.forgery, actions: [...sum.actions, ...move.actions] }),
      {
        type: playbook.type,
        author: scene.by(people),
        actions: [],
        parents,
        seconds: isRoot ? rootSeconds : epochSeconds + step.second,
        ...staged,
      },
    )
    const flaw = isRoot ? "none" : step.flaw
    const operation = forge({ ...forgery, ...flaws[flaw](forgery) })
    if (pasts.has(operation.id)) continue
    pasts.set(operation.id, past)
    operations.push(operation)
    for (const { makes } of moves)
      if (makes) made.push({ ...makes, id: operation.id, author: forgery.author })
    const isSound =
      !isReckless &&
      flaw === "none" &&
      step.actions.length === 1 &&
      parents.every((id) => sound.some((other) => other.id === id))
    if (isRoot || isSound) sound.push(operation)
  }
  return { type: playbook.type, id: operations[0]?.id ?? unknownId, operations, made }
}
