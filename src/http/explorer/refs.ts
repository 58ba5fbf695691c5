/** Branches and tags as radicle-httpd lists them, with each tag followed to its commit. */
import * as Schema from "effect/Schema"
import { didOf, type NodeId } from "../../core/ids.ts"
import type { Opened, Visit } from "../site.ts"
import { describeObjects, readObjects, type Source, sourceOf } from "../source/objects.ts"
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

const isTag = (name: string) => name.startsWith("refs/tags/")

const peeled = async (source: Source, refs: readonly (readonly [name: string, oid: string])[]) => {
  const tags = refs.filter(([name]) => isTag(name))
  const commits = await describeObjects(
    source,
    tags.map(([, oid]) => `${oid}^{commit}`),
  )
  return {
    others: refs.filter(([name]) => !isTag(name)),
    tags: tags.flatMap(([name, oid], index) =>
      commits[index] ? [{ name, oid, commit: commits[index].oid }] : [],
    ),
  }
}

const annotationOf = (text: string): Omit<typeof Tag.Type, "commit"> => {
  const [header = "", ...paragraphs] = text.split("\n\n")
  const [, name, email = "", time] = /^tagger (.*?) ?<(.*?)> (\d{1,15})/m.exec(header) ?? []
  const message = paragraphs.join("\n\n")
  return name === undefined ? { message } : { tagger: { name, email, timestamp: Number(time) }, message }
}

export const canonicalRefsOf = async (
  visit: Visit,
  { repo, info }: Opened,
): Promise<typeof CanonicalRefs.Type> => {
  const source = sourceOf(visit, info)
  const decided = (await repo.canonicalRefs()).flatMap(({ name, target }) =>
    target ? [[name, target] as const] : [],
  )
  const { others, tags } = await peeled(source, decided)
  const annotated = tags.filter(({ oid, commit }) => oid !== commit).map(({ oid }) => oid)
  const objects = annotated.length === 0 ? [] : await readObjects(source, annotated)
  const annotations = new Map(annotated.map((oid, index) => [oid, annotationOf(String(objects[index]))]))
  return {
    tags: Object.fromEntries(
      tags.map(({ name, oid, commit }) => [name, { commit, ...annotations.get(oid) }]),
    ),
    refs: Object.fromEntries(others),
  }
}

export const remoteOf = async (
  visit: Visit,
  { repo, info }: Opened,
  node: NodeId,
): Promise<typeof Remote.Type> => {
  const signed = await Promise.all(["refs/heads/", "refs/tags/"].map((prefix) => repo.refs({ node, prefix })))
  const { others, tags } = await peeled(
    sourceOf(visit, info),
    signed.flatMap((refs) => Object.entries(refs)),
  )
  const alias = await aliasOf(visit, node)
  return {
    id: node,
    ...(alias && { alias }),
    delegate: info.doc.delegates.includes(didOf(node)),
    heads: Object.fromEntries(others.map(([name, oid]) => [name.slice("refs/heads/".length), oid])),
    refs: Object.fromEntries([...others, ...tags.map(({ name, commit }) => [name, commit] as const)]),
  }
}
