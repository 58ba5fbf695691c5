/** The one rule of the identity that asks what is concurrent. Long histories always have something that is. */
import fc from "fast-check"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { alice, forge } from "../histories/forge.ts"
import { documents, founding, proposalOf } from "../histories/project.ts"
import { identityType } from "../model/identity.ts"
import { type Model, modelOf } from "../model/index.ts"
import { carriedRef, objectsOf, withReplica } from "../replica.ts"
import { agrees, law, type LawOptions } from "./law.ts"

const siblings = fc.array(fc.record({ stands: fc.constantFrom(false, false, true), seconds: fc.nat(9) }), {
  maxLength: 2,
})

export const lateEditLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "an edit of a closed revision is pruned, unless it raced with an operation that still stands",
    siblings,
    { runs: 20, reaches: ["ignored", "pruned alone", "pruned beside another"], ...options },
    (others, reach) => {
      const common = { type: identityType, author: alice }
      const { blob } = documents[1] as (typeof documents)[number]
      const actions = [proposalOf(alice, blob, founding.id)]
      const proposal = forge({ ...common, parents: [founding.id], actions, document: blob })
      const act = (parent: typeof proposal, action: object, seconds: number) =>
        forge({ ...common, parents: [parent.id], actions: [action], seconds })
      const redact = { type: "revision.redact", revision: proposal.id }
      const redaction = act(proposal, redact, 1)
      const edit = act(redaction, { type: "RevisionEdit", revision: founding.id, title: "Late" }, 5)
      const tips = [
        edit,
        ...others.map(({ stands, seconds }) => act(redaction, stands ? redact : { type: "odd" }, seconds)),
      ]
      const objects = objectsOf([proposal, redaction, ...tips])
      const refs = tips.map(
        ({ id }, index) => [carriedRef(index, { type: identityType, id: founding.id }), id] as const,
      )
      return withReplica({ objects, refs }, async ({ repo, contents }) => {
        const { turns } = (modelOf(contents()) as Model).identity
        const due = turns.find(({ operation }) => operation.id === edit.id)?.actions[0]?.outcome
        const explained = await repo.cobs.explain(identityType, founding.id)
        agrees(explained.find(({ id }) => id === edit.id)?.outcome, due, "what becomes of the edit")
        reach(due !== "pruned" ? `${due}` : others.length > 0 ? "pruned beside another" : "pruned alone")
      })
    },
  ),
]
