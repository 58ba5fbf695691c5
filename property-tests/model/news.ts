/** What a node owes its user: the inbox, the feed of changes, and word of who holds a write. */
import type { Holdings } from "./fetch.ts"

/** By the peer's id and the ref's name, with a space between. */
export type Notices = Readonly<Record<string, { readonly old: string | null; readonly new: string | null }>>

/** The protocol's own refs are no news, and a patch's branch says nothing that the patch does not. */
export const isNews = (name: string): boolean =>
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
