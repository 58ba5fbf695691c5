/** A type of one's own has its turns in the model's order, with the model's rights and concurrent operations. */
import * as Schema from "effect/Schema"
import fc from "fast-check"
import { defineCob } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { under } from "../histories/discussion.ts"
import { alice, people } from "../histories/forge.ts"
import { identityPlaybook, identityScripts } from "../histories/identities.ts"
import { code } from "../histories/project.ts"
import { type Playbook, scripts, tangle } from "../histories/script.ts"
import { commitAt, type Repository } from "../model/git.ts"
import { evaluate } from "../model/history.ts"
import { type Identity, identityOf } from "../model/identity.ts"
import { operationAt } from "../model/operation.ts"
import { rightsIn } from "../model/rights.ts"
import { canonicalJson } from "../model/spelling.ts"
import { oneOf, shape } from "../model/values.ts"
import { objectsOf, withReplica } from "../replica.ts"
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

export const ownTypeLaws = (options: LawOptions): AcceptanceCase[] => [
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
