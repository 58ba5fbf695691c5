/** Rules that random histories seldom come near: places in code, attachments, bounds, and what undoes a write. */
import { ok, rejects } from "node:assert"
import fc from "fast-check"
import { namespaced, signedRefsRef } from "../../src/core/git/ref-name.ts"
import type { Oid } from "../../src/core/ids.ts"
import { Doc } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { adoptionOf } from "../histories/documents.ts"
import { alice, bob, carol, forge } from "../histories/forge.ts"
import { code, documents, founding, proposalOf, signatureOf } from "../histories/project.ts"
import { commitAt, contains, refOf, textAt, treeAt } from "../model/git.ts"
import { identityType } from "../model/identity.ts"
import { type Model, modelOf } from "../model/index.ts"
import { issueType } from "../model/issue.ts"
import { patchType } from "../model/patch.ts"
import { shownPatch } from "../model/shown.ts"
import { carriedRef, withReplica } from "../replica.ts"
import { roots } from "../spellings/spelling.ts"
import { agrees, law, type LawOptions, unlessRefused } from "./law.ts"

const spans = fc.record({ start: fc.nat(2), end: fc.nat(2) })
const ranges = fc.oneof(
  fc.constant(null),
  fc.record({ type: fc.constant("lines"), range: spans }),
  fc.record({ type: fc.constant("chars"), line: fc.nat(1), range: spans }),
)
const paths = fc.constantFrom(..."a a a/b a//b/ a/./b a.b a/.. a/a ./a . /a / ../a +".split(" "), "")
const places = fc.record({
  commit: fc.constantFrom(code.left, code.left, code.right),
  path: paths,
  old: ranges,
  new: ranges,
})

/** Each differs from the first in one part, so that every part gets to decide. */
const neighbours = fc
  .tuple(
    places,
    fc.array(fc.tuple(places, fc.constantFrom("commit", "path", "path", "old", "new", "all")), {
      maxLength: 20,
      size: "max",
    }),
  )
  .map(([first, others]) => [
    null,
    first,
    ...others.map(([other, part]) => (part === "all" ? other : { ...first, [part]: other[part] })),
  ])

const patch = forge({ type: patchType, author: alice, ...roots.patch })
const patchRef = carriedRef(0, { type: patchType, id: patch.id })

const placesLaw = (options: LawOptions) =>
  law(
    "reactions are kept and ordered by their place in code as the model says, and only a sound place is written",
    neighbours,
    { runs: 25, ...options },
    (locations) => {
      const reacting = (location: unknown) => ({
        type: "revision.react",
        revision: patch.id,
        location,
        reaction: "🌱",
        active: true,
      })
      const reactions = forge({
        type: patchType,
        author: bob,
        parents: [patch.id],
        resource: founding.id,
        actions: locations.map(reacting),
      })
      return withReplica(
        { objects: [...patch.objects, ...reactions.objects], refs: [[patchRef, reactions.id]] },
        async ({ repo, contents }) => {
          const placesIn = (shown: unknown) =>
            (shown as { revisions: Record<string, { reactions: unknown }> }).revisions[patch.id]?.reactions
          const [due] = (modelOf(contents()) as Model).patches
          agrees(
            placesIn(await repo.cobs.show(patchType, patch.id)),
            due && placesIn(shownPatch(due.state)),
            "places",
          )
          for (const location of locations.slice(1, 4).filter((it) => it !== null)) {
            const isSound = [location.old, location.new].every(
              (side) => !side || side.range.start <= side.range.end,
            )
            for (const active of [true, false]) {
              const written = await unlessRefused(
                repo.patches.react(patch.id, { emoji: "🌱", location, active }),
              )
              agrees(
                "refused" in written,
                active && !isSound,
                `whether ${JSON.stringify(location)} is refused`,
              )
            }
          }
        },
      )
    },
  )

