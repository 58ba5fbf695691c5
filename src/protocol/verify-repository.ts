import type { Identity } from "../api/identity.ts"
import type { Issue } from "../api/issues.ts"
import type { Patch } from "../api/patches.ts"
import type { CanonicalRef } from "../api/repos.ts"
import { byteOrder } from "../core/bytes.ts"
import { builtInOrOpaque } from "../core/cob/built-in.ts"
import { issueType } from "../core/cob/issue.ts"
import { patchType } from "../core/cob/patch/patch.ts"
import { parseCobRef } from "../core/git/ref-name.ts"
import { frozen } from "../api/frozen.ts"
import { presentIdentity } from "./present.ts"
import type { MovedRefs } from "./read/walk-objects.ts"
import { checkCanonicalRefs } from "./verify/canonical-refs.ts"
import { checkHistories } from "./verify/checked-objects.ts"
import { type Carried, foldIssue, foldObject, foldPatch } from "./verify/objects.ts"
import { collectProblems, type RepositoryProblem } from "./verify/problems.ts"
import {
  type RepositoryContents,
  type SignedRepository,
  signedRepository,
} from "./verify/signed-repository.ts"

/** What the signatures in a repository prove, in the shapes that a node gives. */
export interface VerifiedRepository {
  /** `null` if there is no valid one. The three lists below are then empty. */
  readonly identity: Identity | null
  /** The newest first, each with its whole discussion. */
  readonly issues: readonly Issue[]
  readonly patches: readonly Patch[]
  /** By name, as the signed refs decide them. */
  readonly canonicalRefs: readonly CanonicalRef[]
  readonly problems: readonly RepositoryProblem[]
}

const allObjects = ({ namespaces }: SignedRepository): Carried[] => {
  const byRef = new Map<string, Carried & { moves: MovedRefs[] }>()
  for (const [namespace, refs] of namespaces) {
    for (const [name, tip] of Object.entries(refs)) {
      const object = parseCobRef(name)
      if (object && !byRef.has(name)) byRef.set(name, { ...object, moves: [] })
      byRef.get(name)?.moves.push({ namespace, refs: { [name]: tip } })
    }
  }
  return [...byRef.values()]
}

const newestFirst = <A extends Issue | Patch>(found: readonly (A | undefined)[]): A[] =>
  found.filter((one) => one !== undefined).sort((a, b) => b.createdAt - a.createdAt || byteOrder(b.id, a.id))

/**
 * Checks every signature, ref and object of a repository, and evaluates it as a node that cloned it would: from
 * what was signed. Whatever is wrong with the contents is in `problems`. Only a malformed argument throws.
 */
export const verifyRepository = (contents: RepositoryContents): VerifiedRepository => {
  const { report, all } = collectProblems()
  const repository = signedRepository(contents, report)
  const { identity, namespaces, signedRefsCommits } = repository
  const issues: (Issue | undefined)[] = []
  const patches: (Patch | undefined)[] = []
  for (const object of identity ? allObjects(repository) : []) {
    if (object.type === issueType.name) issues.push(foldIssue(repository, object).state)
    else if (object.type === patchType.name) patches.push(foldPatch(repository, object).state)
    else foldObject(repository, builtInOrOpaque(object.type), object)
  }
  const canonicalRefs = identity ? checkCanonicalRefs(repository, identity) : []
  const tips = [...namespaces.values()].flatMap((refs) => Object.values(refs))
  checkHistories(repository.objects, [...signedRefsCommits, ...tips], report)
  return frozen({
    identity: identity ? presentIdentity(identity) : null,
    issues: newestFirst(issues),
    patches: newestFirst(patches),
    canonicalRefs,
    problems: all(),
  })
}
