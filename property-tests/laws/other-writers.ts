/** Another program with the node's key writes to its storage, having seen all, part or none of the node's last write. */
import { ok } from "node:assert"
import fc from "fast-check"
import { cobRef, namespaced, signedRefsRef } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { bob, forge } from "../histories/forge.ts"
import { code, founding } from "../histories/project.ts"
import { contains, refOf } from "../model/git.ts"
import { issueType } from "../model/issue.ts"
import { believedRefs } from "../model/signed-refs.ts"
import { withReplica } from "../replica.ts"
import { agrees, law, type LawOptions } from "./law.ts"

const topic = "refs/heads/topic"

export const otherWriterLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "another program that signs with the node's key costs it no write, and makes no fork",
    fc.record({
      saw: fc.constantFrom("all", "the signed refs", "nothing"),
      comments: fc.boolean(),
      forces: fc.boolean(),
    }),
    { runs: 30, ...options },
    ({ saw, comments, forces }) =>
      withReplica({ self: bob }, async ({ repo, contents, deliver }) => {
        const signed = () => believedRefs(contents(), bob.id, refOf(contents(), bob.id, signedRefsRef) ?? "")
        const { id } = await repo.issues.open({ title: "Leak" })
        await repo.push({ refs: [{ name: topic, source: code.left }] })
        const [name, earlier] = [cobRef(issueType, id), signed()]
        await repo.issues.comment(id, { body: "Ours" })
        const ours = signed()

        const seen = (saw === "all" ? ours : earlier)?.refs as Record<string, Oid>
        const actions = [{ type: "comment", body: "Theirs" }]
        const theirs = forge({
          type: issueType,
          author: bob,
          parents: [seen[name] as Oid],
          resource: founding.id,
          actions,
        })
        const moved = Object.entries({
          ...(comments && { [name]: theirs.id }),
          ...(forces && { [topic]: code.right }),
        })
        const parent = (saw === "nothing" ? earlier : ours)?.commit as Oid
        const list = encodeRefList(new Map([...Object.entries(seen), ...moved]), parent)
        const { commit, objects } = makeSignedRefsCommit({
          node: bob.id,
          list,
          signature: bob.sign(list),
          parent,
          seconds: 1,
        })
        const refs = [...moved, [signedRefsRef, commit] as const].map(
          ([ref, target]) => [namespaced(bob.id, ref), target as Oid] as const,
        )
        await deliver(refs, [...theirs.objects, ...objects])
        if (saw === "all") agrees(signed()?.commit, commit, "the signed refs, which needed no mending")

        await repo.issues.comment(id, { body: "Later" })
        const { commit: last = "", refs: held = {} } = signed() ?? {}
        ok(contains(contents().read, last, ours?.commit ?? ""), "its signed refs have forked")
        const bodies = (await repo.issues.get(id)).comments.map(({ body }) => body)
        agrees(bodies.sort(), ["Later", "Ours", ...(comments ? ["Theirs"] : [])], "the comments")
        ok(Object.values(held).includes(forces ? code.right : code.left), "the branch is lost")
        if (saw !== "nothing") agrees(held[topic], forces ? code.right : code.left, "the branch")
      }),
  ),
]
