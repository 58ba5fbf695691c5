/** Nodes that read one operation differently split a project, so every oddity must fare as it does in Heartwood. */
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { objectsOf, refsOf, withReplica } from "../replica.ts"
import { actionSpellings } from "../spellings/actions.ts"
import { commitSpellings } from "../spellings/commits.ts"
import { historiesWith, nameOf, type SpellingTable } from "../spellings/spelling.ts"
import { agrees } from "./law.ts"

const tryTable = ({ kind, taken, refused }: SpellingTable): Promise<void> => {
  const spellings = [...taken, ...refused]
  const histories = historiesWith(kind, spellings)
  const objects = objectsOf(histories.flatMap(({ operations }) => operations))
  return withReplica({ objects, refs: histories.flatMap(refsOf) }, async ({ repo }) => {
    for (const [index, { type, id, subject }] of histories.entries()) {
      const { outcome } = (await repo.cobs.explain(type, id)).find((it) => it.id === subject) ?? {}
      agrees(outcome !== "pruned", index < taken.length, `whether ${nameOf(spellings[index] ?? "")} stands`)
    }
  })
}

export const spellingLaws = (): AcceptanceCase[] =>
  [...actionSpellings, ...commitSpellings].map((table) => ({
    name: `odd spellings stand or fall as in Heartwood: ${table.subject}`,
    run: () => tryTable(table),
  }))
