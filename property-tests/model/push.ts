/** What a push may do to its author's own refs, which patches it merges, and when it harms the canonical ref. */
import { canonicalRulesOf, ruleFor } from "./canonical-rules.ts"
import type { Document } from "./document.ts"
import { contains, historyOf, isQualified, namespacedRefs, refOf, type Repository } from "./git.ts"
import { currentDocument } from "./identity.ts"
import { type Model, modelOf } from "./index.ts"
import { didOf } from "./keys.ts"
import { branchOf } from "./patch.ts"
import { canonicalRefOf } from "./quorum.ts"

export interface Push {
  readonly by: string
  readonly name: string
  readonly target: string | null
  readonly force?: boolean
  /** A lease, which forces the push if the ref is there. */
  readonly expected?: string | null
  readonly mayDiverge?: boolean
}

/** The values of the canonical refs, which those without a quorum have kept from earlier. */
export type Canonical = Readonly<Record<string, string | null>>

export type Pushed =
  | { readonly refused: "invalid" | "unauthorized" | "conflict" }
  | { readonly merged: readonly string[]; readonly isWarned: boolean }

const isForced = ({ force, expected }: Push): boolean => force === true || expected !== undefined

export const withRef = (repository: Repository, { by, name, target }: Push): Repository => {
  const { [`refs/namespaces/${by}/${name}`]: _, ...others } = repository.refs
  return { ...repository, refs: target ? { ...others, [`refs/namespaces/${by}/${name}`]: target } : others }
}

const refusalOf = (repository: Repository, doc: Document, push: Push) => {
  const [{ by, name, target, expected }, { read }] = [push, repository]
  const old = refOf(repository, by, name) ?? null
  if (!isQualified(name) || ["rad", "cobs", "namespaces", "tmp"].includes(name.split("/")[1] ?? ""))
    return "invalid"
  if ((expected !== undefined && expected !== old) || (target === null && old === null)) return "conflict"
  if (target === null) {
    const isNeeded = doc.delegates.includes(didOf(by)) && name === canonicalRulesOf(doc)?.defaultBranch
    return isNeeded ? "unauthorized" : undefined
  }
  if (name.startsWith("refs/heads/") && read(target)?.type !== "commit") return "invalid"
  if (old === target) return undefined
  const own = namespacedRefs(repository).filter(({ node }) => node === by)
  if (own.some((other) => other.name.startsWith(`${name}/`) || name.startsWith(`${other.name}/`)))
    return "conflict"
  const isForward = old === null || (!name.startsWith("refs/tags/") && contains(read, target, old))
  const lost = canonicalRefOf(withRef(repository, push), doc, name)?.lost
  const isComparable = lost !== "unrelated-histories" && lost !== "not-a-commit-or-tag"
  return (isForward || isForced(push)) && isComparable ? undefined : "conflict"
}

/** The vote on one canonical ref. */
const voteOn = (repository: Repository, doc: Document, name: string, kept: string | null) => {
  const { votes = [], threshold = 0, target, lost } = canonicalRefOf(repository, doc, name) ?? {}
  const holds = (tip: string, commit: string) => contains(repository.read, tip, commit)
  const tips = votes.map((vote) => vote.target)
  const heads = [...new Set(tips)].filter((tip) => tips.every((other) => other === tip || !holds(other, tip)))
  const voterCount = ruleFor(canonicalRulesOf(doc)?.rules ?? [], name)?.allow.length ?? 0
  const couldWin = (head: string) => voterCount - tips.filter((tip) => !holds(head, tip)).length >= threshold
  const hasQuorum = lost === null || (votes.length === 0 && kept === null)
  const isStuck = heads.length > 1 && !(hasQuorum && heads.some(couldWin))
  return { votes, tips, heads, hasQuorum, isStuck, holds, value: target ?? kept }
}

/** Whether a commit on the branch of `by` is canonical, or needs only the votes of others to become so. */
export const canReach = (
  repository: Repository,
  doc: Document,
  push: Push,
  commit: string,
  kept: Canonical,
): boolean => {
  const { votes, tips, isStuck, holds, value } = voteOn(repository, doc, push.name, kept[push.name] ?? null)
  if (value !== null && holds(value, commit)) return true
  const own = votes.find(({ node }) => node === push.by)?.target
  if (own === undefined || isStuck) return false
  const rivals = [...(value === null ? [] : [value]), ...tips.filter((tip) => holds(tip, commit))]
  return rivals.every((rival) => holds(own, rival) || holds(rival, own))
}

/** Each open or draft patch for the branch that has a revision among the commits that the push brings. */
const mergesBy = (repository: Repository, model: Model, { by, name, target }: Push, kept: Canonical) => {
  const doc = currentDocument(model.identity.state)
  const { rules = [], defaultBranch = "" } = canonicalRulesOf(doc) ?? {}
  const old = refOf(repository, by, name) ?? kept[defaultBranch]
  const mayMerge = ruleFor(rules, name)?.allow.includes(didOf(by))
  if (target === null || !old || !mayMerge) return []
  const brought = [...historyOf(repository.read, target)].filter((id) => !contains(repository.read, old, id))
  return model.patches.flatMap(({ id, state: patch }) => {
    const isWaiting = ["open", "draft"].includes(patch.state.status) && branchOf(patch, doc) === name
    const commit = brought.find((one) => Object.values(patch.revisions).some((it) => it?.oid === one))
    return isWaiting && commit ? [{ id, commit }] : []
  })
}

export const pushed = (repository: Repository, push: Push, kept: Canonical): Pushed => {
  const model = modelOf(repository) as Model
  const doc = currentDocument(model.identity.state)
  const refused = refusalOf(repository, doc, push)
  if (refused) return { refused }
  const merges = mergesBy(repository, model, push, kept)
  const merged = merges.map(({ id }) => id)
  if (canonicalRefOf(repository, doc, push.name) === undefined) return { merged, isWarned: false }

  const next = withRef(repository, push)
  const [before, after] = [repository, next].map((it) => voteOn(it, doc, push.name, kept[push.name] ?? null))
  if (!before || !after) return { merged, isWarned: false }
  const hasVote = after.votes.some(({ node }) => node === push.by)
  const diverges =
    after.isStuck && (after.heads.length > before.heads.length || (before.hasQuorum && !after.hasQuorum))
  const goesBack =
    before.hasQuorum && hasVote && !!before.value && !after.holds(after.value ?? "", before.value)
  const strands = merges.some(({ commit }) => !canReach(next, doc, push, commit, kept))
  const harms = diverges || strands || (goesBack && !isForced(push))
  if (!harms || isForced(push) || push.mayDiverge) return { merged, isWarned: harms || after.isStuck }
  return { refused: hasVote || diverges ? "conflict" : "unauthorized" }
}
