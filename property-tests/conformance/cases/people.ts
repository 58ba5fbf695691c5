/** Who is who in the cases, and how a story names them. */
import { people, person } from "../../histories/forge.ts"
import { code } from "../../histories/project.ts"

/** The peers on the wire. `seed` serves the repositories, and has no part in them. */
export const [seed, watcher, stranger] = [person(10), person(11), person(12)]

const keyNames = ["alice", "bob", "carol", "dave", "eve", "mallory", "seed", "watcher", "stranger"]

const names = new Map<string, string>([
  ...[...people, person(5), seed, watcher, stranger].map(({ id }, at) => [id, keyNames[at] ?? id] as const),
  ...Object.entries(code).map(([name, oid]) => [oid, name] as const),
])

/** Puts names in the place of the keys and commits that every case has, and shortens the other ids. */
export const readable = (text: string): string =>
  text.replaceAll(
    /(?:did:key:)?\b(z6Mk\w{44}|[0-9a-f]{40})\b/g,
    (_, id: string) => names.get(id) ?? id.slice(0, id.startsWith("z") ? 12 : 7),
  )
