/**
 * What the API's types say of its calls and the running program cannot see: the keys that each takes, and which are
 * feeds or long. The compiler keeps the table whole. The check of keys, the control socket and `close` all read it.
 */
import type * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import type { ChangeOptions } from "./changes.ts"
import { type CobCollection, CobQuery, type CobWriteOptions, NewOperation } from "./cobs.ts"
import { DiffOptions, HistoryQuery, LogQuery, NewCommit, RefQuery, RevisionPair } from "./code.ts"
import {
  AssigneeChange,
  CommentEdit,
  LabelChange,
  ListFilter,
  NewComment,
  NewEmbed,
  NewReaction,
} from "./discussion.ts"
import { dangersOfDoc, docKeys } from "./document.ts"
import type { BackupOptions, FinishRestoreOptions } from "./hosting.ts"
import { Adoption, Proposal, RevisionText } from "./identity.ts"
import { InboxQuery } from "./inbox.ts"
import { IssueClosing, IssueEdit, IssueQuery, NewIssue } from "./issues.ts"
import { JobQuery, NewJob, NewRun, RunResult } from "./jobs.ts"
import type { ConnectOptions } from "./network.ts"
import type { CheckOptions, NodeCalls } from "./node.ts"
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
import type { Dangers, Keys } from "./unknown-keys.ts"
import type { WriteOptions } from "./write-options.ts"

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
const keysFor = <Options>(
  keys: Record<Exclude<keyof Options, "signal" | keyof WriteOptions>, Keys | true>,
): Keys => keys

type Given = Readonly<Record<string, unknown>>

interface Argument {
  readonly keys: Keys
  readonly dangers?: (given: Given) => Dangers
}

/** A write takes `WriteOptions` too. */
type Writing = Argument & { readonly isWrite: true }

const read = (schema: Schema.Top): Argument => ({ keys: keysOf(schema) })

const watch = { kind: "feed", keys: {} } as const
const watchOf = (query: Schema.Top) => ({ ...watch, ...read(query) })

const asVisibleAsRepository =
  "All that is written to a repository is as visible as the repository. To keep it from others, write to a private one."

export const dangersOfWriting: Dangers = {
  remedies: {
    privacy: asVisibleAsRepository,
    audience: asVisibleAsRepository,
    rehearsal: "There is no dry run: `capabilities` tells what would be allowed.",
  },
}

const written = (schema: Schema.Top, dangers: Argument["dangers"] = () => dangersOfWriting): Writing => ({
  keys: keysOf(schema),
  dangers,
  isWrite: true,
})

/** For a write that has no keys of its own. */
const plainWrite: Writing = { keys: {}, dangers: () => dangersOfWriting, isWrite: true }

