import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as Stream from "effect/Stream"
import {
  type Code,
  DiffOptions,
  HistoryQuery,
  LogQuery,
  NewCommit,
  RefQuery,
  RevisionPair,
  type TreeEntry,
} from "../../api/code.ts"
import { checked } from "../../api/input.ts"
import { checkedWriteOptions } from "../../api/write-options.ts"
import type { Commit } from "../../core/code/commit-details.ts"
import { baseName, emptyTree, type Entry } from "../../core/code/folder.ts"
import { patchType } from "../../core/cob/patch/patch.ts"
import type { PatchHead } from "../../core/cob/patch/state.ts"
import { InvalidInput, NotFound } from "../../core/errors.ts"
import { OidFromText } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { datedAt } from "../caller.ts"
import { commitFiles } from "../code/commit.ts"
import { compareRevisions } from "../code/compare-revisions.ts"
import { diffTrees } from "../code/diff.ts"
import { walkHistory } from "../code/history.ts"
import { listBranches, listTags } from "../code/list-refs.ts"
import { entryAt, namesOf, readBlob, readCommit, readFolder, sizeOfBlob } from "../code/objects.ts"
import { resolve, resolveTree } from "../code/resolve.ts"
import type { RepoContext } from "./context.ts"
import { findObject } from "./lookup.ts"

const checkedPath = checked(Schema.String, "path")
const checkedOid = checked(OidFromText, "object id")
const checkedRefQuery = checked(RefQuery, "query")
const checkedHistoryQuery = checked(HistoryQuery, "query")
const checkedLogQuery = checked(LogQuery, "query")
const checkedDiffOptions = checked(DiffOptions, "options")
const checkedPair = checked(RevisionPair, "options")
const checkedCommit = checked(NewCommit, "commit")

const usualPageSize = 100
const pieceSizeBytes = 256 * 1024

const present = (path: string, { id, mode }: Entry): TreeEntry => ({
  name: baseName(path),
  path,
  type: mode === "folder" ? "tree" : mode === "submodule" ? "commit" : "blob",
  mode,
  id,
})

const nouns = { blob: "file", tree: "folder" }

/** A cursor is the commit that the log began at, and how many it has given. */
const parseCursor = (cursor: string): Effect.Effect<[head: string, count: number], InvalidInput> => {
  const [, head, count] = /^([0-9a-f]{40})\+(\d+)$/.exec(cursor) ?? []
  return head
    ? Effect.succeed([head, Number(count)])
    : new InvalidInput({ message: "Give `after` the `next` of a page." })
}

