/** A node's signed list of its own refs in one repository, and the rules for believing one. */
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { decodeUtf8, toHex } from "../bytes.ts"
import { formatPerson, makeCommit, parseCommit } from "../git/commit.ts"
import { type GitObject, makeObject } from "../git/object.ts"
import { identityRootRef, isRefName, signedRefsRef } from "../git/ref-name.ts"
import type { Steps } from "../git/steps.ts"
import { fileMode, makeTree } from "../git/tree.ts"
import { type NodeId, type Oid, parseOid } from "../ids.ts"
import { limits } from "../limits.ts"
import type { Verify } from "../signature.ts"
import { RefList } from "./ref-list.ts"

/** What a list is bound to: nothing, one repository, or also one place in its history. */
export const FeatureLevel = Schema.Literals(["none", "root", "parent"])
export type FeatureLevel = typeof FeatureLevel.Type

export const isBelow = (level: FeatureLevel, other: FeatureLevel): boolean =>
  FeatureLevel.literals.indexOf(level) < FeatureLevel.literals.indexOf(other)

export type Refs = ReadonlyMap<string, Oid>

/** A line in the list that is never a real ref. */
const parentLine = "refs/rad/sigrefs-parent"
const zeroOid = "0".repeat(40)

/** Whether a ref of a namespace belongs in its list. */
export const isSignable = (name: string): boolean =>
  name !== signedRefsRef && name !== parentLine && !name.startsWith("refs/tmp/heads/")

/** The bytes that are signed. */
export const encodeRefList = (refs: Refs | RefList, parent?: Oid): Uint8Array => {
  const list = refs instanceof RefList ? refs : RefList.of(refs)
  return list.with(new Map(parent && [[parentLine, parent]])).encode()
}

const linesPerStep = 1024

export function* parseRefList(bytes: Uint8Array): Steps<Result.Result<Map<string, Oid>, string>> {
  const lines = decodeUtf8(bytes)?.split(/\r?\n/, limits.namespaceRefsMax + 3)
  if (lines === undefined) return Result.fail("the list of refs is not UTF-8")
  if (lines.at(-1) === "") lines.pop()
  if (lines.length > limits.namespaceRefsMax + 1) {
    return Result.fail(`more than ${limits.namespaceRefsMax} refs are listed`)
  }
  const refs = new Map<string, Oid>()
  for (const [index, line] of lines.entries()) {
    const oid = line[40] === " " ? parseOid(line.slice(0, 40)) : undefined
    const name = line.slice(41)
    if (oid === undefined || !isRefName(name))
      return Result.fail(`line ${index + 1} of the list is not a ref`)
    if (oid !== zeroOid && name !== signedRefsRef) refs.set(name, oid)
    if ((index + 1) % linesPerStep === 0) yield
  }
  return Result.succeed(refs)
}

export const makeSignedRefsCommit = (signed: {
  readonly node: NodeId
  readonly list: Uint8Array
  readonly signature: Uint8Array
  readonly parent: Oid | undefined
  readonly seconds: number
}): { commit: Oid; objects: GitObject[] } => {
  const list = makeObject("blob", signed.list)
  const signature = makeObject("blob", signed.signature)
  const tree = makeTree([
    { mode: fileMode, name: "refs", oid: list.oid },
    { mode: fileMode, name: "signature", oid: signature.oid },
  ])
  const commit = makeCommit({
    tree: tree.oid,
    parents: signed.parent === undefined ? [] : [signed.parent],
    person: formatPerson("radicle", signed.node, { seconds: signed.seconds, offsetMinutes: 0 }),
    message: "Update signed refs\n",
  })
  return { commit: commit.oid, objects: [list, signature, tree, commit] }
}

/** What the history rules need of one verified commit. */
export interface SignedRefsLink {
  readonly commit: Oid
  readonly parent: Oid | undefined
  readonly level: FeatureLevel
  readonly signature: string
}

