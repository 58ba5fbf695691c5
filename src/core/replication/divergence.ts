/** What a local write does to a canonical ref, judged from the vote before it and the vote after it. */
import { WriteRefused } from "../errors.ts"
import type { NodeId, Oid } from "../ids.ts"
import type { NoQuorum } from "../refs/quorum.ts"

export interface Tally {
  /** While quorum is lost, the last value that had it. */
  readonly target: Oid | null
  readonly lost: NoQuorum | null
  readonly votes: readonly { readonly node: NodeId; readonly target: Oid }[]
}

export interface RefChange {
  readonly name: string
  readonly writer: NodeId
  readonly before: Tally
  readonly after: Tally
  /** From the rule that governs the ref after the write. */
  readonly voters: readonly NodeId[]
  readonly threshold: number
  /** Whether `commit` is `tip` or behind it. */
  readonly contains: (tip: Oid, commit: Oid) => boolean
}

export type Divergence =
  /** The writer's ref lacks commits of the canonical one. */
  | { readonly reason: "moved-on"; readonly head: Oid }
  /** The voters' refs have parted ways, and the canonical one cannot follow any of them. */
  | { readonly reason: "rival-tips"; readonly tips: Tally["votes"] }
  /** The writer's ref has no say in the canonical one. */
  | { readonly reason: "no-vote" }

/** The tips that no other voter's contains. */
const headsOf = ({ votes }: Tally, { contains }: RefChange): Oid[] => {
  const tips = [...new Set(votes.map(({ target }) => target))]
  return tips.filter((tip) => !tips.some((other) => other !== tip && contains(other, tip)))
}

/** Whether enough voters could move forward to a tip, with no merge. */
const canWin = (tip: Oid, { after, voters, threshold, contains }: RefChange): boolean =>
  voters.length - after.votes.filter(({ target }) => !contains(tip, target)).length >= threshold

const isStuck = (change: RefChange): boolean => {
  const heads = headsOf(change.after, change)
  return heads.length > 1 && (change.after.lost !== null || !heads.some((tip) => canWin(tip, change)))
}

const ownTip = ({ after, writer }: RefChange): Oid | undefined =>
  after.votes.find(({ node }) => node === writer)?.target

const causeOf = (change: RefChange): Divergence => {
  const { before, after, contains } = change
  const [head, own, heads] = [before.target, ownTip(change), headsOf(after, change)]
  return head !== null && own !== undefined && !contains(own, head) && !contains(head, own)
    ? { reason: "moved-on", head }
    : { reason: "rival-tips", tips: after.votes.filter(({ target }) => heads.includes(target)) }
}

/** Why the ref cannot move after the write, whoever is to blame. */
export const standstillAfter = (change: RefChange): Divergence | undefined =>
  isStuck(change) ? causeOf(change) : undefined

/** The same, if the write brought it about or added a rival. */
export const divergenceBy = (change: RefChange): Divergence | undefined => {
  const { before, after } = change
  const isWorse =
    headsOf(after, change).length > headsOf(before, change).length ||
    (before.lost === null && after.lost !== null)
  return isWorse ? standstillAfter(change) : undefined
}

/** What a change of the voters or of the threshold does to a ref, if it does harm. */
export const upsetBy = (change: RefChange): "diverges" | "moves-back" | "loses-quorum" | undefined => {
  const { before, after, contains } = change
  if (before.target && after.target && !contains(after.target, before.target)) return "moves-back"
  if (divergenceBy(change)) return "diverges"
  return before.lost === null && after.lost !== null ? "loses-quorum" : undefined
}

/** Only tips can win, so a voter who steps forward off the canonical tip can send the ref back. */
const setbackBy = (change: RefChange): Divergence | undefined => {
  const { before, after, contains } = change
  if (before.lost !== null || before.target === null || after.target === null) return undefined
  return ownTip(change) === undefined || contains(after.target, before.target) ? undefined : causeOf(change)
}

/** Why a commit that the writer has merged is not on the canonical branch, nor merely waiting for votes. */
const obstacleToMerge = (change: RefChange, commit: Oid): Divergence | undefined => {
  const { after, contains } = change
  if (after.target !== null && contains(after.target, commit)) return undefined
  const own = ownTip(change)
  if (own === undefined) return { reason: "no-vote" }
  const partsFromOwn = (tip: Oid) => !contains(own, tip) && !contains(tip, own)
  const isBlocked =
    isStuck(change) ||
    (after.target !== null && partsFromOwn(after.target)) ||
    // Two merge commits of one revision would add up to a merged patch, and to no branch.
    after.votes.some(({ target }) => partsFromOwn(target) && contains(target, commit))
  return isBlocked ? causeOf(change) : undefined
}

/** What harm a write does to the canonical ref, or to the commits that it merged. To force a ref is to mean a setback. */
export const harmBy = (
  change: RefChange,
  merged: readonly Oid[],
  { isForced = false } = {},
): Divergence | undefined =>
  divergenceBy(change) ??
  (isForced ? undefined : setbackBy(change)) ??
  merged.map((commit) => obstacleToMerge(change, commit)).find(Boolean)

/** The cause and the remedy, as sentences. */
export const describeDivergence = (name: string, divergence: Divergence): string => {
  if (divergence.reason === "no-vote")
    return `This node has no vote on the canonical ${name}. Ask someone whom its rule allows.`
  const isTag = name.startsWith("refs/tags/")
  if (divergence.reason === "moved-on") {
    return isTag
      ? `The canonical ${name} is ${divergence.head}. Push that tag, or give yours another name.`
      : `The canonical ${name} has moved on to ${divergence.head}. Fetch it, merge it or rebase onto it, and use the result.`
  }
  const tips = divergence.tips.map(({ node, target }) => `${node} has ${target}`).join(", ")
  const remedy = isTag ? "Agree on one tag" : "Fetch those commits, and agree on one that contains them all"
  return `Those who decide ${name} have diverged: ${tips}. ${remedy}.`
}

/** `refused` is a sentence that says what was not done. */
export const divergenceRefusal = (refused: string, name: string, divergence: Divergence): WriteRefused =>
  new WriteRefused({
    reason: divergence.reason === "no-vote" ? "unauthorized" : "conflict",
    message: `${refused} ${describeDivergence(name, divergence)}`,
  })
