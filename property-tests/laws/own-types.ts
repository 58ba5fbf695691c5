/** A type of one's own has its turns in the model's order, with the model's rights and concurrent operations. */
import { ok } from "node:assert"
import * as Schema from "effect/Schema"
import fc from "fast-check"
import type { Oid } from "../../src/core/ids.ts"
import { defineCob } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { under } from "../histories/discussion.ts"
import { alice, forge, people } from "../histories/forge.ts"
import { identityPlaybook, identityScripts } from "../histories/identities.ts"
import { code, founding } from "../histories/project.ts"
import { endsOf, type Playbook, scripts, tangle } from "../histories/script.ts"
import { attempt, commitAt, type Repository } from "../model/git.ts"
import { evaluate } from "../model/history.ts"
import { type Identity, identityOf } from "../model/identity.ts"
import { operationAt } from "../model/operation.ts"
import { rightsIn } from "../model/rights.ts"
import { canonicalJson } from "../model/spelling.ts"
import { listOf, oid, oneOf, optional, shape } from "../model/values.ts"
import { carriedRef, objectsOf, withReplica } from "../replica.ts"
import { schedules } from "./delivery.ts"
import { agrees, law, type LawOptions } from "./law.ts"
import { resourcesOf, unlessAbsent, upsetBatches, upsets } from "./world.ts"

const name = "org.example.diary"
const kinds = ["note", "look", "ignore", "refuse"] as const
type Kind = (typeof kinds)[number]

/** Its state is all that its reducer was told. */
const diary = defineCob({
  name,
  action: Schema.Struct({ type: Schema.Literals(kinds) }),
  initial: [] as unknown[],
  reduce: (entries, { type }, turn) => {
    if (type === "ignore" || type === "refuse") return turn[type]("as it says")
    return [
      ...entries,
      [turn.operation.id, turn.isDelegate, type === "look" && turn.concurrent().map(({ id }) => id)],
    ]
  },
})

const modelled = (repository: Repository, id: string) => {
  const rights = rightsIn(repository, identityOf(repository)?.state as Identity)
  return evaluate<unknown[], { type: Kind }>(repository, name, id, {
    action: shape({ type: oneOf(...kinds) }),
    create: (actions) => (actions.length > 0 ? [[], actions] : undefined),
    act: (entries, { type }, turn) => {
      if (type === "ignore" || type === "refuse") return type === "ignore" ? "ignored" : "pruned"
      entries.push([turn.id, rights.isDelegate(turn), type === "look" && turn.concurrent()])
      return "applied"
    },
  })
}

const playbookUnder = (resources: ReturnType<typeof resourcesOf>): Playbook<Kind> => ({
  type: name,
  stage: under(resources),
  root: () => ({ actions: [{ type: "note" }] }),
  move: ({ by }, type) => (by(people), { actions: [{ type }] }),
})

const notes = Array<Kind>(8).fill("note")
const stories = fc.oneof(
  ...[[], ["look" as const]].map((more) =>
    scripts(fc.constantFrom<Kind>(...notes, ...more, "ignore", "refuse"), 30),
  ),
)

const lineLength = 150

const costLaw = (options: LawOptions) =>
  law(
    "a late operation is folded from near where it parted, and not from the root",
    fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, maxLength: 3 }),
    { runs: 4, ...options },
    async (distances) => {
      let turnCount = 0
      const counted = defineCob({
        ...diary,
        reduce: (...given: Parameters<typeof diary.reduce>) => (turnCount++, diary.reduce(...given)),
      })
      const note = (parents: Oid[], seconds: number) =>
        forge({ type: name, author: alice, parents, seconds, actions: [{ type: "note", seconds }] })
      const line = [note([], 100)]
      while (line.length < lineLength) line.push(note(endsOf(line.slice(-1)), 100 + line.length))
      const [id, tip] = [line[0]?.id as Oid, line.at(-1)?.id as Oid]
      await withReplica(
        { objects: objectsOf(line), refs: [[carriedRef(0, { type: name, id }), tip]] },
        async ({ repo, deliver, contents }) => {
          const diaries = repo.cobs.of(counted)
          await diaries.get(id)
          for (const [index, distance] of distances.entries()) {
            const late = note([line.at(-1 - distance)?.id as Oid], index)
            await deliver([[carriedRef(1 + index, { type: name, id }), late.id]], late.objects)
            turnCount = 0
            agrees((await diaries.get(id)).state, modelled(contents(), id)?.state, "the diary")
            ok(turnCount <= 2 * (Math.max(...distances) + distances.length), `it took ${turnCount} turns`)
          }
        },
      )
    },
  )

