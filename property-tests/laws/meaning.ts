/** A node holds what the model says, whatever was written and however it arrived. */
import fc from "fast-check"
import type { Repo } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { identityKinds, identityPlaybook, identityScripts } from "../histories/identities.ts"
import { issueKinds, issuePlaybook, issueScripts } from "../histories/issues.ts"
import { jobPlaybook, jobScripts } from "../histories/jobs.ts"
import { patchKinds, patchPlaybook, patchScripts } from "../histories/patches.ts"
import { type History, type Playbook, type Script, tangle } from "../histories/script.ts"
import type { Evaluated } from "../model/history.ts"
import { identityType } from "../model/identity.ts"
import { type Model, modelOf } from "../model/index.ts"
import { issueType } from "../model/issue.ts"
import { jobType } from "../model/job.ts"
import { patchType } from "../model/patch.ts"
import { presented } from "../model/presented.ts"
import { shownIdentity, shownIssue, shownPatch } from "../model/shown.ts"
import type { Replica } from "../replica.ts"
import { schedules } from "./delivery.ts"
import { agrees, law, type LawOptions, type Reach } from "./law.ts"
import { inWorld, resourcesOf, upsetBatches, upsets } from "./world.ts"

const byId = { sort: "id", order: "ascending" } as const

/** What a node's views say, in the shape of `presented`. */
export const heldBy = async (repo: Repo): Promise<object> => ({
  identity: await repo.identity.get(),
  issues: await Promise.all((await repo.issues.list(byId)).map(({ id }) => repo.issues.get(id))),
  patches: await Promise.all((await repo.patches.list(byId)).map(({ id }) => repo.patches.get(id))),
  jobs: await repo.jobs.list(),
  canonicalRefs: (await repo.canonicalRefs())
    .filter(({ votes }) => votes.length > 0)
    .map((ref) => (ref.lost === null ? ref : { ...ref, target: null })),
})

const modelIn = ({ contents }: Replica): Model => modelOf(contents()) as Model

const objectsIn = (model: Model): (readonly [type: string, Evaluated<unknown>, shown?: object])[] => [
  [identityType, model.identity, shownIdentity(model.identity.state)],
  ...model.issues.map((issue) => [issueType, issue, shownIssue(issue.state)] as const),
  ...model.patches.map((patch) => [patchType, patch, shownPatch(patch.state)] as const),
  ...model.jobs.map((job) => [jobType, job] as const),
]

/** These calls fold a history anew, so they can be wrong where the views are right. */
const checkFolds = async (repo: Repo, model: Model): Promise<void> => {
  for (const [type, { id, turns }, shown] of objectsIn(model)) {
    if (shown === undefined) continue
    agrees(await repo.cobs.show(type, id), shown, `the ${type} as it is shown`)
    const explained = new Map((await repo.cobs.explain(type, id)).map((it) => [it.id as string, it.outcome]))
    const outcomes = turns.map(({ operation, isPruned, actions }) => {
      const isIgnored = operation.id !== id && actions.every(({ outcome }) => outcome === "ignored")
      return [operation.id, isPruned ? "pruned" : isIgnored ? "ignored" : "applied"] as const
    })
    const inOrder = [...explained].filter(([operation]) => outcomes.some(([other]) => other === operation))
    agrees(inOrder, outcomes, `the explanation of the ${type}`)
  }
}

const noteReached = (model: Model, type: string, reach: Reach): void => {
  for (const [, { turns }] of objectsIn(model).filter(([other]) => other === type))
    for (const { actions } of turns) reach(...actions.map((action) => `${action.type} ${action.outcome}`))
  for (const { state } of model.patches) reach("conflicts" in state.state ? "conflicts" : state.state.status)
  for (const { state } of Object.values(model.identity.state.revisions))
    reach(
      JSON.stringify(state)
        .replaceAll(/\W+|[0-9a-f]{40}/g, " ")
        .trim(),
    )
}

const each = (kinds: readonly string[], outcome: string): string[] =>
  kinds.map((kind) => `${kind} ${outcome}`)

export const meaningLaws = (options: LawOptions): AcceptanceCase[] => {
  const about = <Kind>(
    subject: string,
    scripts: fc.Arbitrary<Script<Kind>>,
    playbookUnder: ((resources: ReturnType<typeof resourcesOf>) => Playbook<Kind>) | undefined,
    trial: { readonly runs: number; readonly reaches: readonly string[] },
  ) =>
    law(
      `${subject} is what the model says, as operations arrive and leave and branches move`,
      fc.tuple(identityScripts(6), scripts, schedules, upsets),
      { ...trial, ...options },
      async ([revisions, script, schedule, planned], reach) => {
        const identity = tangle(identityPlaybook, (playbookUnder ? revisions : script) as never)
        const object = playbookUnder && tangle(playbookUnder(resourcesOf(identity)), script)
        const world: History[] = object ? [identity, object] : [identity]
        await inWorld(world, [], async (replica) => {
          for (const batch of upsetBatches(world, schedule, planned)) {
            await replica.deliver(batch)
            const model = modelIn(replica)
            agrees(await heldBy(replica.repo), presented(model), "repository")
            noteReached(model, (object ?? identity).type, reach)
          }
          await checkFolds(replica.repo, modelIn(replica))
        })
      },
    )
  const refusable = patchKinds.filter((kind) => kind !== "revision" && kind !== "review")
  return [
    about("the identity", identityScripts(24), undefined, {
      runs: 40,
      reaches: [
        ...["applied", "pruned"].flatMap((outcome) => each(identityKinds, outcome)),
        ...each(identityKinds.slice(1), "ignored"),
        ...["Vote", "Parent", "Sibling"].map((cause) => `rejected ${cause}`),
        ...["Author", "Parent"].map((cause) => `redacted ${cause}`),
      ],
    }),
    about("an issue", issueScripts(20), issuePlaybook, {
      runs: 30,
      reaches: [
        ...["applied", "pruned"].flatMap((outcome) => each(issueKinds, outcome)),
        ...each(issueKinds.slice(-3), "ignored"),
      ],
    }),
    about("a patch", patchScripts(40), patchPlaybook, {
      runs: 40,
      reaches: [
        ...each(patchKinds, "applied"),
        ...each(refusable, "pruned"),
        ...each(["lifecycle", "merge", "review", "revision.redact"], "ignored"),
        "merged",
        "conflicts",
      ],
    }),
    about("a job", jobScripts(12), jobPlaybook, {
      runs: 20,
      reaches: [...each(["Run", "Finished"], "applied"), ...each(["Request", "Run", "Finished"], "ignored")],
    }),
  ]
}
