/** A push is taken, refused or warned of as the model says, and a merge that is acknowledged reaches the branch. */
import { ok } from "node:assert"
import fc from "fast-check"
import { namespaced } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import type { Repo } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { adoptionOf, mostly } from "../histories/documents.ts"
import { alice, bob, carol, dave, forge, people, type Person } from "../histories/forge.ts"
import { code, documentOf, founding } from "../histories/project.ts"
import { commits, strays, tags, targetObjects } from "../histories/targets.ts"
import { contains, refOf } from "../model/git.ts"
import { currentDocument } from "../model/identity.ts"
import { type Model, modelOf } from "../model/index.ts"
import { patchType } from "../model/patch.ts"
import { presented } from "../model/presented.ts"
import { type Canonical, canReach, type Push, pushed, withRef } from "../model/push.ts"
import { carriedRef, type Replica, withReplica } from "../replica.ts"
import { agrees, law, type LawOptions, type Reach, unlessRefused } from "./law.ts"
import { heldBy } from "./meaning.ts"

const [main, release] = ["refs/heads/main", "refs/heads/release"]

const rules = {
  [release]: { allow: [dave.did, bob.did], threshold: 1 },
  "refs/tags/*": { allow: "delegates", threshold: 1 },
}
const documents = [1, 2, 2, 3].map((threshold) =>
  documentOf([alice, bob, carol], threshold, { "xyz.radicle.crefs": { rules } }),
)

const patchOf = (oid: Oid, target: unknown, status: string) => {
  const actions = [
    { type: "revision", description: "", base: code.base, oid },
    { type: "edit", title: "Graft", target },
    { type: "lifecycle", state: { status } },
  ]
  return forge({ type: patchType, author: dave, actions, related: [code.base, oid], resource: founding.id })
}
const patches = [
  patchOf(code.left, "delegates", "open"),
  patchOf(code.right, "delegates", "draft"),
  patchOf(code.apart, "delegates", "archived"),
  patchOf(code.left, { branch: release }, "open"),
]

const names = mostly(
  [main, main, main, main, release, "refs/tags/v1"],
  [
    "refs/heads/main/x",
    "refs/heads/a",
    "refs/heads/a/b",
    "refs/x",
    ...["rad", "cobs", "tmp", "namespaces", "radar"].map((it) => `refs/${it}/x`),
  ],
  4,
)
const targets = mostly<Oid | null>(commits, [null, null, ...tags, ...strays], 4)

const pushes = fc.record({
  name: names,
  target: targets,
  leave: mostly(["none"], ["force", "force", "mayDiverge", "lease", "stale lease"], 2),
})
const steps = fc.oneof(
  { weight: 3, arbitrary: fc.record({ push: pushes }) },
  {
    weight: 2,
    arbitrary: fc.record({
      other: fc.constantFrom(...people.slice(0, 4)),
      name: fc.constantFrom(main, main, main, release, "refs/tags/v1"),
      target: fc.constantFrom(...commits),
    }),
  },
  fc.record({
    merge: fc.constantFrom(...patches.map(({ id }) => id)),
    strategy: fc.constantFrom("fast-forward", "merge", "squash"),
  }),
)

const stories = fc.noBias(
  fc.record({
    self: fc.constantFrom(alice, alice, bob, dave),
    document: fc.constantFrom(...documents),
    open: fc.subarray(patches),
    steps: fc.array(steps, { maxLength: 16, size: "max" }),
  }),
)

const canonicalIn = async (repo: Repo): Promise<Canonical> =>
  Object.fromEntries((await repo.canonicalRefs()).map(({ name, target }) => [name, target]))

