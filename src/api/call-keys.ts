/** The keys that each call has. Every way in passes here: Promises, Effects, the control socket and HTTP. */
import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as Stream from "effect/Stream"
import { limits } from "../core/limits.ts"
import type { ChangeOptions } from "./changes.ts"
import { type CobCollection, type CobWriteOptions, NewOperation } from "./cobs.ts"
import { AssigneeChange, CommentEdit, LabelChange, NewComment, NewEmbed, NewReaction } from "./discussion.ts"
import { dangersOfDoc, docKeys } from "./document.ts"
import { type AnyCall, mapCalls } from "./handle.ts"
import { Adoption, Proposal, RevisionText } from "./identity.ts"
import { InboxQuery } from "./inbox.ts"
import { IssueClosing, IssueEdit, IssueQuery, NewIssue } from "./issues.ts"
import type { ConnectOptions } from "./network.ts"
import type { NodeCalls } from "./node.ts"
import { MemberChange, NewOrg } from "./orgs.ts"
import {
  NewPatch,
  NewPatchComment,
  NewPatchReaction,
  NewReview,
  NewRevision,
  PatchEdit,
  PatchMerge,
  PatchQuery,
  ReviewEdit,
} from "./patches.ts"
import { NewRepo, Push, type Repo } from "./repos.ts"
import type { AnnounceOptions, CloneOptions, FetchOptions, SyncOptions } from "./sync.ts"
import { type ConfirmOptions, TransactionQuery, type Write } from "./transactions.ts"
import { type Dangers, exposureBy, hasFields, type Keys, unknownKeysIn, warningOf } from "./unknown-keys.ts"

const keysIn = (ast: SchemaAST.AST): Keys | undefined => {
  if (SchemaAST.isArrays(ast)) return ast.rest[0] && keysIn(ast.rest[0])
  if (SchemaAST.isUnion(ast)) {
    const members = ast.types.flatMap((member) => keysIn(member) ?? [])
    return members.length > 0 ? (Object.assign({}, ...members) as Keys) : undefined
  }
  if (!SchemaAST.isObjects(ast) || ast.indexSignatures.length > 0) return undefined
  return Object.fromEntries(ast.propertySignatures.map(({ name, type }) => [name, keysIn(type) ?? true]))
}

export const keysOf = ({ ast }: Pick<Schema.Top, "ast">): Keys => keysIn(ast) ?? {}

/** For options that have a type and no schema. */
const keysFor = <Options>(keys: Record<Exclude<keyof Options, "signal">, Keys | true>): Keys => keys

type Given = Readonly<Record<string, unknown>>

interface Argument {
  readonly keys: Keys
  readonly dangers?: (given: Given) => Dangers
}

const read = (schema: Schema.Top): Argument => ({ keys: keysOf(schema) })

const asVisibleAsRepository =
  "All that is written to a repository is as visible as the repository. To keep it from others, write to a private one."

export const dangersOfWriting: Dangers = {
  remedies: {
    privacy: asVisibleAsRepository,
    audience: asVisibleAsRepository,
    rehearsal: "There is no dry run: `capabilities` tells what would be allowed.",
  },
}

const written = (schema: Schema.Top): Argument => ({ keys: keysOf(schema), dangers: () => dangersOfWriting })

export const dangersOfFounding = ({ visibility, seed }: Given): Dangers => {
  const ifPublic = (remedy: string) => (visibility === "private" ? undefined : remedy)
  return {
    isDeep: true,
    remedies: {
      privacy: ifPublic('Give `visibility: "private"`.'),
      audience: ifPublic('Give `visibility: "private"`, and list those who may see a project in `allow`.'),
      exclusion: ifPublic('Give `visibility: "private"`: a public repository shuts nobody out.'),
      noSeeding:
        seed === false
          ? undefined
          : ifPublic('Give `visibility: "private"`, or for a project `seed: false`.'),
      narrowScope: seed === "followed" || seed === false ? undefined : 'Give a project `seed: "followed"`.',
      rehearsal: dangersOfWriting.remedies.rehearsal,
    },
  }
}

const dangersOfSeeding = ({ scope }: Given): Dangers => ({
  remedies: { narrowScope: scope === "followed" ? undefined : 'Give `scope: "followed"`.' },
})

const alsoInWriting = (remedies: Dangers["remedies"]) => (): Dangers => ({
  remedies: { ...dangersOfWriting.remedies, ...remedies },
})

const fetchKeys = { seeds: true, timeoutMs: true, minimumLevel: true, onProgress: true } satisfies Partial<
  Record<keyof FetchOptions, true>
>
const asOf: Argument = { keys: { asOf: true } }
const confirming: Argument = { keys: keysFor<ConfirmOptions>({ confirmations: true, timeoutMs: true }) }
const cobWrite: Argument = {
  keys: keysFor<CobWriteOptions>({ message: true, embeds: keysOf(NewEmbed) }),
  dangers: () => dangersOfWriting,
}

/** The paths of the calls that take an object. With it the compiler keeps the table whole. */
type Paths<Group, Prefix extends string> = {
  [Name in keyof Group & string]: Group[Name] extends (...parameters: infer Parameters) => unknown
    ? [Exclude<Parameters[number], string | readonly unknown[] | undefined>] extends [never]
      ? never
      : `${Prefix}.${Name}`
    : Group[Name] extends string | readonly unknown[]
      ? never
      : Paths<Group[Name], `${Prefix}.${Name}`>
}[keyof Group & string]

