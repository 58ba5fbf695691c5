/** Every call that writes, with odd arguments. */
import fc from "fast-check"
import { Doc, type RawDoc } from "../../src/api/document.ts"
import type { Repo } from "../../src/api/repos.ts"
import { issueType } from "../../src/core/cob/issue.ts"
import { patchType } from "../../src/core/cob/patch/patch.ts"
import { projectPayload } from "../../src/core/identity/doc.ts"
import { canonicalRefsPayload } from "../../src/core/refs/rules.ts"
import { embeds, emoji, message, number, range, record, text, texts } from "./odd-values.ts"

export const customType = "org.example.note"

/** A repository, and one of each thing in it to write to. */
export interface Targets extends Record<
  "issue" | "comment" | "patch" | "revision" | "review" | "remark" | "note" | "identity" | "root" | "head",
  string
> {
  readonly repo: Repo
  /** The DID of the node that will clone. */
  readonly reader: string
}

export interface WriteCall {
  readonly name: string
  readonly input: unknown
  readonly run: (targets: Targets) => Promise<unknown>
}

const calls: fc.Arbitrary<WriteCall>[] = []

const call = <Input>(
  name: string,
  fields: { [Key in keyof Input]: fc.Arbitrary<Input[Key]> },
  run: (targets: Targets, input: Input) => Promise<unknown>,
) => {
  const inputs = fc.record(fields) as fc.Arbitrary<Input>
  calls.push(inputs.map((input) => ({ name, input, run: (targets) => run(targets, input) })))
}

const maybe = <A>(values: fc.Arbitrary<A>) => fc.option(values, { nil: undefined, freq: 2 })
const [labels, files, active] = [maybe(texts), maybe(embeds), fc.boolean()]
const [titled, said] = [
  { title: text, description: maybe(text) },
  { body: text, embeds: files },
]
const target = fc.constantFrom<keyof Omit<Targets, "repo" | "reader">>(
  "head",
  "root",
  "note",
  "identity",
  "patch",
)
const place = maybe(fc.record({ commit: target, path: text, old: range, new: range }))
const placed = (targets: Targets, given: { commit: keyof Targets } | undefined) =>
  given && ({ ...given, commit: targets[given.commit] } as never)

call("issues.open", { ...titled, labels, embeds: files }, ({ repo }, input) => repo.issues.open(input))
call("issues.edit", { ...titled, embeds: files }, ({ repo, issue }, input) => repo.issues.edit(issue, input))
call("issues.comment", said, ({ repo, issue }, input) => repo.issues.comment(issue, input))
call("issues.editComment", said, ({ repo, issue, comment }, input) =>
  repo.issues.editComment(issue, comment, input),
)
call("issues.redactComment", {}, ({ repo, issue, comment }) => repo.issues.redactComment(issue, comment))
call("issues.react", { emoji, active }, ({ repo, issue }, input) => repo.issues.react(issue, input))
call("issues.label", { add: texts, remove: texts }, ({ repo, issue }, input) =>
  repo.issues.label(issue, input),
)
call("issues.assign", { others: texts }, ({ repo, issue, reader }, { others }) =>
  repo.issues.assign(issue, { add: [reader], remove: others }),
)
call("issues.close", {}, ({ repo, issue }) => repo.issues.close(issue))
call("issues.reopen", {}, ({ repo, issue }) => repo.issues.reopen(issue))
call("issues.delete", {}, ({ repo, issue }) => repo.issues.delete(issue))

call("patches.open", { ...titled, labels, target: maybe(text), head: target, base: target }, (at, input) =>
  at.repo.patches.open({ ...input, head: at[input.head], base: at[input.base] }),
)
call("patches.update", { description: text, head: target, base: target }, (at, input) =>
  at.repo.patches.update(at.patch, { ...input, head: at[input.head], base: at[input.base] }),
)
call("patches.edit", { ...titled, target: maybe(text), embeds: files }, ({ repo, patch }, input) =>
  repo.patches.edit(patch, input),
)
call(
  "patches.comment",
  { ...said, location: place, isInReview: active },
  (at, { isInReview, location, ...input }) =>
    at.repo.patches.comment(at.patch, {
      ...input,
      location: placed(at, location),
      review: isInReview ? at.review : undefined,
    }),
)
call("patches.editComment", said, ({ repo, patch, remark }, input) =>
  repo.patches.editComment(patch, remark, input),
)
call("patches.redactComment", {}, ({ repo, patch, remark }) => repo.patches.redactComment(patch, remark))
call("patches.react", { emoji, active, location: place }, (at, input) =>
  at.repo.patches.react(at.patch, { ...input, location: placed(at, input.location) }),
)
call("patches.review", { summary: text, labels }, ({ repo, patch }, input) =>
  repo.patches.review(patch, input),
)
call("patches.review of comments alone", { body: text, location: place }, (at, { body, location }) =>
  at.repo.patches.review(at.patch, { comments: [{ body, location: placed(at, location) }, { body }] }),
)
call("patches.editReview", { summary: text, labels, embeds: files }, ({ repo, patch, review }, input) =>
  repo.patches.editReview(patch, review, input),
)
call("patches.redactReview", {}, ({ repo, patch, review }) => repo.patches.redactReview(patch, review))
call("patches.redactRevision", {}, ({ repo, patch, revision }) =>
  repo.patches.redactRevision(patch, revision),
)
call("patches.resolve", {}, ({ repo, patch, remark }) => repo.patches.resolve(patch, remark))
call("patches.unresolve", {}, ({ repo, patch, remark }) => repo.patches.unresolve(patch, remark))
call("patches.label", { add: texts }, ({ repo, patch }, input) => repo.patches.label(patch, input))
call("patches.assign", {}, ({ repo, patch, reader }) => repo.patches.assign(patch, { add: [reader] }))
call(
  "patches.setState",
  { state: fc.constantFrom("open", "draft", "archived") },
  ({ repo, patch }, { state }) => repo.patches.setState(patch, state),
)
call("patches.merge", { commit: target }, (at, { commit }) =>
  at.repo.patches.merge(at.patch, { commit: at[commit] }),
)
call("patches.delete", {}, ({ repo, patch }) => repo.patches.delete(patch))

