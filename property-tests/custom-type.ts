/** The convergence suite of a user's own type of collaborative object. */
import { deepStrictEqual, fail, ok } from "node:assert"
import { inspect } from "node:util"
import * as Result from "effect/Result"
import fc from "fast-check"
import { encodeFor } from "../src/api/cob-encoding.ts"
import { reducerOf } from "../src/api/cob-reducer.ts"
import { decodeSnapshot, encodeSnapshot } from "../src/api/cob-snapshot.ts"
import type { CobDefinition, CobSnapshots, CobTurn } from "../src/api/cob-type.ts"
import type { Cob } from "../src/api/cobs.ts"
import { frontierAt } from "../src/core/cob/frontier.ts"
import { isReadableSchema } from "../src/api/foreign-schema.ts"
import { parseJson } from "../src/core/json/parse.ts"
import type { Repo } from "../src/index.ts"
import type { AcceptanceCase } from "./acceptance/acceptance-case.ts"
import { founding } from "./histories/project.ts"
import { type History, type Script, scripts, tangle } from "./histories/script.ts"
import { checkRace, races } from "./honest-races.ts"
import { batchesOf, schedules } from "./laws/delivery.ts"
import { law, type LawOptions } from "./laws/law.ts"
import { unlessAbsent } from "./laws/world.ts"
import { objectsOf, refsOf, withReplica } from "./replica.ts"

/** Some examples to draw from, or a fast-check arbitrary. */
type Samples<Action> = readonly Action[] | fc.Arbitrary<Action>

export interface CobSuiteOptions<Action> extends LawOptions {
  readonly actions: Samples<Action>
  /** The actions that make an object. The default is `actions`. */
  readonly root?: Samples<Action>
}

const arbitraryOf = <Action>(samples: Samples<Action>): fc.Arbitrary<Action> =>
  "generate" in samples ? samples : fc.constantFrom(...samples)

const snapshot = (value: unknown): string =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity })

/** Runs `body` and names what it used of the clock and of chance. It is synchronous, so no other code sees the change. */
const impuritiesIn = (body: () => void): string[] => {
  const used: string[] = []
  const [RealDate, random] = [Date, Math.random]
  globalThis.Date = new Proxy(RealDate, {
    get: (target, key): unknown =>
      key === "now" ? () => (used.push("Date.now()"), 0) : Reflect.get(target, key),
    construct: (target, given: unknown[], kind) => {
      if (given.length === 0) used.push("new Date()")
      return Reflect.construct(target, given, kind) as Date
    },
  })
  Math.random = () => (used.push("Math.random()"), 0)
  try {
    body()
  } finally {
    globalThis.Date = RealDate
    Math.random = random
  }
  return used
}

/** The same type, with a reducer that notes every breach of purity. A throw would only prune the operation. */
const watched = <State, Action, Input>(
  type: CobDefinition<State, Action, Input>,
  faults: string[],
): CobDefinition<State, Action, Input> => ({
  ...type,
  reduce: (state: State, action: Action, turn: CobTurn) => {
    const before = snapshot([state, action])
    const results: Result.Result<State, unknown>[] = []
    const attempt = () => results.push(Result.try(() => type.reduce(state, action, turn)))
    for (const use of impuritiesIn(() => [attempt(), attempt()])) faults.push(`it calls ${use}`)
    const [first, second] = results.map((result) => snapshot(Result.getOrElse(result, String)))
    if (snapshot([state, action]) !== before) faults.push(`it changes its arguments, which were ${before}`)
    if (first !== second) faults.push(`it gives ${first} and then ${second} for ${before}`)
    return Result.getOrThrow(results[0] ?? Result.fail("no result"))
  },
})

const throughSnapshot = <State>(
  settings: CobSnapshots<State>,
  { id, state }: Cob<State>,
): State | undefined => {
  const whole = {
    state: { value: state, unknown: 0 },
    frontier: frontierAt(id),
    turns: 1,
    pruned: 0,
    latest: [],
    documents: {},
  }
  const text = Result.getOrThrowWith(
    encodeSnapshot(settings, whole),
    (cause) => new Error(`It cannot be stored: ${cause}.`),
  )
  return decodeSnapshot(settings, text)?.state.value
}

