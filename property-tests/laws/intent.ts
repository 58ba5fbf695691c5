/** A write stores what its user meant, spelled as Heartwood spells it, and is refused if that would have no effect. */
import { ok } from "node:assert"
import fc from "fast-check"
import type { Oid } from "../../src/core/ids.ts"
import { Doc, type Write } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { documentTexts } from "../histories/documents.ts"
import { alice, forge, named, people, type Person } from "../histories/forge.ts"
import { identityPlaybook, identityScripts } from "../histories/identities.ts"
import { issuePlaybook, issueScripts } from "../histories/issues.ts"
import { patchPlaybook, patchScripts } from "../histories/patches.ts"
import { code, founding } from "../histories/project.ts"
import { chooser, type History, type Playbook, type Script, tangle } from "../histories/script.ts"
import { canonicalRulesOf, ruleFor } from "../model/canonical-rules.ts"
import { type Document, documentIn, projectOf } from "../model/document.ts"
import { attempt, commitAt, textAt } from "../model/git.ts"
import type { Evaluated } from "../model/history.ts"
import { type Identity, identityType } from "../model/identity.ts"
import { type Model, modelOf } from "../model/index.ts"
import { type Issue, issueAction, issueType } from "../model/issue.ts"
import { operationAt } from "../model/operation.ts"
import { action as patchAction, type Patch } from "../model/patch-actions.ts"
import { presented } from "../model/presented.ts"
import { canonicalJson, spelled } from "../model/spelling.ts"
import { carriedRef, objectsOf, refsOf, type Replica, withReplica } from "../replica.ts"
import { Shelf } from "../shelf.ts"
import { identityIntents, issueIntents, patchIntents } from "../writes/intents.ts"
import { agrees, law, type LawOptions, type Reach, unlessRefused } from "./law.ts"
import { heldBy } from "./meaning.ts"
import { fullBranches, resourcesOf } from "./world.ts"

const objectIn = ({ identity, issues, patches }: Model, id: string): Evaluated<unknown> | undefined =>
  [identity, ...issues, ...patches].find((object) => object.id === id)

/** What would become of these actions, if `author` wrote them now. */
const outcomesOf = (
  { contents }: Replica,
  { type, id }: History,
  author: Person,
  actions: readonly unknown[],
) => {
  const repository = contents()
  const before = modelOf(repository) as Model
  const resource = type === identityType ? null : (before.identity.state.current as Oid)
  const parents = objectIn(before, id)?.tips as Oid[]
  const tried = forge({ type, author, actions, parents, resource, seconds: 2e9 })
  const added = new Shelf().put([], tried.objects)
  const refs = { ...repository.refs, [carriedRef(99, { type, id })]: tried.id }
  const after = modelOf({
    ...repository,
    refs,
    read: (oid) => added.read(oid) ?? repository.read(oid),
  }) as Model
  const turn = objectIn(after, id)?.turns.find(({ operation }) => operation.id === tried.id)
  return {
    parents,
    resource,
    outcomes: turn?.isPruned === false ? turn.actions.map(({ outcome }) => outcome) : ["pruned"],
  }
}

/** A writer asks more than a reader: a range of lines must not run backwards. */
const isWritable = (actions: readonly Record<string, unknown>[]): boolean =>
  actions.every(
    ({ location, active }) => active === false || !JSON.stringify(location ?? 0).includes('"start":9'),
  )

const tryWrite = async (
  replica: Replica,
  history: History,
  author: Person,
  { actions, isRaw, write }: { actions: readonly unknown[]; isRaw: boolean; write: () => Promise<Write> },
  reach: Reach,
): Promise<void> => {
  const read =
    history.type === identityType ? undefined : history.type === issueType ? issueAction : patchAction
  const meant =
    attempt(() =>
      actions.map((action) => (read?.(action) ?? action) as { type: string } & Record<string, unknown>),
    ) ?? []
  const { parents, resource, outcomes } = outcomesOf(replica, history, author, actions)
  const hasEffect = isRaw ? !outcomes.includes("pruned") && isWritable(meant) : outcomes.join() === "applied"
  const written = await unlessRefused(write())
  agrees(!("refused" in written), hasEffect, `whether ${JSON.stringify(actions)} is taken`)
  reach(...meant.map(({ type }) => `${type} ${hasEffect ? "written" : "refused"}`))
  if ("refused" in written) {
    const reasons =
      outcomes.includes("pruned") || isRaw
        ? ["unauthorized", "invalid", "InvalidInput", "NotFound"]
        : ["conflict"]
    // To edit a revision that is settled is a conflict, though the model may prune it.
    const isLateEdit = meant[0]?.type === "RevisionEdit"
    return ok(
      isLateEdit || reasons.includes(written.refused),
      `it is refused as ${written.refused}: ${written.message}`,
    )
  }

  const { read: stored } = replica.contents()
  const operation = operationAt(stored, written.id)
  const texts = meant.map(read ? spelled : canonicalJson)
  agrees(
    operation,
    {
      ...operation,
      author: author.id,
      isSigned: true,
      parents,
      resource: resource ?? undefined,
      actions: texts,
    },
    "the operation",
  )
  const related = meant.flatMap(
    (it) => (it.type === "revision" ? [it.base, it.oid] : it.type === "merge" ? [it.commit] : []) as string[],
  )
  const commitParents = [...parents, ...[...new Set(related)].sort(), ...(resource ? [resource] : [])]
  agrees(commitAt(stored, written.id)?.parents, commitParents, "its commit's parents")
}

