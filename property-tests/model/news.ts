/** What a node owes its user: the inbox, the feed of changes, and word of who holds a write. */
import { departureFrom } from "./difference.ts"
import type { Holdings } from "./fetch.ts"
import { namespacedRefs, type Repository } from "./git.ts"
import type { Model } from "./index.ts"

interface Notice {
  readonly old: string | null
  readonly new: string | null
  readonly isRead?: true
}

/** By the peer's id and the ref's name, with a space between. */
export type Notices = Readonly<Record<string, Notice>>

/** The protocol's own refs are no news, and a patch's branch says nothing that the patch does not. */
const isNews = (name: string): boolean =>
  !["refs/rad/sigrefs", "refs/rad/id", "refs/rad/root"].includes(name) &&
  !/^refs\/heads\/patches\/[0-9a-f]{40}$/.test(name)

/** A fetch tells of each ref that a peer has moved, in a repository that the user has refs in. */
export const inboxAfter = (inbox: Notices, self: string, before: Holdings, after: Holdings): Notices => {
  const moves = Object.keys(self in before ? after : {}).flatMap((node) =>
    Object.keys({ ...before[node], ...after[node] })
      .filter((name) => node !== self && isNews(name) && before[node]?.[name] !== after[node]?.[name])
      .map(
        (name) =>
          [
            `${node} ${name}`,
            { old: before[node]?.[name] ?? null, new: after[node]?.[name] ?? null },
          ] as const,
      ),
  )
  return { ...inbox, ...Object.fromEntries(moves) }
}

/** An entry stays read, or gone, until its ref moves again. */
export const tidied = (inbox: Notices, key: string, how: "markRead" | "clear"): Notices => {
  const { [key]: notice, ...others } = inbox
  return notice && how === "markRead" ? { ...others, [key]: { ...notice, isRead: true } } : others
}

export interface Change {
  readonly cursor: number
  readonly type: string
  readonly id?: string
  readonly operations?: readonly string[]
  readonly namespace?: string
  readonly refs?: Readonly<Record<string, string | null>>
  readonly name?: string
  readonly target?: string | null
}

/** What someone knows of a repository who has read all its changes, and nothing else. */
const knownFrom = (changes: readonly Change[]) => {
  const [refs, canonical] = [new Map<string, string | null>(), new Map<string, string | null>()]
  const objects = new Map<string, string[]>()
  const since = changes.findLastIndex(({ type }) => type === "repo.added")
  for (const { type, id = "", operations = [], ...change } of since < 0 ? [] : changes.slice(since)) {
    for (const [name, target] of Object.entries(change.refs ?? {}))
      refs.set(`${change.namespace} ${name}`, target)
    if (type === "canonical.updated") canonical.set(change.name ?? "", change.target ?? null)
    if (/^(issue|patch|identity)\.created$/.test(type)) objects.set(id, [])
    if (type.endsWith(".removed")) objects.delete(id)
    objects.get(id)?.push(...operations)
  }
  return { refs, canonical, objects }
}

/** The feed of one repository must be enough to keep a copy of it. Says what it leaves out or makes up. */
export const gapInFeed = (
  changes: readonly Change[],
  repository: Repository,
  model: Model,
): string | undefined => {
  if (changes.some(({ cursor }, index) => cursor <= (changes[index - 1]?.cursor ?? 0)))
    return "its cursors do not rise"
  const known = knownFrom(changes)
  const told = {
    refs: Object.fromEntries([...known.refs].filter(([, target]) => target !== null)),
    objects: [...known.objects.keys()].sort(),
  }
  const objects = [model.identity, ...model.issues, ...model.patches]
  const shown = namespacedRefs(repository).filter(({ name }) => !/^refs\/(cobs|rad)\//.test(name))
  const due = {
    refs: Object.fromEntries(shown.map(({ node, name, target }) => [`${node} ${name}`, target])),
    objects: objects.map(({ id }) => id).sort(),
  }
  for (const { name, target } of model.canonicalRefs)
    if (target !== null && known.canonical.get(name) !== target)
      return `it does not tell that ${name} is at ${target}`
  for (const { id, turns } of objects) {
    const untold = turns.find(({ operation }) => known.objects.get(id)?.includes(operation.id) === false)
    if (untold) return `it does not tell of the operation ${untold.operation.id}`
  }
  return departureFrom(due, told, "what it tells")
}

export interface Confirmation {
  readonly state: { readonly status: string }
  readonly holders: readonly { readonly node: string }[]
  readonly holdersNeeded: number
}

/** A write is confirmed by enough other nodes that have each signed that they hold it, and by nothing else. */
export const falseConfirmation = (
  { state, holders, holdersNeeded }: Confirmation,
  hasVouched: (node: string) => boolean,
): string | undefined => {
  const nodes = new Set(holders.map(({ node }) => node))
  const pretender = [...nodes].find((node) => !hasVouched(node))
  if (pretender) return `it counts ${pretender}, who has not announced it`
  const isDue = nodes.size >= holdersNeeded
  const isRight = state.status === "failed" || (state.status === "confirmed") === isDue
  return isRight ? undefined : `it is ${state.status} with ${nodes.size} of ${holdersNeeded} holders`
}