/**
 * Laws for a type made with `defineCob`, tried on really signed histories in the real engine: five authors, of
 * whom three are delegates, forks and joins, tied and backward times, and operations that are malformed or badly signed.
 */
export const cobConvergence = <State, Action, Input = Action>(
  type: CobDefinition<State, Action, Input>,
  { actions, root = actions, ...given }: CobSuiteOptions<NoInfer<Input>>,
): readonly AcceptanceCase[] => {
  const options = { runs: 30, ...given }
  const { snapshots } = type
  const reducer = reducerOf(type)
  const resource = type.namesIdentity === false ? null : founding.id
  const stored = (action: unknown) => {
    const { texts, related } = Result.getOrThrow(encodeFor(type, [action]))
    return { actions: texts, related }
  }
  const textOf = (action: unknown) => stored(action).actions.join()
  const readBack = (text: string) =>
    Result.getOrThrow(Result.getOrThrow(Result.flatMap(parseJson(text), reducer.decode)))
  const plans = fc.tuple(arbitraryOf(root), scripts(arbitraryOf(actions), 20))
  const historyOf = ([first, script]: [Input, Script<Input>]) =>
    tangle<Input>(
      {
        type: type.name,
        stage: () => ({ forgery: { resource }, delegates: [] }),
        root: () => ({ actions: [textOf(first)] }),
        move: (_, action) => ({ actions: [textOf(action)] }),
      },
      script,
    )
  const read = (repo: Repo, { id }: History, asType = type) => unlessAbsent(repo.cobs.of(asType).get(id))
  const folded = (history: History, refs = refsOf(history), asType = type) =>
    withReplica({ objects: objectsOf(history.operations), refs }, ({ repo }) => read(repo, history, asType))

  return [
    law(
      "every action can be stored and read back",
      fc.oneof(arbitraryOf(root), arbitraryOf(actions)),
      options,
      (action) => {
        const text = textOf(action)
        const [used] = impuritiesIn(() => readBack(text))
        ok(used === undefined, `The schema is not pure: it calls ${used}`)
        deepStrictEqual(
          snapshot(readBack(text)),
          snapshot(readBack(text)),
          "The schema reads one action in two ways",
        )
        // A Standard Schema cannot turn its output back into its input.
        if (isReadableSchema(type.action)) deepStrictEqual(textOf(readBack(text)), text)
      },
    ),

    // A race needs no node and no signature, so many can be tried.
    law(
      "of two people who write at once, neither is pruned",
      races(arbitraryOf(root), arbitraryOf(actions)),
      { ...given, runs: given.runs ?? 500 },
      (race) => checkRace({ name: type.name, reducer, resource, stored }, race),
    ),

    {
      name: "some of the sample actions make an object",
      run: async () => {
        const histories = fc.sample(plans, { numRuns: options.runs, seed: given.seed ?? 1 }).map(historyOf)
        for (const history of histories) if (await folded(history)) return
        fail("The reducer refused every root, so the other laws say nothing. Give `root` some that it takes.")
      },
    },

    law("the reducer is pure, and changes neither its state nor its action", plans, options, async (plan) => {
      const [history, faults] = [historyOf(plan), [] as string[]]
      await folded(history, refsOf(history), watched(type, faults))
      ok(faults.length === 0, `The reducer is not pure: ${faults[0]}`)
    }),

    law(
      "in any order and batching, and delivered twice, each step equals folding from nothing",
      fc.tuple(plans, schedules),
      options,
      async ([plan, schedule]) => {
        const history = historyOf(plan)
        const batches = [...batchesOf([history], schedule), batchesOf([history], schedule, 100).flat()]
        await withReplica({ objects: objectsOf(history.operations) }, async ({ repo, deliver }) => {
          for (const batch of batches) {
            await deliver(batch)
            // A copy of the type has no remembered state to continue.
            deepStrictEqual(await read(repo, history), await read(repo, history, { ...type }))
          }
          // The same refs, not just the ends: a commit that is no operation hides what it builds on.
          deepStrictEqual(await read(repo, history), await folded(history, batches.flat()))
        })
      },
    ),

    ...(snapshots === undefined
      ? []
      : [
          law("a state comes back whole from a snapshot", plans, options, async (plan) => {
            const object = await folded(historyOf(plan))
            if (object !== null) deepStrictEqual(throughSnapshot(snapshots, object), object.state)
          }),
        ]),
  ]
}