export interface SignedRefs extends SignedRefsLink {
  readonly refs: Refs
}

/** Why signed refs are not believed. */
export interface SignedRefsFault {
  readonly reason:
    | "missing"
    | "malformed"
    | "bad-signature"
    | "other-parent"
    | "other-repository"
    | "downgrade"
    | "replay"
    | "history-too-long"
  readonly message: string
}

export const signedRefsFault = (
  reason: SignedRefsFault["reason"],
  message: string,
): Result.Result<never, SignedRefsFault> => Result.fail({ reason, message })

export interface SignedRefsObjects {
  readonly commit: GitObject
  readonly list: GitObject | undefined
  readonly signature: GitObject | undefined
}

/** Verifies one commit. The caller checks that a listed identity root leads to the repository. */
export function* verifySignedRefs(
  node: NodeId,
  { commit, list, signature }: SignedRefsObjects,
  verify: Verify,
): Steps<Result.Result<SignedRefs, SignedRefsFault>> {
  const parents = decodeUtf8(commit.data) === undefined ? undefined : parseCommit(commit)?.parents
  if (parents === undefined || parents.length > 1 || list?.type !== "blob" || signature?.type !== "blob")
    return signedRefsFault("malformed", `${commit.oid} is not a signed-refs commit`)
  const parsed = yield* parseRefList(list.data)
  if (Result.isFailure(parsed)) return signedRefsFault("malformed", parsed.failure)
  const refs = parsed.success
  // Heartwood verifies what it would write, not what is stored.
  if (!verify(node, encodeRefList(refs), signature.data))
    return signedRefsFault("bad-signature", `the refs in ${commit.oid} are not signed by ${node}`)
  const [parent] = parents
  const namedParent = refs.get(parentLine)
  refs.delete(parentLine)
  if (namedParent !== undefined && (namedParent !== parent || !refs.has(identityRootRef)))
    return signedRefsFault(
      "other-parent",
      `the refs in ${commit.oid} were signed for another place in history`,
    )
  const level = namedParent !== undefined ? "parent" : refs.has(identityRootRef) ? "root" : "none"
  return Result.succeed({ commit: commit.oid, parent, level, signature: toHex(signature.data), refs })
}

/** Whether a tip is believed without reading its history. A first commit has no parent to name. */
export const standsAlone = ({ level, parent }: SignedRefsLink): boolean =>
  level === "parent" || (level === "root" && parent === undefined)

/**
 * The commit to believe in a history from before lists named their parent, given from the tip down.
 * Anyone could put an old signed list on top of such a history, so a repeated signature is passed over.
 */
export const believedCommit = (
  tip: SignedRefsLink,
  ancestors: readonly SignedRefsLink[],
): Result.Result<Oid, SignedRefsFault> => {
  if (ancestors.some(({ level }) => isBelow(tip.level, level))) {
    return signedRefsFault(
      "downgrade",
      `${tip.commit} is a downgrade: earlier refs were signed at a higher feature level`,
    )
  }
  const history = [tip, ...ancestors]
  const oldestBearer = new Map(history.map(({ signature, commit }) => [signature, commit]))
  const original = history.find(
    ({ commit, level, signature }) => level === tip.level && oldestBearer.get(signature) === commit,
  )
  return original === undefined
    ? signedRefsFault("replay", `${tip.commit} is a replay`)
    : Result.succeed(original.commit)
}

export interface NamespaceFault {
  readonly name: string
  readonly fault: "unsigned" | "moved" | "missing"
}

/** How the refs that a namespace holds differ from those that it signed. */
export const validateNamespace = (held: Refs, signed: Refs): NamespaceFault[] =>
  [...new Set([...held.keys(), ...signed.keys()])]
    .filter((name) => isSignable(name) && held.get(name) !== signed.get(name))
    .map((name) => ({ name, fault: !signed.has(name) ? "unsigned" : held.has(name) ? "moved" : "missing" }))
