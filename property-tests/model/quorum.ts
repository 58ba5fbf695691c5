/** Where canonical refs point. Each voter counts once, and the order of ids plays no part. */
import { canonicalRulesOf, ruleFor } from "./canonical-rules.ts"
import type { Document } from "./document.ts"
import { byBytes, historyOf, isQualified, namespacedRefs, type Read, refOf, type Repository } from "./git.ts"
import { nodeOf } from "./keys.ts"

export type Quorum =
  { readonly target: string; readonly lost: null } | { readonly target: null; readonly lost: string }

export type CanonicalRef = Quorum & {
  readonly name: string
  readonly threshold: number
  readonly votes: readonly { readonly node: string; readonly target: string }[]
}

/** `tips` has one entry for each voter. */
export const quorumOf = (read: Read, tips: readonly string[], threshold: number): Quorum => {
  const none = (lost: string): Quorum => ({ target: null, lost })
  const ofType = (...types: string[]) => tips.filter((tip) => types.includes(read(tip)?.type ?? ""))
  if (ofType("tree", "blob").length > 0) return none("not-a-commit-or-tag")
  const histories = ofType("commit").map((tip) => ({ tip, history: historyOf(read, tip) }))
  const areRelated = histories.every((a) =>
    histories.every((b) => [...a.history].some((id) => b.history.has(id))),
  )
  if (!areRelated) return none("unrelated-histories")

  const backed = histories.filter(
    ({ tip }) => histories.filter((it) => it.history.has(tip)).length >= threshold,
  )
  const commit = backed.find(({ history }) => backed.every(({ tip }) => history.has(tip)))?.tip
  const tags = new Set(ofType("tag").filter((tag) => tips.filter((tip) => tip === tag).length >= threshold))
  const [tag] = tags.size === 1 ? tags : []
  if (commit && tag) return none("different-types")
  const target = commit ?? tag
  if (target) return { target, lost: null }
  return none(backed.length > 0 ? "diverging-commits" : tags.size > 0 ? "diverging-tags" : "no-candidates")
}

/** Nothing if no rule governs the name. */
export const canonicalRefOf = (
  repository: Repository,
  doc: Document,
  name: string,
): CanonicalRef | undefined => {
  const rule = ruleFor(canonicalRulesOf(doc)?.rules ?? [], name)
  if (rule === undefined || !isQualified(name) || /^refs\/(rad|namespaces)\//.test(name)) return undefined
  const votes = rule.allow.map(nodeOf).flatMap((node) => {
    const target = refOf(repository, node, name)
    return target !== undefined && repository.read(target) ? [{ node, target }] : []
  })
  const tips = votes.map(({ target }) => target)
  return { name, threshold: rule.threshold, votes, ...quorumOf(repository.read, tips, rule.threshold) }
}

/** Those that have a vote, by name. */
export const canonicalRefsOf = (repository: Repository, doc: Document): CanonicalRef[] =>
  [...new Set(namespacedRefs(repository).map(({ name }) => name))]
    .sort(byBytes)
    .flatMap((name) => canonicalRefOf(repository, doc, name) ?? [])
    .filter(({ votes }) => votes.length > 0)
