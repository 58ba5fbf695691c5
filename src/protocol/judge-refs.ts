/** The two judgements on refs, each on its own: whether a node signed them, and where enough nodes agree. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { NodeIdInput } from "../api/input.ts"
import type { CanonicalRef } from "../api/repos.ts"
import { type Oid, OidFromText } from "../core/ids.ts"
import { argument } from "./argument.ts"
import { frozen } from "../api/frozen.ts"
import { countVotes } from "./read/count-votes.ts"
import { checkedObjects, readerOf, type ReadObject } from "./verify/checked-objects.ts"
import { believedRefs } from "./verify/namespaces.ts"
import { collectProblems, type RepositoryProblem } from "./verify/problems.ts"
import { sourceOf } from "./verify/signed-repository.ts"

export interface SignedRefsClaim {
  /** The repository: `rad:z…`. */
  readonly id: string
  /** The id or DID of the node that is said to have signed. */
  readonly node: string
  /** What its `refs/rad/sigrefs` points to. */
  readonly commit: string
  readonly read: ReadObject
}

export interface JudgedSignedRefs {
  /** `null` if nothing is to be believed. */
  readonly signed: {
    /** The commit that counts, which is an earlier one if the given one is a replay. */
    readonly commit: Oid
    /** What the list is bound to: nothing, this repository, or also its place in history. */
    readonly level: "none" | "root" | "parent"
    /** By their names inside the namespace. */
    readonly refs: Readonly<Record<string, Oid>>
  } | null
  readonly problems: readonly RepositoryProblem[]
}

/** Gives the refs that a node signed for a repository, if a fetch would believe them. */
export const judgeSignedRefs = ({ id, node, commit, read }: SignedRefsClaim): JudgedSignedRefs => {
  const { report, all } = collectProblems()
  const signed = believedRefs(
    sourceOf(id, checkedObjects(read, report)),
    argument(NodeIdInput, "node", node),
    argument(OidFromText, "commit", commit),
    report,
  )
  return frozen({
    signed: signed
      ? { commit: signed.commit, level: signed.level, refs: Object.fromEntries(signed.refs) }
      : null,
    problems: all(),
  })
}

export interface Ballot {
  /** Where each voter, by id or DID, points. A voter who is listed twice counts once, with the later vote. */
  readonly votes: readonly { readonly node: string; readonly target: string }[]
  readonly threshold: number
  readonly read: ReadObject
}

export interface Quorum {
  /** The furthest tip that enough voters' histories contain, or the tag that enough of them name. */
  readonly target: Oid | null
  /** Why there is none. */
  readonly lost: CanonicalRef["lost"]
  readonly problems: readonly RepositoryProblem[]
}

const Votes = Schema.Array(Schema.Struct({ node: NodeIdInput, target: OidFromText }))
const Threshold = Schema.Int.check(Schema.isGreaterThanOrEqualTo(1))

/** Decides where a canonical ref points, given these votes. */
export const decideQuorum = ({ votes, threshold, read }: Ballot): Quorum => {
  const { report, all } = collectProblems()
  const tips = new Map(argument(Votes, "votes", votes).map(({ node, target }) => [node, target]))
  const { outcome } = Effect.runSync(
    countVotes(
      readerOf(checkedObjects(read, report)),
      [...tips.keys()],
      (voter) => Effect.succeed(tips.get(voter)),
      argument(Threshold, "threshold", threshold),
    ),
  )
  return frozen({
    target: Result.getOrNull(outcome),
    lost: Result.getOrNull(Result.flip(outcome)),
    problems: all(),
  })
}