export const makeCode = ({ id: repo, rows, open, writer }: RepoContext): Code<"effect"> => {
  const openGit = Effect.map(open, ({ repository }) => repository.git)
  const commitNamed = (revision: string) => Effect.flatMap(open, (stored) => resolve(stored, revision))
  const treeNamed = (revision: string) => Effect.flatMap(open, (stored) => resolveTree(stored, revision))

  const find = Effect.fnUntraced(function* (revision: string, path: string, type?: keyof typeof nouns) {
    const names = namesOf(yield* checkedPath(path))
    const entry = yield* entryAt(yield* openGit, yield* treeNamed(revision), names)
    const found = entry && present(names.join("/"), entry)
    if (found && (type ?? found.type) === found.type) return found
    return yield* new NotFound({
      message: `There is no ${type ? nouns[type] : "file or folder"} ${path} in ${revision}.`,
    })
  })

  const history = Effect.fnUntraced(function* (revision: string, { path = "", base }: HistoryQuery) {
    const head = yield* commitNamed(revision)
    const range = {
      head,
      base: base === undefined ? undefined : yield* commitNamed(base),
      names: namesOf(path),
    }
    return { head, take: yield* walkHistory(yield* openGit, range) }
  })

  return {
    resolve: commitNamed,
    show: Effect.fnUntraced(function* (revision) {
      return yield* readCommit(yield* openGit, yield* commitNamed(revision))
    }),
    branches: Effect.fnUntraced(function* (query = {}) {
      return yield* listBranches(yield* open, (yield* checkedRefQuery(query)).nodes)
    }),
    tags: Effect.fnUntraced(function* (query = {}) {
      return yield* listTags(yield* open, (yield* checkedRefQuery(query)).nodes)
    }),

    entry: (revision, path) => find(revision, path),
    tree: Effect.fnUntraced(function* (revision, wanted = "") {
      const { id, path } = yield* find(revision, wanted, "tree")
      const folder = yield* readFolder(yield* openGit, id)
      return Array.from(folder, ([name, entry]) => present(path ? `${path}/${name}` : name, entry))
    }),
    info: Effect.fnUntraced(function* (id) {
      const [info] = yield* (yield* openGit).info([yield* checkedOid(id)])
      return info ?? (yield* new NotFound({ message: `${repo} holds no object ${id}.` }))
    }),
    file: Effect.fnUntraced(function* (revision, path) {
      const [git, { id }] = [yield* openGit, yield* find(revision, path, "blob")]
      if ((yield* sizeOfBlob(git, id)) <= limits.wholeFilesSizeMaxBytes) return yield* readBlob(git, id)
      const message = `${path} is larger than ${limits.wholeFilesSizeMaxBytes} bytes. Read it with \`stream\`.`
      return yield* new InvalidInput({ message })
    }),
    stream: (revision, path) =>
      Stream.unwrap(
        Effect.gen(function* () {
          const bytes = yield* readBlob(yield* openGit, (yield* find(revision, path, "blob")).id)
          const pieces = Array.from({ length: Math.ceil(bytes.length / pieceSizeBytes) }, (_, index) =>
            bytes.subarray(index * pieceSizeBytes, (index + 1) * pieceSizeBytes),
          )
          return Stream.rechunk(Stream.fromArray(pieces), 1)
        }),
      ),

    log: Effect.fnUntraced(function* (revision, input = {}) {
      const { limit = usualPageSize, after, ...query } = yield* checkedLogQuery(input)
      const [start, skipped] = after === undefined ? [revision, 0] : yield* parseCursor(after)
      const { head, take } = yield* history(start, query)
      const end = skipped + Math.min(limit, limits.logPageCommitsMax)
      const commits: Commit[] = []
      for (let count = 0, room = limits.logPageTextLengthMax, commit; (commit = yield* take); count++) {
        if (count < skipped) continue
        if (count === end || room <= 0) return { commits, next: `${head}+${count}` }
        commits.push(commit)
        room -= commit.message.length
      }
      return { commits, next: null }
    }),
    history: (revision, input = {}) =>
      checkedHistoryQuery(input).pipe(
        Effect.flatMap((query) => history(revision, query)),
        Effect.map(({ take }) =>
          Stream.takeWhile(Stream.fromEffectRepeat(take), (commit) => commit !== undefined),
        ),
        Stream.unwrap,
      ),
    isAncestor: Effect.fnUntraced(function* (commit, tip) {
      return yield* (yield* openGit).isAncestor(yield* commitNamed(commit), yield* commitNamed(tip))
    }),
    mergeBase: Effect.fnUntraced(function* (one, other) {
      return (yield* (yield* openGit).mergeBase(yield* commitNamed(one), yield* commitNamed(other))) ?? null
    }),

    diff: Effect.fnUntraced(function* (base, head, options = {}) {
      const before = base === null ? emptyTree : yield* treeNamed(base)
      return yield* diffTrees(
        yield* openGit,
        before,
        yield* treeNamed(head),
        yield* checkedDiffOptions(options),
      )
    }),
    compareRevisions: Effect.fnUntraced(function* (patch, pair = {}) {
      const stored = yield* open
      const { head } = yield* findObject<PatchHead>(rows, repo, patchType.name, patch)
      return yield* compareRevisions(stored, head, yield* checkedPair(pair))
    }),

    commit: Effect.fnUntraced(function* (input) {
      const { parent, message, files, author } = yield* checkedCommit(input)
      // The schema would take a `Map` for an object with no keys, and so make an empty commit.
      if (Symbol.iterator in input.files)
        return yield* new InvalidInput({ message: "Give `files` as an object whose keys are paths." })
      const time = yield* datedAt(writer.time, (yield* checkedWriteOptions(input)).writtenAt)
      const parents = parent === null ? [] : [yield* commitNamed(parent)]
      return yield* commitFiles(yield* openGit, files, { parents, message, author, time })
    }),
  }
}