const foreignLaw = (options: LawOptions) =>
  law(
    "an action of an unknown type must be an object with sound parents, unless its operation names an identity revision",
    fc.tuple(
      fc.constantFrom<unknown>({}, { parents: [code.left] }, { parents: ["x"] }, { parents: 1 }, [], 1),
      fc.boolean(),
      fc.boolean(),
    ),
    { runs: 40, ...options },
    ([action, isNamed, isRoot]) => {
      const common = { type: name, author: alice, resource: isNamed ? founding.id : null }
      const root = forge({ ...common, actions: isRoot ? [{}, action] : [{}] })
      const last = isRoot ? root : forge({ ...common, parents: [root.id], actions: [{}, action] })
      const refs = [[carriedRef(0, { type: name, id: root.id }), last.id] as const]
      return withReplica({ objects: objectsOf([root, last]), refs }, async ({ repo }) => {
        const { outcome = "pruned" } = (await unlessAbsent(repo.cobs.explain(name, root.id)))?.at(-1) ?? {}
        const isSound = attempt(() => shape({ parents: optional(listOf(oid), []) })(action)) !== undefined
        agrees(outcome, isNamed || isSound ? "applied" : "pruned", "its outcome")
      })
    },
  )

export const ownTypeLaws = (options: LawOptions): AcceptanceCase[] => [
  costLaw(options),
  foreignLaw(options),
  law(
    "a type of one's own has its turns as the model says, also when late operations change the past",
    fc.tuple(identityScripts(3), stories, schedules, upsets),
    { runs: 40, reaches: ["pruned", "concurrent"], ...options },
    async ([revisions, script, schedule, planned], reach) => {
      const identity = tangle(identityPlaybook, revisions)
      const object = tangle(playbookUnder(resourcesOf(identity)), script)
      const objects = objectsOf([...identity.operations, ...object.operations])
      await withReplica({ self: alice, objects }, async ({ repo, deliver, contents }) => {
        const diaries = repo.cobs.of(diary)
        for (const batch of upsetBatches([identity, object], schedule, planned)) {
          await deliver(batch.filter(([ref]) => !ref.includes(alice.id)))
          const [found, due] = [await unlessAbsent(diaries.get(object.id)), modelled(contents(), object.id)]
          agrees(found?.state, due?.state, "the diary")
          const pruned = due?.turns.filter(({ isPruned }) => isPruned).length ?? 0
          if (due && due.turns.length === (await diaries.explain(object.id)).length)
            agrees(found?.skipped?.pruned ?? 0, pruned, "how many are pruned")
          reach(
            pruned > 0 ? "pruned" : "",
            /\[.*\["/.test(JSON.stringify(due?.state.map((it) => (it as unknown[])[2]) ?? []))
              ? "concurrent"
              : "",
          )
        }
        const { tips } = modelled(contents(), object.id) ?? {}
        if (tips === undefined) return
        const { id } = await diaries.update(object.id, [{ type: "note" }])
        const { parents, actions } = operationAt(contents().read, id) ?? {}
        agrees(
          { parents, actions },
          { parents: tips, actions: [canonicalJson({ type: "note", parents: [] })] },
          "a write",
        )
        const raw = await repo.cobs.write("org.example.other", { actions: [{ parents: [code.left] }] })
        agrees(commitAt(contents().read, raw.id)?.parents, [code.left], "the parents of a foreign action")
      })
    },
  ),
]