export const dangersOfFounding = ({ visibility, seed, path, defaultBranch }: Given): Dangers => {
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
      branch:
        path === undefined || defaultBranch !== undefined
          ? undefined
          : "Give `defaultBranch`: without it, the branch that is checked out is published.",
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
const confirming = {
  kind: "long",
  keys: keysFor<ConfirmOptions>({ confirmations: true, timeoutMs: true }),
} as const
const cobWrite: Writing = {
  ...plainWrite,
  keys: keysFor<CobWriteOptions>({ message: true, embeds: keysOf(NewEmbed) }),
}

interface Declaration extends Argument {
  /** A feed gives values until it is ended. A long call waits on other nodes or reads all storage, so `close` cuts it off. */
  readonly kind?: "feed" | "long"
  /** For a feed that ends by itself. `close` fails it, or its reader would take a part for the whole. */
  readonly isFinite?: true
  readonly isWrite?: true
}

type KeysOfAny<A> = A extends unknown ? keyof A : never

/** What a call's type demands of its entry: a call is long if it takes a signal. `never` if it needs no entry. */
type EntryFor<Given, Result> =
  Result extends AsyncIterable<unknown>
    ? Declaration & { readonly kind: "feed" }
    : "signal" extends KeysOfAny<Given>
      ? Argument & { readonly kind: "long" }
      : [Exclude<Given, string | readonly unknown[] | undefined>] extends [never]
        ? never
        : ("idempotencyKey" extends KeysOfAny<Given> ? Writing : Argument) & { readonly kind?: never }

type CallsIn<Group, Prefix extends string> = {
  [Name in keyof Group & string]: Group[Name] extends (...parameters: infer Parameters) => infer Result
    ? { path: `${Prefix}.${Name}`; entry: EntryFor<Parameters[number], Result> }
    : Group[Name] extends string | readonly unknown[]
      ? never
      : CallsIn<Group[Name], `${Prefix}.${Name}`>
}[keyof Group & string]

type Calls =
  | CallsIn<NodeCalls, "node">
  | Exclude<CallsIn<Repo, "repo">, { path: typeof takesAType }>
  | CallsIn<CobCollection<unknown, unknown>, "collection">
  | CallsIn<Write, "write">
  // Only collections use it, but it crosses the control socket like any feed.
  | { path: "repo.cobs.touched"; entry: typeof watch }
  // Likewise for Heartwood's tools.
  | { path: "node.tools.events"; entry: typeof watch }
  | { path: `node.tools.${"connect" | "fetch"}`; entry: Argument & { readonly kind: "long" } }

type Table = {
  readonly [Call in Calls as [Call["entry"]] extends [never] ? never : Call["path"]]: Call["entry"]
}

export const takesAType = "repo.cobs.of"

const table: Table = {
  "node.repos.init": written(NewRepo, dangersOfFounding),
  "node.repos.clone": {
    kind: "long",
    keys: keysFor<CloneOptions>({ ...fetchKeys, scope: true }),
    dangers: dangersOfSeeding,
  },
  "node.orgs.create": written(NewOrg, dangersOfFounding),
  "node.orgs.createProject": written(NewRepo, dangersOfFounding),
  "node.orgs.changeMembers": written(
    MemberChange,
    alsoInWriting({ removal: "List them in `remove`.", exclusion: "List them in `remove`." }),
  ),
  "node.orgs.addProject": plainWrite,
  "node.orgs.removeProject": plainWrite,
  "node.policies.seed": { keys: { scope: true }, dangers: dangersOfSeeding },
  "node.policies.follow": { keys: { alias: true } },
  "node.transactions.list": read(TransactionQuery),
  "node.transactions.confirmed": confirming,
  "node.transactions.follow": { kind: "feed", keys: {} },
  "node.inbox.list": read(InboxQuery),
  "node.inbox.markRead": read(InboxQuery),
  "node.inbox.clear": read(InboxQuery),
  "node.changes": { kind: "feed", keys: keysFor<ChangeOptions>({ after: true, repo: true, follow: true }) },
  "node.check": { kind: "long", keys: keysFor<CheckOptions>({ onProgress: true }) },
  "node.usage": { kind: "long", keys: {} },
  "node.backup": { kind: "long", keys: keysFor<BackupOptions>({ path: true, onProgress: true }) },
  "node.finishRestore": {
    kind: "long",
    keys: keysFor<FinishRestoreOptions>({ force: true, onProgress: true }),
  },
  "node.connect": { kind: "long", keys: keysFor<ConnectOptions>({ persistent: true, timeoutMs: true }) },
  "node.routes": { keys: { repo: true, node: true } },
  "node.tools.events": watch,
  "node.tools.connect": { kind: "long", keys: {} },
  "node.tools.fetch": { kind: "long", keys: {} },
  "node.events": { kind: "feed", keys: {} },

  "repo.refs": { keys: { node: true, prefix: true } },
  "repo.push": written(Push, alsoInWriting({ removal: "To delete a ref, give it `source: null`." })),
  "repo.fetch": { kind: "long", keys: keysFor<SyncOptions>({ ...fetchKeys, replicas: true }) },
  "repo.announce": {
    kind: "long",
    keys: keysFor<AnnounceOptions>({ replicas: true, seeds: true, timeoutMs: true }),
  },
  "repo.identity.propose": {
    keys: { ...keysOf(Proposal), doc: docKeys },
    dangers: ({ doc }) => dangersOfDoc(doc),
    isWrite: true,
  },
  "repo.identity.previewAdoption": { keys: { revision: true, doc: docKeys } },
  "repo.identity.accept": written(Adoption),
  "repo.identity.edit": written(RevisionText),
  "repo.identity.reject": plainWrite,
  "repo.identity.redact": plainWrite,

  "repo.code.branches": read(RefQuery),
  "repo.code.tags": read(RefQuery),
  "repo.code.stream": { kind: "feed", isFinite: true, keys: {} },
  "repo.code.log": { kind: "long", keys: keysOf(LogQuery) },
  "repo.code.history": { kind: "feed", isFinite: true, keys: keysOf(HistoryQuery) },
  "repo.code.diff": { kind: "long", keys: keysOf(DiffOptions) },
  "repo.code.compareRevisions": { kind: "long", keys: keysOf(RevisionPair) },
  "repo.code.commit": { keys: { ...keysOf(NewCommit), writtenAt: true }, dangers: () => dangersOfWriting },

  "repo.issues.list": read(IssueQuery),
  "repo.issues.counts": read(ListFilter),
  "repo.issues.watch": watch,
  "repo.issues.watchList": watchOf(IssueQuery),
  "repo.issues.open": written(NewIssue),
  "repo.issues.edit": written(IssueEdit),
  "repo.issues.close": written(IssueClosing),
  "repo.issues.label": written(LabelChange),
  "repo.issues.assign": written(AssigneeChange),
  "repo.issues.comment": written(NewComment),
  "repo.issues.editComment": written(CommentEdit),
  "repo.issues.react": written(NewReaction),
  "repo.issues.reopen": plainWrite,
  "repo.issues.redactComment": plainWrite,
  "repo.issues.delete": plainWrite,

  "repo.patches.list": read(PatchQuery),
  "repo.patches.counts": read(ListFilter),
  "repo.patches.watch": watch,
  "repo.patches.watchList": watchOf(PatchQuery),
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
  "repo.patches.setState": plainWrite,
  "repo.patches.redactRevision": plainWrite,
  "repo.patches.redactComment": plainWrite,
  "repo.patches.redactReview": plainWrite,
  "repo.patches.resolve": plainWrite,
  "repo.patches.unresolve": plainWrite,
  "repo.patches.delete": plainWrite,

  "repo.jobs.list": read(JobQuery),
  "repo.jobs.watch": watch,
  "repo.jobs.watchList": watchOf(JobQuery),
  "repo.jobs.request": written(NewJob),
  "repo.jobs.start": written(NewRun),
  "repo.jobs.finish": written(RunResult),

  "repo.cobs.show": asOf,
  "repo.cobs.write": written(NewOperation),
  "repo.cobs.delete": plainWrite,
  "repo.cobs.touched": watch,
  "collection.get": asOf,
  "collection.list": read(CobQuery),
  "collection.watch": watch,
  "collection.watchList": watchOf(CobQuery),
  "collection.create": cobWrite,
  "collection.update": cobWrite,
  "write.confirmed": confirming,
}

/** `path` is as `mapCalls` gives it. A call that is not in the table is short, and takes no object. */
export const declarationOf = (path: string): Declaration => table[path as keyof Table] ?? { keys: {} }
