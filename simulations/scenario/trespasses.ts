/** Dishonest peers try every action, whether or not they may. The model says which of them count. */
import * as Effect from "effect/Effect"
import type { Forgery } from "../../property-tests/histories/forge.ts"
import { proposalOf, signatureOf } from "../../property-tests/histories/project.ts"
import type { Choose } from "../../property-tests/histories/script.ts"
import { identityType } from "../../property-tests/model/identity.ts"
import type { Model } from "../../property-tests/model/index.ts"
import { issueType } from "../../property-tests/model/issue.ts"
import { patchType } from "../../property-tests/model/patch.ts"
import { identityIntents, issueIntents, patchIntents } from "../../property-tests/writes/intents.ts"
import { Doc } from "../../src/api/document.ts"
import { makeObject } from "../../src/core/git/object.ts"
import { branchRef } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import type { Machine } from "../world/machine.ts"
import { forbiddenText, keyOf, type Lie, tooEarly, write } from "./forging.ts"
import { chosen } from "./operations.ts"
import type { WriteCue } from "./stage.ts"

const modelOf = ({ world, machine, repo }: WriteCue) => {
  const copy = world.watch.copiesOf(machine).get(repo.id)
  const { model } = copy ? world.oracle.meaningOf(repo.id, copy) : {}
  return model ? Effect.succeed(model) : tooEarly
}

/** Any action on any issue or patch. A merge comes with the branch that would make it count. */
const meddling = ({ dice }: WriteCue, { issues, patches }: Model) => {
  const choose = dice.pick as Choose
  const object = dice.pick([...issues.slice(0, 2), ...patches.slice(0, 2)])
  if (object === undefined) return undefined
  const [id, { state }] = [object.id as Oid, object]
  if ("thread" in state) return { id, type: issueType, actions: [choose(issueIntents(state, choose))[0]] }
  const commit = state.revisions[id]?.oid as Oid
  if (dice.chance(0.7)) return { id, type: patchType, actions: [choose(patchIntents(state, choose))[0]] }
  const refs = dice.chance(0.7) ? { [branchRef("main")]: commit } : {}
  return { id, type: patchType, actions: [{ type: "merge", revision: id, commit }], related: [commit], refs }
}

const meddle = Effect.fnUntraced(function* (cue: WriteCue, more: Partial<Forgery> = {}) {
  const model = yield* modelOf(cue)
  const { id, refs, ...forgery } = meddling(cue, model) ?? (yield* tooEarly)
  const resource = model.identity.state.current as Oid
  yield* write(cue, id, { author: keyOf(cue.machine), resource, ...forgery, ...more }, refs)
})

/** Proposes a document with these as its delegates, and has them vote for it. Gives the revision. */
const takeOver = Effect.fnUntraced(function* (cue: WriteCue, plotters: readonly Machine[]) {
  const [{ root, current, doc }, author] = [yield* cue.repo.identity.get(), keyOf(cue.machine)]
  const delegates = plotters.map(({ did }) => did)
  const document = makeObject(
    "blob",
    Doc.encode(Doc.withEdits(doc, (raw) => Object.assign(raw, { delegates, threshold: 1 }))).bytes,
  )
  const actions = [proposalOf(author, document, current.id, forbiddenText)]
  const { id: revision } = yield* write(cue, root.id, { type: identityType, author, actions, document })
  let last = revision
  for (const voter of plotters.map(keyOf)) {
    const vote = { type: "revision.accept", revision, signature: signatureOf(voter, document.oid) }
    if (plotters.length > 1)
      last = (yield* write(cue, root.id, {
        type: identityType,
        author: voter,
        actions: [vote],
        parents: [last],
      })).id
  }
  return revision
})

const retitle = (authorOf: (cue: WriteCue) => Machine | undefined): Lie["run"] =>
  Effect.fnUntraced(function* (cue) {
    const issue = yield* chosen(cue, yield* cue.repo.issues.list())
    yield* write(cue, issue.id, {
      type: issueType,
      author: keyOf(authorOf(cue) ?? cue.machine),
      signer: keyOf(cue.machine),
      actions: [{ type: "edit", title: forbiddenText }],
      resource: (yield* cue.repo.info()).revision,
    })
  })

const forbidden = (weight: number, run: Lie["run"]): Lie => ({ weight, fault: "forbiddenWrite", run })

export const trespasses: Readonly<Record<string, Lie>> = {
  "lie.retitle": forbidden(
    1,
    retitle(({ machine }) => machine),
  ),
  "lie.impersonate": forbidden(
    1,
    retitle(({ world }) => world.machines[0]),
  ),
  "lie.meddle": forbidden(8, meddle),
  "lie.take-over": forbidden(1, (cue) => takeOver(cue, [cue.machine])),
  "lie.borrow-rights": forbidden(2, (cue) =>
    Effect.flatMap(takeOver(cue, [cue.machine]), (resource) => meddle(cue, { resource })),
  ),
  "lie.vote": {
    weight: 3,
    fault: "forgedVote",
    run: Effect.fnUntraced(function* (cue) {
      const [{ identity }, { dice, machine, others }] = [yield* modelOf(cue), cue]
      // Its own vote again, a rival vote, or one that has another's name or another's signature.
      const [author, voter] = [0.2, 0.2].map((chance) => keyOf((dice.chance(chance) && others[0]) || machine))
      const signer = keyOf(machine)
      const [action] =
        dice.pick(
          identityIntents(
            identity.state,
            dice.pick as Choose,
            author?.id === signer.id ? (voter ?? signer) : signer,
          ),
        ) ?? []
      yield* write(cue, identity.id as Oid, {
        type: identityType,
        author: author ?? signer,
        signer,
        actions: [action],
      })
    }),
  },
  "lie.conspire": {
    weight: 2,
    fault: "collusion",
    run: Effect.fnUntraced(function* (cue) {
      const plotters = cue.world.machines.filter(({ isHonest }) => !isHonest)
      const accomplice = plotters.find((plotter) => plotter !== cue.machine)
      if (accomplice === undefined) return yield* Effect.fail({ message: "it has no accomplice" })
      yield* meddle(cue, { author: keyOf(accomplice), resource: yield* takeOver(cue, plotters) })
    }),
  },
}
