/** Nothing is decided by too few. Each law counts the votes again for itself. */
import { deepStrictEqual, ok } from "node:assert"
import fc from "fast-check"
import { namespaced } from "../../src/core/git/ref-name.ts"
import { nodeIdOf, type Oid } from "../../src/core/ids.ts"
import { Doc } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { identityPlaybook, identityScripts } from "../histories/identities.ts"
import { contains } from "../histories/project.ts"
import { tangle } from "../histories/script.ts"
import { objectsOf, refsOf, withReplica } from "../replica.ts"
import { law, type LawOptions } from "./law.ts"
import { branchMoves } from "./world.ts"

export const authorityLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "no revision is accepted without a majority of its parent's delegates",
    identityScripts(30),
    { runs: 80, ...options },
    async (script) => {
      const history = tangle(identityPlaybook, script)
      const start = { objects: objectsOf(history.operations), refs: refsOf(history) }
      const { revisions, current } = await withReplica(start, ({ repo }) => repo.identity.get())
      const accepted = revisions.filter(({ state }) => state.status === "accepted")
      for (const [index, { parent, verdicts, blob }] of accepted.entries()) {
        const before = accepted[index - 1]
        deepStrictEqual(parent, before?.id ?? null, "the accepted revisions are not one chain")
        if (before === undefined) continue
        const signers = verdicts.flatMap((vote) =>
          vote.verdict === "accept" && Doc.verify(before.doc, vote.delegate, vote.signature, blob)
            ? [vote.delegate]
            : [],
        )
        ok(
          new Set(signers).size * 2 > before.doc.delegates.length,
          `${blob} has only ${signers.length} votes`,
        )
      }
      ok(current.state.status !== "active")
    },
  ),

  law(
    "no canonical ref moves with fewer distinct supporters than its threshold",
    fc.tuple(
      identityScripts(8),
      fc.array(fc.array(branchMoves, { maxLength: 3 }), { maxLength: 20, size: "max" }),
    ),
    { runs: 40, ...options },
    async ([script, batches]) => {
      const history = tangle(identityPlaybook, script)
      await withReplica(
        { objects: objectsOf(history.operations), refs: refsOf(history) },
        async ({ repo, deliver }) => {
          const { rules } = Doc.canonicalRefs((await repo.info()).doc)
          const tips = new Map<string, Oid | null>()
          const targets = new Map<string, Oid | null>()
          for (const batch of batches) {
            for (const [name, tip] of batch) tips.set(name, tip)
            await deliver(batch)
            for (const { name, target } of await repo.canonicalRefs()) {
              if (target === (targets.get(name) ?? null)) continue
              ok(target !== null, `${name} lost its value`)
              const { allow = [], threshold = Infinity } = rules.find(({ pattern }) => pattern === name) ?? {}
              const supporters = allow.filter((did) =>
                contains(tips.get(namespaced(nodeIdOf(did), name)), target),
              )
              ok(
                supporters.length >= threshold,
                `${name} moved with ${supporters.length} of ${threshold} supporters`,
              )
              targets.set(name, target)
            }
          }
        },
      )
    },
  ),
]
