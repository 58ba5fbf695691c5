/** What a fetch may take from a peer. */
import { closure, commitAt, contains, historyOf, isQualified, type Repository } from "./git.ts"
import { currentDocument, identityOf } from "./identity.ts"
import { nodeOf } from "./keys.ts"
import { believedRefs, type Level, levels, type SignedRefs, standsAlone } from "./signed-refs.ts"

/** What a node holds of each namespace, by their names inside it. `refs/rad/sigrefs` is among them. */
export type Holdings = Readonly<Record<string, Readonly<Record<string, string>>>>

export interface Fetch extends Pick<Repository, "id" | "read"> {
  readonly self: string
  /** Empty for a clone. */
  readonly held: Holdings
  /** What the peer lists. Only `refs/rad/sigrefs` and `refs/rad/id` are looked at. */
  readonly offered: Holdings
  readonly followed: readonly string[] | "everyone"
  readonly blocked: readonly string[]
  readonly minimumLevel: Level
}

export interface Fetched {
  readonly failure: "no-identity" | "diverged" | "below-threshold" | undefined
  readonly held: Holdings
  readonly skipped: Readonly<Record<string, Skip>>
  /** Whether the peer has refs that this node's key signed, and that it lacks. */
  readonly isForked: boolean
}

type Skip = "invalid" | "below-level" | "behind" | "diverged"
const signedRefs = "refs/rad/sigrefs"

export const repositoryOf = ({ id, read }: Pick<Repository, "id" | "read">, held: Holdings): Repository => {
  const refs = Object.entries(held).flatMap(([node, own]) =>
    Object.entries(own).map(([name, target]) => [`refs/namespaces/${node}/${name}`, target] as const),
  )
  return { id, read, refs: Object.fromEntries(refs) }
}

/** A commit is not signed, so anyone can wrap a node's list in a new one. That is no fork by the node. */
const relationOf = ({ read }: Fetch, offered: SignedRefs, stored: string | undefined) => {
  const holdsListOf = (tip: string, commit: string) =>
    [...historyOf(read, tip)]
      .filter((id) => !contains(read, commit, id))
      .some((id) => commitAt(read, id)?.tree === commitAt(read, commit)?.tree)
  if (stored === offered.commit) return "same"
  if (stored === undefined || contains(read, offered.commit, stored)) return "ahead"
  if (contains(read, stored, offered.commit) || holdsListOf(stored, offered.commit)) return "behind"
  return offered.level === "parent" && holdsListOf(offered.commit, stored) ? "ahead" : "diverged"
}

/** Git cannot hold both `a` and `a/b`. */
export const canBeStored = (refs: Readonly<Record<string, string>>): boolean =>
  Object.keys(refs).every((name) => Object.keys(refs).every((other) => !other.startsWith(`${name}/`)))

/** The namespace as it would be held, why it is not taken, or nothing if it is no news. */
const judge = (fetch: Fetch, node: string): Holdings[string] | Skip | undefined => {
  const [listed = {}, held = {}] = [fetch.offered[node], fetch.held[node]]
  const signed = believedRefs(fetch, node, listed[signedRefs] ?? "")
  if (signed === undefined) return "invalid"
  const isBelow = levels.indexOf(signed.level) < levels.indexOf(fetch.minimumLevel)
  if (isBelow && !standsAlone(signed)) return "below-level"
  if ("refs/rad/id" in listed && !("refs/rad/id" in signed.refs)) return "invalid"
  const relation = relationOf(fetch, signed, held[signedRefs])
  if (relation !== "ahead") return relation === "same" ? undefined : relation
  if (!canBeStored({ ...signed.refs, [signedRefs]: "" })) return "invalid"
  const real = Object.entries(signed.refs).filter(
    ([name]) => isQualified(name) && !name.startsWith("refs/tmp/heads/"),
  )
  const taken = { ...Object.fromEntries(real), [signedRefs]: signed.commit }
  const withKept = {
    ...Object.fromEntries(Object.entries(held).filter(([name]) => name.startsWith("refs/rad"))),
    ...taken,
  }
  return canBeStored(withKept) ? withKept : taken
}

export const fetched = (fetch: Fetch): Fetched => {
  const { self, held, offered, followed, blocked } = fetch
  const isClone = Object.keys(held).length === 0
  const identityWith = (more: Holdings) => identityOf(repositoryOf(fetch, { ...held, ...more }))?.state
  const news = Object.keys(offered).filter(
    (node) => !blocked.includes(node) && offered[node]?.[signedRefs] !== held[node]?.[signedRefs],
  )
  const verdicts = news
    .filter((node) => isClone || node !== self)
    .map((node) => [node, judge(fetch, node)] as const)
  const sound = verdicts.flatMap(([node, refs]) => (typeof refs === "object" ? [[node, refs] as const] : []))
  const failed = (failure: Fetched["failure"]): Fetched => ({ failure, held, skipped: {}, isForked: false })

  const identity = identityWith(Object.fromEntries(sound))
  if (identity === undefined) return failed("no-identity")
  // The vote that replaced a delegate may be in that delegate's namespace alone.
  const accepted = closure([identity.current], (id) => [identity.revisions[id]?.parent ?? id])
  const everDelegates = [...accepted].flatMap((id) => identity.revisions[id]?.doc.delegates.map(nodeOf) ?? [])
  const isInScope = ([node]: readonly [string, unknown]) =>
    followed === "everyone" || [self, ...followed, ...everDelegates].includes(node)
  const after = { ...held, ...Object.fromEntries(sound.filter(isInScope)) }
  const skips = verdicts.filter(isInScope).filter((one): one is [string, Skip] => typeof one[1] === "string")
  const skipped = Object.fromEntries(skips)

  const { delegates, threshold } = currentDocument(identity)
  const nodes = delegates.map(nodeOf)
  if (nodes.some((node) => skipped[node] === "diverged")) return failed("diverged")
  const valid = nodes.filter((node) => node in after && (skipped[node] ?? "behind") === "behind")
  if (valid.length < threshold - Number(nodes.includes(self))) return failed("below-threshold")

  const own = !isClone && news.includes(self) && believedRefs(fetch, self, offered[self]?.[signedRefs] ?? "")
  const isForked = !!own && ["ahead", "diverged"].includes(relationOf(fetch, own, held[self]?.[signedRefs]))
  return { failure: undefined, held: after, skipped, isForked }
}
