import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { publicDoc } from "../../api/document.ts"
import { handle } from "../../api/handle.ts"
import { checked, checkedRepoId, NodeIdInput } from "../../api/input.ts"
import {
  type CanonicalRef,
  NewRepo,
  Push,
  type PushReport,
  type Repo,
  type RepoInfo,
  type Repos,
} from "../../api/repos.ts"
import { NotFound, type SapwoodError } from "../../core/errors.ts"
import { branchRef } from "../../core/git/ref-name.ts"
import { projectOf } from "../../core/identity/doc.ts"
import { mayPropose } from "../../core/identity/revision-tree.ts"
import type { RepoId } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { defaultBranchOf, ruleFor } from "../../core/refs/rules.ts"
import { readObject } from "../../protocol/read/read-documents.ts"
import type { Rows } from "../log/table.ts"
import type { Network } from "../network/network.ts"
import { importCommits } from "../write/import-commits.ts"
import { catchUp } from "../write/catch-up.ts"
import { clean } from "../repository/clean.ts"
import { createRepository } from "../write/create.ts"
import { pushRef } from "../write/push.ts"
import { takeInAll } from "../write/other-writers.ts"
import type { Registry } from "../repository/registry.ts"
import { rulesOf } from "../repository/ingest-refs.ts"
import type { WriteContext } from "../write/write-context.ts"
import {
  canonicalRefs,
  type CanonicalRow,
  currentDoc,
  namespaceRefs,
  namespacesOf,
  type RepositoryRow,
} from "../views/repositories.ts"
import { capabilitiesBy } from "./capabilities.ts"
import { makeCobs } from "./cobs.ts"
import { makeCode } from "./code.ts"
import { type RepoContext, repoContext, type Services } from "./context.ts"
import { withCollections } from "./custom-cobs.ts"
import { blobIdOf } from "./embeds.ts"
import { makeIdentity } from "./identity.ts"
import { makeIssues } from "./issues.ts"
import { makeJobs } from "./jobs.ts"
import { makePatches } from "./patches.ts"

const checkedRepo = checked(NewRepo, "repository")
const checkedPush = checked(Push, "push")
const checkedNode = checked(NodeIdInput, "node id")

const infoOf = ({ log, store }: Registry, row: RepositoryRow): Effect.Effect<RepoInfo, SapwoodError> => {
  const doc = currentDoc(row)
  return Effect.map(canonicalRefs.get(log.rows, [row.id, defaultBranchOf(doc) ?? ""]), (head) => ({
    id: row.id,
    path: store.repository(row.id).path,
    doc: publicDoc(doc),
    revision: row.current,
    project: Result.getOrNull(projectOf(doc)),
    head: head?.target ?? null,
    namespaces: namespacesOf(row).flatMap((node) => {
      const signed = row.namespaces[node]
      return signed ? [{ node, signedRefs: signed.commit, level: signed.level }] : []
    }),
    forked: row.fork !== null,
  }))
}

/** Leaves out those that no rule governs any longer. */
const governed = (row: RepositoryRow, decided: readonly (CanonicalRow | undefined)[]): CanonicalRef[] =>
  decided.flatMap((ref) => {
    const rule = ref && ruleFor(rulesOf(row), ref.name)
    return rule ? [{ ...ref, threshold: rule.threshold }] : []
  })

const canonicalAt = (rows: Rows, repo: RepoId, name: string) => canonicalRefs.get(rows, [repo, name])

