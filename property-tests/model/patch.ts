/** Patches: who may do what, and what each action does. */
import { isDeepStrictEqual } from "node:util"
import { canonicalRulesOf, ruleFor } from "./canonical-rules.ts"
import type { Document } from "./document.ts"
import { contains, refOf, type Repository } from "./git.ts"
import type { Outcome, Rules, Turn } from "./history.ts"
import { didOf } from "./keys.ts"
import { type Action, action, type Merge, type Patch, type Review, type Revision } from "./patch-actions.ts"
import { byPlace } from "./places.ts"
import type { Rights } from "./rights.ts"
import * as threads from "./thread.ts"

export const patchType = "xyz.radicle.patch"

type With<Fields> = Extract<Action, Fields>

/** What an action names. The unknown prunes it, and the redacted has it ignored. */
type Place = { readonly revision: Revision; readonly review?: Review } | "pruned" | "ignored"

const revisionAt = ({ revisions }: Patch, id: string): Place => {
  const revision = revisions[id]
  return revision ? { revision } : revision === null ? "ignored" : "pruned"
}

const reviewAt = (patch: Patch, id: string): Place => {
  const entry = patch.reviews[id]
  if (!entry) return entry === null ? "ignored" : "pruned"
  const place = revisionAt(patch, entry[0])
  if (typeof place === "string") return place
  const review = place.revision.reviews[entry[1]]
  return review ? { ...place, review } : "pruned"
}

const placeOf = (patch: Patch, next: With<{ revision: string } | { review: string }>): Place =>
  "review" in next ? reviewAt(patch, next.review) : revisionAt(patch, next.revision)

const threadAt = ({ revision, review }: Exclude<Place, string>) => review?.comments ?? revision.discussion

export const branchOf = ({ target }: Patch, doc: Document | undefined): string | undefined =>
  target === "delegates" ? doc && canonicalRulesOf(doc)?.defaultBranch : target.branch

/** For anyone but a delegate: nothing if the action may go on. */
const objection = (patch: Patch, next: Action, author: string, doc?: Document): Outcome | undefined => {
  const only = (isAllowed: boolean | undefined) => (isAllowed ? undefined : "pruned")
  if (next.type === "edit" || next.type === "lifecycle") return only(author === patch.author)
  if (next.type === "label") return only(isDeepStrictEqual(next.labels, patch.labels))
  if (next.type === "assign") return "pruned"
  if (next.type === "merge") {
    const rules = (doc && canonicalRulesOf(doc)?.rules) ?? []
    return only(ruleFor(rules, branchOf(patch, doc) ?? "")?.allow.includes(didOf(author)))
  }
  if (next.type === "revision" || /^review$|\.comment$|\.react$/.test(next.type)) return undefined
  const place = placeOf(patch, next)
  if (typeof place === "string") return place
  if (!("comment" in next)) return only(author === (place.review ?? place.revision).author)
  const comment = threadAt(place).comments[next.comment]
  if (!comment) return "ignored"
  const others = next.type.endsWith("resolve") ? [place.review?.author, place.revision.author] : []
  return only([comment.author, ...others].includes(author))
}

const addRevision = (patch: Patch, next: With<{ type: "revision" }>, turn: Turn): Outcome => {
  const { id, author, timestamp } = turn
  patch.revisions[id] = {
    id,
    author,
    timestamp,
    base: next.base,
    oid: next.oid,
    description: [threads.editBy(turn, next.description)],
    resolves: next.resolves.map((pair) => pair.split(",")),
    discussion: threads.emptyThread(),
    reviews: {},
    reactions: [],
  }
  return "applied"
}

const addReview = (patch: Patch, next: With<{ type: "review" }>, turn: Turn): Outcome => {
  const [{ id, author, timestamp }, { verdict, labels }] = [turn, next]
  const revision = patch.revisions[next.revision]
  if (!revision || author in revision.reviews) return "ignored"
  const [summary, comments] = [[threads.editBy(turn, next.summary ?? "")], threads.emptyThread()]
  revision.reviews[author] = { id, author, timestamp, verdict, labels, summary, comments, reactions: [] }
  patch.reviews[id] = [revision.id, author]
  return "applied"
}

