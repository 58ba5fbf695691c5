import { reducerOf } from "../api/cob-reducer.ts"
import type { CobDefinition } from "../api/cob-type.ts"
import type { Explanation } from "../api/cobs.ts"
import type { Identity } from "../api/identity.ts"
import type { Issue } from "../api/issues.ts"
import type { Patch } from "../api/patches.ts"
import { deepCopyOf } from "../api/result-copies.ts"
import { builtInOrOpaque, isBuiltIn } from "../core/cob/built-in.ts"
import { issueType } from "../core/cob/issue.ts"
import { patchType } from "../core/cob/patch/patch.ts"
import { InvalidInput } from "../core/errors.ts"
import { isCobTypeName } from "../core/git/ref-name.ts"
import { identityType } from "../core/identity/identity.ts"
import { OidFromText } from "../core/ids.ts"
import { argument } from "./argument.ts"
import { frozen } from "../api/frozen.ts"
import { presentIdentity, presentVerdict } from "./present.ts"
import { type Carried, carried, type Folded, foldIssue, foldObject, foldPatch } from "./verify/objects.ts"
import { collectProblems, type RepositoryProblem } from "./verify/problems.ts"
import {
  type RepositoryContents,
  type SignedRepository,
  signedRepository,
} from "./verify/signed-repository.ts"

/** One object's state, and how it came about. */
export interface EvaluatedObject<State> {
  /** `null` if no signed ref leads to the object, or its first operation is refused. */
  readonly state: State | null
  /** Each commit of its history in the order of evaluation, with its outcome. */
  readonly explanation: readonly Explanation[]
  /** Those met on the way, which passes all the signed refs and the identity. */
  readonly problems: readonly RepositoryProblem[]
}

const evaluated = <State>(
  contents: RepositoryContents,
  fold: (repository: SignedRepository) => Folded<State> | undefined,
): EvaluatedObject<State> => {
  const { report, all } = collectProblems()
  const { state = null, verdicts = [] } = fold(signedRepository(contents, report)) ?? {}
  return Object.freeze({ state, explanation: frozen(verdicts.map(presentVerdict)), problems: frozen(all()) })
}

const foldIdentity = (repository: SignedRepository, object: Carried): Folded<Identity> => {
  const { state, verdicts } = foldObject(repository, identityType, object)
  return { state: state && presentIdentity(state), verdicts }
}

const foldByName = (repository: SignedRepository, object: Carried): Folded<unknown> => {
  if (object.type === issueType.name) return foldIssue(repository, object)
  if (object.type === patchType.name) return foldPatch(repository, object)
  if (object.type === identityType.name) return foldIdentity(repository, object)
  return { ...foldObject(repository, builtInOrOpaque(object.type), object), state: undefined }
}

/** Finds the identity of a repository, evaluates it, and says what became of each of its operations. */
export const evaluateIdentity = (contents: RepositoryContents): EvaluatedObject<Identity> =>
  frozen(
    evaluated(contents, (repository) => {
      const root = repository.identity?.head.id
      return root && foldIdentity(repository, carried(repository, identityType.name, root))
    }),
  )

/** Evaluates the issue with this whole id, and says what became of each of its operations. */
export function evaluateObject(
  contents: RepositoryContents,
  type: "xyz.radicle.issue",
  id: string,
): EvaluatedObject<Issue>
/** The same for a patch. */
export function evaluateObject(
  contents: RepositoryContents,
  type: "xyz.radicle.patch",
  id: string,
): EvaluatedObject<Patch>
/** The same for a type made with `defineCob`. The state is the caller's own copy, and is not frozen. */
export function evaluateObject<State, Action>(
  contents: RepositoryContents,
  type: CobDefinition<State, Action, unknown>,
  id: string,
): EvaluatedObject<State>
/** The same for any type by name. If its rules are not known, only signatures and JSON are judged, and there is no state. */
export function evaluateObject(
  contents: RepositoryContents,
  type: string,
  id: string,
): EvaluatedObject<unknown>
export function evaluateObject(
  contents: RepositoryContents,
  type: string | CobDefinition<unknown, unknown>,
  id: string,
): EvaluatedObject<unknown> {
  const name = typeof type === "string" ? type : type.name
  const oid = argument(OidFromText, "object id", id)
  if (!isCobTypeName(name))
    throw new InvalidInput({ message: `"${name}" is not a type name: use one like org.example.poll.` })
  if (typeof type !== "string" && isBuiltIn(name))
    throw new InvalidInput({ message: `${name} is a built-in type. Give its name instead.` })
  const result = evaluated(contents, (repository) => {
    if (repository.identity === undefined) return undefined
    const object = carried(repository, name, oid)
    if (typeof type === "string") return foldByName(repository, object)
    const { state, verdicts } = foldObject(repository, reducerOf(type), object)
    return { state: deepCopyOf(state?.value), verdicts }
  })
  return typeof type === "string" ? frozen(result) : result
}