const attachmentsLaw = (options: LawOptions) =>
  law(
    "an attachment is in its operation's tree, and so replicates with it",
    fc.uniqueArray(fc.constantFrom("a.png", "b", "é"), { maxLength: 3 }),
    { runs: 6, ...options },
    (names) =>
      withReplica({ objects: patch.objects, refs: [[patchRef, patch.id]] }, async ({ repo, contents }) => {
        const embeds = names.map((name) => ({ name, content: Buffer.from(name) }))
        const issue = await repo.issues.open({ title: "Leak", embeds })
        for (const { id } of [issue, await repo.patches.comment(patch.id, { body: "See", embeds })]) {
          const { read } = contents()
          const tree = treeAt(read, commitAt(read, id)?.tree)
          const files = treeAt(read, tree.get("embeds"))
          agrees(
            [tree.has("embeds"), names.map((name) => textAt(read, files.get(name)))],
            [names.length > 0, names],
            "the files",
          )
          const { embeds: listed = [] } = JSON.parse(textAt(read, tree.get("0")) ?? "") as {
            embeds?: unknown
          }
          agrees(
            listed,
            names.map((name) => ({ name, content: `git:${files.get(name)}` })),
            "the action's list",
          )
        }
      }),
  )

const boundsLaw = (options: LawOptions) =>
  law(
    "an operation holds 1 to 128 actions, each of which a reader could decode",
    fc.shuffledSubarray([0, 1, 128, 129], { minLength: 4 }),
    { runs: 1, ...options },
    (counts) =>
      withReplica({}, async ({ repo }) => {
        const { id: object } = await repo.issues.open({ title: "Leak" })
        const isTaken = async (actions: unknown[]) =>
          !("refused" in (await unlessRefused(repo.cobs.write(issueType, { object, actions }))))
        const edits = (count: number) =>
          Array.from({ length: count }, (_, index) => ({ type: "edit", title: `${index + 1} of ${count}` }))
        for (const count of counts) {
          agrees(
            await isTaken(edits(count)),
            count >= 1 && count <= 128,
            `whether ${count} actions are taken`,
          )
          if (count === 128) agrees((await repo.issues.get(object)).title, "128 of 128", "the title")
        }
        for (const action of [{ type: "edit" }, { type: "edit", title: "T", size: 1.5 }])
          ok(!(await isTaken([action])), `${JSON.stringify(action)} is taken`)
      }),
  )

/** Each with whether it would mislead a reader of an operation that has trailers, and of one that has none. */
const messages = [
  ["Plain", false, false],
  ["Fix: this, and that.\n\nBecause.", false, false],
  ["Title\n\nSigned-off-by: someone", false, true],
  [`Title\n\nRad-Related: ${code.left}`, false, true],
  [`Title\n\nRad-Resource: ${founding.id}`, false, true],
  ["Title\n--- a/file\nMore", true, false],
] as const

const messagesLaw = (options: LawOptions) =>
  law(
    "a message is refused if it would hide an operation's trailers or pose as some",
    fc.shuffledSubarray([...messages], { minLength: messages.length }),
    { runs: 1, ...options },
    (all) =>
      withReplica({}, async ({ repo }) => {
        for (const [message, ...misleads] of all) {
          const write = (type: string) =>
            unlessRefused(repo.cobs.write(type, { message, actions: [{ type: "comment", body: message }] }))
          const written = [await write(issueType), await write("org.example.other")]
          agrees(
            written.map((it) => "refused" in it),
            misleads,
            `whether ${JSON.stringify(message)} is refused`,
          )
        }
      }),
  )

const branchNameLaw = (options: LawOptions) =>
  law(
    "a new default branch may be given by its full name, and one that is there keeps its spelling",
    fc.constantFrom("main", "refs/heads/trunk"),
    { runs: 6, ...options },
    (present) => {
      const withBranch = (defaultBranch: string, description = "") =>
        JSON.stringify({
          delegates: [alice.did],
          threshold: 1,
          payload: { "xyz.radicle.project": { name: "a", description, defaultBranch } },
        })
      return withReplica({ self: alice, ...adoptionOf(withBranch(present)) }, async ({ repo }) => {
        const doc = Doc.parse(withBranch("refs/heads/trunk", "Changed"))
        const made = await repo.identity.propose({ title: "Change", doc, force: true })
        agrees(Doc.project(made.doc).defaultBranch, present === "main" ? "trunk" : present, "the branch")
      })
    },
  )