/** A merge counts while its author's own branch holds the commit. */
const merge = (repository: Repository, patch: Patch, made: Merge, turn: Turn, doc?: Document): Outcome => {
  const branch = branchOf(patch, doc)
  if (branch === undefined || doc === undefined) return "pruned"
  const tip = refOf(repository, turn.author, branch)
  if (tip === undefined) return "ignored"
  if (repository.read(made.commit)?.type !== "commit") return "pruned"
  if (!contains(repository.read, tip, made.commit)) return "ignored"
  patch.merges[turn.author] = { ...made, timestamp: turn.timestamp }

  const votes = Object.values(patch.merges).map(({ revision, commit }) => `${revision} ${commit}`)
  const carried = [...new Set(votes)]
    .filter((pair) => votes.filter((other) => other === pair).length >= doc.threshold)
    .sort()
    .map((pair) => ({ revision: pair.slice(0, 40), commit: pair.slice(41) }))
  if (carried.length > 1) patch.state = { status: "open", conflicts: carried }
  else if (carried[0]) patch.state = { status: "merged", ...carried[0] }
  return "applied"
}

const reactAt = ({ reactions }: Revision, next: With<{ type: "revision.react" }>, turn: Turn): void => {
  const isHere = ({ location }: Revision["reactions"][number]) => byPlace(location, next.location) === 0
  if (!reactions.some(isHere)) reactions.push({ location: next.location, reactions: [] })
  for (const here of reactions.filter(isHere)) here.reactions = threads.reacted(here.reactions, turn, next)
}

const actOnComment = (thread: threads.Thread, next: With<{ comment: string }>, turn: Turn): Outcome => {
  if ("body" in next) return threads.edit(thread, turn, next.comment, next.body, next.embeds)
  if (next.type.endsWith(".redact")) return threads.redact(thread, turn, next.comment)
  return threads.mark(thread, turn, next.comment, (it) => {
    if ("reaction" in next) it.reactions = threads.reacted(it.reactions, turn, next)
    else it.resolved = next.type === "review.comment.resolve"
  })
}

const act = (repository: Repository, patch: Patch, next: Action, turn: Turn, doc?: Document): Outcome => {
  if (next.type === "revision") return addRevision(patch, next, turn)
  if (next.type === "review") return addReview(patch, next, turn)
  if (!("revision" in next || "review" in next)) {
    const { type, ...replaced } = next
    if (type === "lifecycle" && (patch.state.status === "merged" || patch.state.conflicts)) return "ignored"
    Object.assign(patch, replaced)
    return "applied"
  }
  if (next.type === "review.edit" && next.summary === null && next.verdict === null) return "pruned"
  if (next.type === "review.edit.v2" && next.summary === "" && next.verdict === null) return "pruned"

  const place = placeOf(patch, next)
  if (typeof place === "string") return place
  if ("comment" in next) return actOnComment(threadAt(place), next, turn)
  const [{ revision }, review] = [place, place.review as Review]
  switch (next.type) {
    case "merge":
      return merge(repository, patch, { revision: revision.id, commit: next.commit }, turn, doc)
    case "revision.comment":
      return threads.comment(revision.discussion, turn, next)
    case "review.comment":
      return threads.comment(review.comments, turn, { ...next, replyTo: next.reply_to })
    case "revision.edit":
      revision.description.push(threads.editBy(turn, next.description, next.embeds))
      break
    case "revision.redact":
      if (revision.id === patch.id) return "pruned"
      if (Object.values(patch.merges).some((one) => one.revision === revision.id)) return "ignored"
      patch.revisions[revision.id] = null
      break
    case "revision.react":
      reactAt(revision, next, turn)
      break
    case "review.edit":
    case "review.edit.v2":
      if (next.summary !== null)
        review.summary.push(threads.editBy(turn, next.summary, "embeds" in next ? next.embeds : []))
      Object.assign(review, { verdict: next.verdict, labels: next.labels })
      break
    case "review.redact":
      delete revision.reviews[review.author]
      patch.reviews[next.review] = null
      break
    case "review.react":
      review.reactions = threads.reacted(review.reactions, turn, next)
  }
  return "applied"
}

export const patchRules = (repository: Repository, rights: Rights): Rules<Patch, Action> => ({
  action,
  create: ([first, second, ...others], turn) => {
    if (first?.type !== "revision" || second?.type !== "edit") return undefined
    const [{ id, author }, { title, target }] = [turn, second]
    const nothingYet = { labels: [], assignees: [], merges: {}, revisions: {}, reviews: {}, timeline: [] }
    const patch: Patch = { id, author, title, target, state: { status: "open" }, ...nothingYet }
    addRevision(patch, first, turn)
    return [patch, others]
  },
  admit: (patch, turn) => (patch.timeline.push(turn.id), rights.namesDocument(turn)),
  act: (patch, next, turn) => {
    const doc = rights.documentOf(turn)
    const objected = rights.isDelegate(turn) ? undefined : objection(patch, next, turn.author, doc)
    return objected ?? act(repository, patch, next, turn, doc)
  },
})
