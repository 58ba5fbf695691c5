/** Nodes and DIDs as people know them. */
import * as Effect from "effect/Effect"
import type { SapwoodError } from "../core/errors.ts"
import { type Did, type NodeId, parsePeer } from "../core/ids.ts"
import { memoize } from "../core/memo.ts"
import type { AttachedNode } from "../effect.ts"
import { dim, magenta } from "./terminal/style.ts"

export interface People {
  readonly alias: (who: NodeId | Did) => string | undefined
  /** Anyone can take any alias, so a piece of the key always goes with it. */
  readonly name: (who: NodeId | Did) => string
}

export const shortKey = (node: NodeId): string => `${node.slice(0, 7)}…${node.slice(-5)}`

const mentionsIn = (value: unknown, found: Set<string>): Set<string> => {
  if (typeof value === "string" && (value.startsWith("did:key:") || value.startsWith("z6Mk")))
    found.add(value)
  else if (typeof value === "object" && value !== null) {
    for (const key in value) mentionsIn((value as Record<string, unknown>)[key], mentionsIn(key, found))
  }
  return found
}

/** Looks up whoever is mentioned in `data`, and nobody else: an address book can be large. */
export const peopleIn = Effect.fnUntraced(function* (
  node: AttachedNode,
  data: unknown,
  inFull = false,
): Effect.fn.Return<People, SapwoodError> {
  const aliases = new Map([[node.id, node.alias]])
  for (const mention of mentionsIn(data, new Set())) {
    const id = parsePeer(mention)
    const found = id === undefined || id === node.id ? null : yield* node.aliasOf(id)
    if (id && found) aliases.set(id, found)
  }
  const alias: People["alias"] = (who) => aliases.get(parsePeer(who) as NodeId)
  const name = memoize(Infinity, (who: NodeId | Did) => {
    const id = parsePeer(who) as NodeId
    const [known, key] = [alias(id), inFull ? who : id === node.id ? "(you)" : shortKey(id)]
    return known === undefined ? key : `${magenta(known)} ${dim(key)}`
  })
  return { alias, name }
})

/** `mentions` picks the part of a long result that names people, which spares a search of the rest. */
export const withPeople = <A, E>(
  node: AttachedNode,
  reading: Effect.Effect<A, E>,
  inFull = false,
  mentions: (data: A) => unknown = (data) => data,
): Effect.Effect<readonly [A, People], E | SapwoodError> =>
  Effect.flatMap(reading, (data) =>
    Effect.map(peopleIn(node, mentions(data), inFull), (people) => [data, people] as const),
  )