type Path =
  | Paths<NodeCalls, "node">
  | Exclude<Paths<Repo, "repo">, typeof takesAType>
  | Paths<CobCollection<unknown, unknown>, "collection">
  | Paths<Write, "write">

const takesAType = "repo.cobs.of"

const argumentOf: Readonly<Record<Path, Argument>> = {
  "node.repos.init": { keys: keysOf(NewRepo), dangers: dangersOfFounding },
  "node.repos.clone": {
    keys: keysFor<CloneOptions>({ ...fetchKeys, scope: true }),
    dangers: dangersOfSeeding,
  },
  "node.orgs.create": { keys: keysOf(NewOrg), dangers: dangersOfFounding },
  "node.orgs.createProject": { keys: keysOf(NewRepo), dangers: dangersOfFounding },
  "node.orgs.changeMembers": {
    keys: keysOf(MemberChange),
    dangers: alsoInWriting({ removal: "List them in `remove`.", exclusion: "List them in `remove`." }),
  },
  "node.policies.seed": { keys: { scope: true }, dangers: dangersOfSeeding },
  "node.policies.follow": { keys: { alias: true } },
  "node.transactions.list": read(TransactionQuery),
  "node.transactions.confirmed": confirming,
  "node.transactions.follow": { keys: {} },
  "node.inbox.list": read(InboxQuery),
  "node.inbox.markRead": read(InboxQuery),
  "node.inbox.clear": read(InboxQuery),
  "node.changes": { keys: keysFor<ChangeOptions>({ after: true, repo: true, follow: true }) },
  "node.connect": { keys: keysFor<ConnectOptions>({ persistent: true, timeoutMs: true }) },
  "node.routes": { keys: { repo: true, node: true } },
  "node.events": { keys: {} },

  "repo.refs": { keys: { node: true, prefix: true } },
  "repo.push": {
    keys: keysOf(Push),
    dangers: alsoInWriting({ removal: "To delete a ref, give it `source: null`." }),
  },
  "repo.fetch": { keys: keysFor<SyncOptions>({ ...fetchKeys, replicas: true }) },
  "repo.announce": { keys: keysFor<AnnounceOptions>({ replicas: true, seeds: true, timeoutMs: true }) },
  "repo.identity.propose": {
    keys: { ...keysOf(Proposal), doc: docKeys },
    dangers: ({ doc }) => dangersOfDoc(doc),
  },
  "repo.identity.accept": written(Adoption),
  "repo.identity.edit": written(RevisionText),

  "repo.issues.list": read(IssueQuery),
  "repo.issues.open": written(NewIssue),
  "repo.issues.edit": written(IssueEdit),
  "repo.issues.close": written(IssueClosing),
  "repo.issues.label": written(LabelChange),
  "repo.issues.assign": written(AssigneeChange),
  "repo.issues.comment": written(NewComment),
  "repo.issues.editComment": written(CommentEdit),
  "repo.issues.react": written(NewReaction),

  "repo.patches.list": read(PatchQuery),
  "repo.patches.open": written(NewPatch),
  "repo.patches.update": written(NewRevision),
  "repo.patches.edit": written(PatchEdit),
  "repo.patches.label": written(LabelChange),
  "repo.patches.assign": written(AssigneeChange),
  "repo.patches.comment": written(NewPatchComment),
  "repo.patches.editComment": written(CommentEdit),
  "repo.patches.react": written(NewPatchReaction),
  "repo.patches.review": written(NewReview),
  "repo.patches.editReview": written(ReviewEdit),
  "repo.patches.merge": written(PatchMerge),

  "repo.cobs.show": asOf,
  "repo.cobs.write": written(NewOperation),
  "collection.get": asOf,
  "collection.create": cobWrite,
  "collection.update": cobWrite,
  "write.confirmed": confirming,
}

/** A copy of a node whose calls refuse the unknown keys that matter, and log each of the others once. */
export const withKeysChecked = <A extends object>(node: A): A => {
  const logged = new Set<string>()
  const log = (warning: string) =>
    Effect.suspend(() => {
      if (logged.has(warning)) return Effect.void
      if (logged.size >= limits.unknownKeysRememberedMax) logged.clear()
      logged.add(warning)
      return Effect.logWarning(warning)
    })

  const check = (call: AnyCall, _name: string, path: string): AnyCall => {
    if (path === takesAType) return call
    const { keys, dangers }: Argument = argumentOf[path as Path] ?? { keys: {} }
    const [first, further] = [{ ...keys, signal: true }, { signal: true }] as const
    return (...parameters) => {
      // No call takes two objects, so all the keys of a second one are unknown.
      const objects = (parameters as unknown[]).filter(hasFields)
      const unknown = objects.flatMap((given, index) => unknownKeysIn(given, index === 0 ? first : further))
      if (unknown.length === 0) return call(...parameters)
      const refusal = dangers && exposureBy(path, unknown, dangers(objects[0] ?? {}))
      if (refusal) return Effect.fail(refusal)
      const warn = Effect.forEach(unknown, (key) => log(warningOf(path, key)), { discard: true })
      const result = call(...parameters)
      return Stream.isStream(result)
        ? Stream.onStart(result as Stream.Stream<unknown, unknown>, warn)
        : Effect.andThen(warn, result as Effect.Effect<unknown, unknown>)
    }
  }
  return mapCalls(node, check) as A
}
