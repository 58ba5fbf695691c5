/** Branches and tags as radicle-httpd lists them, with each tag followed to its commit. */
import * as Schema from "effect/Schema"
import type { TagTarget } from "../../api/code.ts"
import type { Repo } from "../../api/repos.ts"
import { didOf, type NodeId } from "../../core/ids.ts"
import type { Opened, Visit } from "../site.ts"
import { aliasOf } from "./conventions.ts"

const { String: Text, Struct, optionalKey } = Schema

const Targets = Schema.Record(Text, Text)
const Tag = Struct({
  commit: Text,
  tagger: optionalKey(Struct({ name: Text, email: Text, timestamp: Schema.Number })),
  message: optionalKey(Text),
})

export const CanonicalRefs = Struct({ tags: Schema.Record(Text, Tag), refs: Targets })

export const Remote = Struct({
  id: Text,
  alias: optionalKey(Text),
  delegate: Schema.Boolean,
  heads: Targets,
  refs: Targets,
})

const tagPrefix = "refs/tags/"

const presentTag = (commit: string, { annotation }: TagTarget): typeof Tag.Type => {
  if (annotation === null) return { commit }
  const { tagger, message } = annotation
  return {
    commit,
    ...(tagger && { tagger: { name: tagger.name, email: tagger.email, timestamp: tagger.time / 1000 } }),
    message,
  }
}

export const canonicalRefsOf = async (repo: Repo): Promise<typeof CanonicalRefs.Type> => {
  const tags = (await repo.code.tags({ nodes: [] })).flatMap(({ name, canonical }) =>
    canonical?.commit ? [[tagPrefix + name, presentTag(canonical.commit, canonical)] as const] : [],
  )
  const others = (await repo.canonicalRefs()).flatMap(({ name, target }) =>
    target && !name.startsWith(tagPrefix) ? [[name, target] as const] : [],
  )
  return { tags: Object.fromEntries(tags), refs: Object.fromEntries(others) }
}

export const remoteOf = async (
  visit: Visit,
  { repo, info }: Opened,
  node: NodeId,
): Promise<typeof Remote.Type> => {
  const branches = Object.entries(await repo.refs({ node, prefix: "refs/heads/" }))
  const tags = (await repo.code.tags({ nodes: [node] })).flatMap(({ name, nodes: [held] }) =>
    held?.commit ? [[tagPrefix + name, held.commit] as const] : [],
  )
  const alias = await aliasOf(visit, node)
  return {
    id: node,
    ...(alias && { alias }),
    delegate: info.doc.delegates.includes(didOf(node)),
    heads: Object.fromEntries(branches.map(([name, oid]) => [name.slice("refs/heads/".length), oid])),
    refs: Object.fromEntries([...branches, ...tags]),
  }
}