const rewindLaw = (options: LawOptions) =>
  law(
    "signed refs that are set back or deleted on disk are put right, and never forked",
    fc.constantFrom("older", "deleted"),
    { runs: 6, ...options },
    (damage) =>
      withReplica({ self: bob }, async ({ repo, contents, deliver }) => {
        const tip = () => refOf(contents(), bob.id, signedRefsRef) as Oid
        const tips: Oid[] = []
        for (const title of ["One", "Two"]) tips.push(await repo.issues.open({ title }).then(tip))
        await deliver([[namespaced(bob.id, signedRefsRef), (damage === "older" && tips[0]) || null]])
        await repo.issues.open({ title: "Three" })
        ok(
          tips.every((earlier) => contains(contents().read, tip(), earlier)),
          "it has signed a fork",
        )
        agrees((await repo.issues.list()).length, 3, "issues")
      }),
  )

const failureLaw = (options: LawOptions) =>
  law(
    "a write that others' work undoes says that it has failed, and why",
    fc.shuffledSubarray(["pruned", "vote", "sibling", "neither"], { minLength: 4 }),
    { runs: 1, ...options },
    async (fates) => {
      for (const fate of fates)
        await withReplica({ self: alice }, async ({ node, repo, deliver }) => {
          const { blob } = documents[1] as (typeof documents)[number]
          const rival = forge({
            type: identityType,
            author: bob,
            parents: [founding.id],
            actions: [proposalOf(bob, blob, founding.id)],
            document: blob,
          })
          const carry = (carrier: number, { id, objects }: typeof rival) =>
            deliver([[carriedRef(carrier, { type: identityType, id: founding.id }), id]], objects)
          const act = (author: typeof bob, parent: Oid, action: object, seconds = 1) =>
            forge({ type: identityType, author, parents: [parent], actions: [action], seconds })
          const accept = {
            type: "revision.accept",
            revision: rival.id,
            signature: signatureOf(carol, blob.oid),
          }
          const doc = Doc.withEdits((await repo.info()).doc, (raw) => (raw.threshold = 1))
          await carry(0, rival)
          let write: { id: Oid; transaction: string } = await repo.identity.propose({
            title: "Mine",
            doc,
            force: true,
          })
          const reject = { type: "revision.reject", revision: write.id }
          if (fate === "pruned") {
            // Its own key has rejected the rival elsewhere, and that comes first, so this is a second verdict.
            const second = { type: "revision.reject", revision: rival.id }
            write = await repo.identity.reject(rival.id)
            await carry(1, act(alice, reject.revision, { ...second, elsewhere: true }))
          } else if (fate === "sibling") await carry(1, act(carol, write.id, accept))
          else
            for (const [index, voter] of (fate === "neither" ? [bob] : [bob, carol]).entries())
              await carry(1 + index, act(voter, reject.revision, reject))
          const { state } = await node.transactions.get(write.transaction)
          const cause = fate === "pruned" ? fate : "rejected"
          agrees(
            state,
            fate === "neither" ? { status: "unconfirmed" } : { ...state, status: "failed", cause },
            "the write",
          )
          if (fate !== "neither")
            await rejects(
              node.transactions.confirmed(write.transaction),
              ({ message }: Error) => !message.includes("undefined"),
            )
        })
    },
  )

export const edgeLaws = (options: LawOptions): AcceptanceCase[] =>
  [placesLaw, attachmentsLaw, boundsLaw, messagesLaw, branchNameLaw, rewindLaw, failureLaw].map((made) =>
    made(options),
  )
