/**
 * What a repository means, written to be obvious and not to be fast. It shares no code with the engine, so that the
 * two are not wrong together. It reads ordinary JSON: repeated keys, floats and actions spelled as arrays are beyond it.
 */
import type { Repository } from "./git.ts"
import { evaluate, type Evaluated, objectIds, type Rules } from "./history.ts"
import { currentDocument, type Identity, identityOf } from "./identity.ts"
import { type Issue, issueRules, issueType } from "./issue.ts"
import { type Job, jobRules, jobType } from "./job.ts"
import type { Patch } from "./patch-actions.ts"
import { patchRules, patchType } from "./patch.ts"
import { type CanonicalRef, canonicalRefsOf } from "./quorum.ts"
import { rightsIn } from "./rights.ts"

export interface Model {
  readonly identity: Evaluated<Identity>
  /** By id, without those that do not load. */
  readonly issues: readonly Evaluated<Issue>[]
  readonly patches: readonly Evaluated<Patch>[]
  readonly jobs: readonly Evaluated<Job>[]
  readonly canonicalRefs: readonly CanonicalRef[]
}

/** It takes the refs as they are, signed or not. Nothing if there is no identity. */
export const modelOf = (repository: Repository): Model | undefined => {
  const identity = identityOf(repository)
  if (identity === undefined) return undefined
  const rights = rightsIn(repository, identity.state)
  const all = <State, Action extends { type: string }>(type: string, rules: Rules<State, Action>) =>
    objectIds(repository, type).flatMap((id) => evaluate(repository, type, id, rules) ?? [])
  return {
    identity,
    issues: all(issueType, issueRules(rights)),
    patches: all(patchType, patchRules(repository, rights)),
    jobs: all(jobType, jobRules(repository)),
    canonicalRefs: canonicalRefsOf(repository, currentDocument(identity.state)),
  }
}