/** No operation has two ids, since a call could not say which of them it means. */
const plain = <Kind>(scripts: fc.Arbitrary<Script<Kind>>) =>
  scripts.map((script) => script.map((step) => ({ ...step, actions: step.actions.slice(0, 1) })))

const resources = resourcesOf(
  tangle(identityPlaybook, [
    { actions: [], after: "tips", isReckless: false, flaw: "none", second: 0, dice: 0 },
  ]),
)
const historiesOf = <Kind>(playbook: Playbook<Kind>, scripts: fc.Arbitrary<Script<Kind>>) =>
  plain(scripts).map((script) => named(JSON.stringify(script), tangle(playbook, script)))

const histories = fc.oneof(
  historiesOf(identityPlaybook, identityScripts(8)),
  historiesOf(issuePlaybook(resources), issueScripts(8)),
  { weight: 3, arbitrary: historiesOf(patchPlaybook(resources), patchScripts(30)) },
)

const callsOn = (replica: Replica, history: History, self: Person, dice: number) => {
  const [state, choose] = [objectIn(modelOf(replica.contents()) as Model, history.id)?.state, chooser(dice)]
  if (history.type !== identityType && choose([true, false, false])) {
    const actions = choose([[0], [0], [0, 0]]).flatMap(() => choose(history.operations).forgery.actions)
    const isOneId =
      actions.filter((it) => /"type":"([^"]*comment|revision|review)"/.test(JSON.stringify(it))).length < 2
    const given = JSON.parse(JSON.stringify(isOneId ? actions : actions.slice(0, 1))) as unknown[]
    return {
      actions: given,
      isRaw: true,
      write: () => replica.repo.cobs.write(history.type, { object: history.id, actions: given }),
    }
  }
  const [action, call] = choose(
    history.type === identityType
      ? identityIntents(state as Identity, choose, self)
      : history.type === issueType
        ? issueIntents(state as Issue, choose)
        : patchIntents(state as Patch, choose),
  )
  return { actions: [action], isRaw: false, write: () => call(replica.repo) }
}

/** Its payloads must be usable, and Git must be able to hold its symbolic refs. */
const mayBeProposed = (doc: Document): boolean => {
  const { rules, symbolic = {} } = canonicalRulesOf(doc) ?? {}
  if (rules === undefined) return Object.keys(doc.payload).length === 0
  const isInside = (name: string) => name.includes("/") && ruleFor(rules, name.replace(/\/[^/]*$/, ""))
  return (
    "xyz.radicle.project" in doc.payload === (projectOf(doc) !== undefined) &&
    !Object.keys(symbolic).some(isInside)
  )
}

export const intentLaws = (options: LawOptions): AcceptanceCase[] => [
  law(
    "a write stores what was meant, as Heartwood spells it, and is refused exactly if the model gives it no effect",
    fc.noBias(
      fc.tuple(
        histories,
        fc.constantFrom(alice, ...people),
        fc.array(fc.noShrink(fc.nat()), { maxLength: 16, size: "max" }),
      ),
    ),
    {
      runs: 50,
      reaches:
        "label assign edit lifecycle comment.edit comment.redact review review.redact review.edit.v2 revision.redact revision.comment.edit review.comment.redact review.comment.resolve revision.accept revision.reject RevisionEdit"
          .split(" ")
          .flatMap((type) => [`${type} written`, `${type} refused`]),
      ...options,
    },
    ([history, self, rolls], reach) => {
      const refs = [...refsOf(history), ...fullBranches.filter(([name]) => !name.includes(self.id))]
      return withReplica({ self, objects: objectsOf(history.operations), refs }, async (replica) => {
        for (const dice of rolls)
          await tryWrite(replica, history, self, callsOn(replica, history, self, dice), reach)
        agrees(await heldBy(replica.repo), presented(modelOf(replica.contents()) as Model), "repository")
      })
    },
  ),

  law(
    "a proposal stores its document in canonical form, and is refused if nobody could use that",
    fc.array(
      documentTexts.filter((text) => documentIn(text)?.threshold === 1),
      { maxLength: 30, size: "max" },
    ),
    { runs: 10, reaches: ["proposed", "refused"], ...options },
    (texts, reach) =>
      withReplica(
        { self: alice, refs: [[`refs/namespaces/${alice.id}/refs/heads/main`, code.base]] },
        async ({ repo, contents }) => {
          for (const text of texts) {
            const { visibility, ...doc } = documentIn(text) as Document
            if (!doc.delegates.includes(alice.did)) continue
            const made = await unlessRefused(
              repo.identity.propose({
                title: "Change",
                doc: Doc.parse(text),
                parent: founding.id,
                force: true,
              }),
            )
            agrees(!("refused" in made), mayBeProposed({ ...doc, visibility }), `whether ${text} is taken`)
            reach("refused" in made ? "refused" : "proposed")
            if ("refused" in made) continue
            const seen =
              visibility.type === "public"
                ? undefined
                : visibility.allow.length > 0
                  ? visibility
                  : { type: "private" }
            agrees(
              textAt(contents().read, made.blob),
              canonicalJson({ ...doc, visibility: seen }),
              "the document",
            )
            ok(await repo.identity.redact(made.id))
          }
        },
      ),
  ),
]