const tryPush = async ({ repo, contents }: Replica, push: Push, reach: Reach): Promise<void> => {
  const [before, { by, target, ...ref }] = [contents(), push]
  const due = pushed(before, push, await canonicalIn(repo))
  const { mayDiverge = false, ...rest } = ref
  const report = await unlessRefused(repo.push({ refs: [{ ...rest, source: target }], mayDiverge }))
  const found =
    "refused" in report
      ? { refused: report.refused }
      : {
          merged: report.merged.map(({ patch }) => patch).sort(),
          isWarned: report.canonical.some((it) => it.warning),
        }
  agrees(found, due, "the push")
  const said =
    "refused" in report ? report.message : (report.canonical.find((it) => it.warning)?.warning ?? "")
  const named = said.match(/\b[0-9a-f]{40}\b/g) ?? []
  if (/diverged|moved on/.test(said))
    ok(
      named.some((id) => id !== target),
      `"${said}" names no commit to merge`,
    )
  ok(!said.includes("undefined"), said)
  const value = refOf("refused" in due ? before : withRef(before, push), by, push.name)
  agrees(refOf(contents(), by, push.name), value, push.name)
  reach(
    "refused" in due
      ? due.refused
      : due.isWarned
        ? "warned"
        : due.merged.length > 0
          ? "merged by a push"
          : "pushed",
  )
}

const tryMerge = async (
  { node, repo, contents }: Replica,
  self: Person,
  id: Oid,
  strategy: string,
  reach: Reach,
) => {
  const [before, kept] = [contents(), await canonicalIn(repo)]
  const result = await unlessRefused(repo.patches.merge(id, { strategy: strategy as "merge" }))
  const after = contents()
  if ("refused" in result) return agrees(after.refs, before.refs, "the refs after a refusal")
  const { identity, patches: all } = modelOf(after) as Model
  const { target, merges } = all.find((patch) => patch.id === id)?.state ?? {}
  const [name, commit = ""] = [target === "delegates" ? main : release, merges?.[self.id]?.commit]
  const [old, tip = ""] = [before, after].map((it) => refOf(it, self.id, name))
  ok(contains(after.read, tip, commit), "the merge does not count")
  ok(old === undefined || contains(after.read, tip, old), "the merge has dropped commits of its author's")
  const push = { by: self.id, name, target: tip }
  ok(canReach(after, currentDocument(identity.state), push, commit, kept), `the merge cannot reach ${name}`)
  const isAlike = (merge: { revision: string; commit: string }) =>
    merge.commit === commit && merge.revision === merges?.[self.id]?.revision
  agrees(
    (await node.transactions.get(result.transaction)).votes,
    {
      cast: Object.values(merges ?? {}).filter(isAlike).length,
      needed: currentDocument(identity.state).threshold,
    },
    "the votes for the merge",
  )
  reach(`merged by ${strategy}`)
}

export const pushLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a push does what the model says, and a merge that is acknowledged can reach the branch",
    stories,
    {
      runs: 100,
      reaches: [
        "pushed",
        "warned",
        "invalid",
        "unauthorized",
        "conflict",
        ...["a push", "fast-forward", "merge", "squash"].map((it) => `merged by ${it}`),
      ],
      ...options,
    },
    ({ self, document, open, steps: taken }, reach) => {
      const adoption = adoptionOf(document.blob.data.toString())
      const objects = [...adoption.objects, ...targetObjects, ...open.flatMap((patch) => patch.objects)]
      const carried = open.map(({ id }) => [carriedRef(0, { type: patchType, id }), id] as const)
      return withReplica({ self, objects, refs: [...adoption.refs, ...carried] }, async (replica) => {
        for (const step of taken) {
          if ("other" in step && step.other !== self)
            await replica.deliver([[namespaced(step.other.id, step.name), step.target]])
          if ("merge" in step && open.some(({ id }) => id === step.merge))
            await tryMerge(replica, self, step.merge, step.strategy, reach)
          if (!("push" in step)) continue
          const { name, target, leave } = step.push
          const lease = leave === "lease" ? (refOf(replica.contents(), self.id, name) ?? null) : founding.id
          const given = leave.endsWith("lease")
            ? { expected: lease }
            : leave === "none"
              ? {}
              : { [leave]: true }
          await tryPush(replica, { by: self.id, name, target, ...given }, reach)
        }
        agrees(await heldBy(replica.repo), presented(modelOf(replica.contents()) as Model), "repository")
      })
    },
  ),
]