const push = Effect.fnUntraced(function* ({ id, open, submit }: RepoContext, input: Push) {
  const { path, refs, mayDiverge } = yield* checkedPush(input)
  const sources = refs.flatMap(({ name, source = name }) => source ?? [])
  const { oids, imported } = yield* importCommits((yield* open).repository, path, sources)
  const run = Effect.fnUntraced(function* (writeContext: WriteContext) {
    const report: { [Key in keyof PushReport]: PushReport[Key][number][] } = {
      updated: [],
      merged: [],
      reverted: [],
      canonical: [],
    }
    for (const { name: given, source = given, ...terms } of refs) {
      const name = given.startsWith("refs/") ? given : branchRef(given)
      const target = source === null ? null : (oids[sources.indexOf(source)] ?? null)
      const before = (yield* canonicalAt(writeContext.rows, id, name))?.target ?? null
      const { old, merged, reverted, warning } = yield* pushRef(writeContext, {
        name,
        target,
        mayDiverge,
        ...terms,
      })
      const canonical = governed(yield* writeContext.row, [yield* canonicalAt(writeContext.rows, id, name)])
      if (old !== target) report.updated.push({ name, old, new: target })
      report.merged.push(...merged)
      report.reverted.push(...reverted)
      report.canonical.push(
        ...canonical.map((ref) => ({ ...ref, moved: ref.target !== before, ...(warning && { warning }) })),
      )
    }
    return report
  })
  return yield* submit({ run, imported })
}, Effect.scoped)

const makeRepo = (services: Services, network: Network, id: RepoId): Repo<"effect"> => {
  const context = repoContext(services, id)
  const { registry, rows, open } = context
  const self = registry.signer.id
  const info = () => Effect.flatMap(open, ({ row }) => infoOf(registry, row))
  const calls: Repo<"effect"> = {
    id,
    identity: makeIdentity(context),
    code: makeCode(context),
    issues: makeIssues(context),
    patches: makePatches(context),
    jobs: makeJobs(context),
    cobs: withCollections({ self, cobs: makeCobs(context), info, transactions: services.transactions.api }),

    info,
    refs: Effect.fnUntraced(function* ({ node = self, prefix } = {}) {
      return Object.fromEntries(
        yield* namespaceRefs(rows, id, yield* Effect.andThen(open, checkedNode(node)), prefix),
      )
    }),
    canonicalRefs: () =>
      Effect.flatMap(open, ({ row }) =>
        Effect.map(canonicalRefs.values(rows, [id]), (all) => governed(row, all)),
      ),
    blob: Effect.fnUntraced(function* (content) {
      const object = yield* readObject(
        (yield* open).repository.git,
        blobIdOf(String(content)),
        limits.embedSizeMaxBytes,
      )
      if (object?.type === "blob") return Uint8Array.from(object.data)
      return yield* new NotFound({
        message: `${id} holds no blob ${content} of at most ${limits.embedSizeMaxBytes} bytes.`,
      })
    }),
    capabilities: () =>
      capabilitiesBy(context, undefined, (revision, identity) =>
        Effect.succeed([
          "push",
          "issue.open",
          "patch.open",
          ...(mayPropose(identity, self, revision) ? ["identity.propose"] : []),
        ]),
      ),

    push: (input) => push(context, input),
    fetch: (options = {}) => network.fetch(id, options),
    announce: (options = {}) => network.announce(id, options),
    seeds: () => network.seeds(id),

    refresh: () => Effect.flatMap(open, ({ repository }) => takeInAll(services.writer, repository)),
    catchUp: () =>
      Effect.flatMap(open, ({ repository, row }) =>
        row.fork === null
          ? Effect.succeed({ kept: [] })
          : Effect.map(
              services.writer.submit(repository, { run: catchUp, mendsFork: true }),
              ({ result }) => ({
                kept: result,
              }),
            ),
      ),
    clean: () => Effect.flatMap(open, ({ repository }) => clean(repository)),
  }
  return handle({ kind: "repo", repo: id }, calls)
}

export const makeRepos = (services: Services, network: Network): Repos<"effect"> => {
  const { registry, writer } = services
  const get = (id: RepoId) => Effect.map(registry.open(id), () => makeRepo(services, network, id))
  return {
    init: (input) =>
      checkedRepo(input).pipe(
        Effect.flatMap((options) => createRepository(registry, writer, options)),
        Effect.flatMap(get),
      ),
    clone: (input, options = {}) =>
      checkedRepoId(input).pipe(
        Effect.tap((id) => network.clone(id, options)),
        Effect.flatMap(get),
      ),
    get: (input) => Effect.flatMap(checkedRepoId(input), get),
    list: () =>
      Effect.flatMap(
        registry.all(true),
        Effect.forEach((row) => infoOf(registry, row)),
      ),
  }
}