const raw = { message, embeds: files }
call(
  "cobs.write",
  { ...raw, fields: record, related: fc.array(target, { maxLength: 2 }), isNew: active },
  (at, { fields, related, isNew, ...input }) =>
    at.repo.cobs.write(customType, {
      ...input,
      object: isNew ? undefined : at.note,
      actions: [{ ...fields, parents: related.map((name) => at[name]) }],
    }),
)
call(
  "cobs.write of an issue",
  { ...raw, title: text, labels: texts },
  ({ repo, issue }, { title, labels: given, ...input }) =>
    repo.cobs.write(issueType.name, {
      ...input,
      object: issue,
      actions: [
        { type: "edit", title },
        { type: "label", labels: given },
      ],
    }),
)
call(
  "cobs.write of a patch",
  { ...raw, title: text, branch: text },
  ({ repo, patch }, { title, branch, ...input }) =>
    repo.cobs.write(patchType.name, {
      ...input,
      object: patch,
      actions: [{ type: "edit", title, target: { branch } }],
    }),
)
call("cobs.delete", {}, ({ repo, note }) => repo.cobs.delete(customType, note))

const folder = fc.constantFrom(
  "",
  "refs/heads/",
  "refs/tags/",
  "refs/notes/",
  "refs/",
  "refs/heads/patches/",
  "refs/remotes/",
)
call(
  "push",
  { folder, name: text, source: target, force: active },
  (at, { folder: prefix, name, source, force }) =>
    at.repo.push({ refs: [{ name: prefix + name, source: at[source], force }] }),
)

const amend = async ({ repo }: Targets, title: string, change: (doc: RawDoc) => void) =>
  repo.identity.propose({ title, doc: Doc.withEdits((await repo.info()).doc, change) })

call(
  "identity.propose of a payload",
  { title: text, id: text, payload: record },
  (at, { title, id, payload }) =>
    amend(at, title, (doc) => (doc.payload = { ...doc.payload, [id]: payload })),
)
call(
  "identity.propose of a project",
  { key: fc.constantFrom("name", "description", "defaultBranch"), value: text },
  (at, { key, value }) =>
    amend(at, "Describe", ({ payload }) =>
      Object.assign(payload[projectPayload] as object, { [key]: value }),
    ),
)
call(
  "identity.propose of rules",
  { pattern: fc.oneof(fc.constant("*"), text), folder, link: text, to: text },
  (at, { pattern, folder: prefix, link, to }) =>
    amend(at, "Govern", ({ payload }) => {
      const rule = { allow: "delegates", threshold: 1 }
      const rules = { [`refs/tags/${pattern}`]: rule, "refs/tags/*": rule }
      payload[canonicalRefsPayload] = { rules, symbolic: { [prefix + link]: `refs/tags/${to}` } }
    }),
)
call("identity.propose of delegates", { threshold: number }, (at, { threshold }) =>
  amend(at, "Share", (doc) => Object.assign(doc, { threshold, delegates: [...doc.delegates, at.reader] })),
)

const newest = async ({ identity }: Repo) => (await identity.get()).revisions.at(-1)?.id ?? ""
call("identity.edit", titled, async ({ repo }, input) => repo.identity.edit(await newest(repo), input))
for (const verb of ["accept", "reject", "redact"] as const)
  call(`identity.${verb}`, {}, async ({ repo }) => repo.identity[verb](await newest(repo)))

export const writeCalls: fc.Arbitrary<WriteCall> = fc.oneof(...calls)
