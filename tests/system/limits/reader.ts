/** Builds a repository that is past one limit, in memory, and prints what reading it gives. It runs under a cap on memory. */
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { makeMemoryGitStore } from "../../../src/adapters/memory-git/store.ts"
import { makeChangeCommit } from "../../../src/core/cob/change-commit.ts"
import { makeChangeTree } from "../../../src/core/cob/change-tree.ts"
import type { GitObject } from "../../../src/core/git/object.ts"
import { cobRef } from "../../../src/core/git/ref-name.ts"
import type { Oid, RepoId } from "../../../src/core/ids.ts"
import { parseJson } from "../../../src/core/json/parse.ts"
import { limits } from "../../../src/core/limits.ts"
import { makeSignedRefsCommit } from "../../../src/core/refs/signed-refs.ts"
import { keyPairFromSeed } from "../../../src/core/signature.ts"
import { loadObjects } from "../../../src/protocol/read/load-objects.ts"
import { nothingPrior } from "../../../src/protocol/read/prior.ts"
import { readSignedRefs } from "../../../src/protocol/read/read-signed-refs.ts"

const repo = "rad:zBBuLxR2SfRmgNP49jUJnvqY3EVg" as RepoId
const { id: node } = keyPairFromSeed(new Uint8Array(32))
const reader = makeMemoryGitStore({ user: { name: "a", email: "a" } }).repository(repo)
const signature = new Uint8Array(64)
// Every signature passes, as it would for someone who signs what they send.
const source = { repo, reader, verify: () => true }

const store = (objects: GitObject[]) => Effect.runSync(reader.write(objects))

const signedRefs = (list: string, count: number) => {
  let parent: Oid | undefined
  for (let seconds = 0; seconds < count; seconds++) {
    const { commit, objects } = makeSignedRefsCommit({
      node,
      list: Buffer.from(list),
      signature,
      parent,
      seconds,
    })
    store(objects)
    parent = commit
  }
  return Effect.map(readSignedRefs(source, node, parent as Oid), (read) =>
    Result.isFailure(read) ? read.failure.message : "accepted",
  )
}

/** A chain of operations that all have one tree, which costs its sender almost nothing. */
const operations = (type: string, actions: string[], count: number) => {
  const { tree, objects } = makeChangeTree(type, actions, new Map())
  store(objects)
  let parents: Oid[] = []
  for (let made = 0; made < count; made++) {
    const commit = makeChangeCommit(
      { tree, parents, related: [], resource: null, author: node, signature },
      "a <a> 1 +0000",
      "Add",
    )
    store([commit])
    parents = [commit.oid]
  }
  return loadObjects(source, nothingPrior, [
    { namespace: node, refs: { [cobRef(type, tree)]: parents[0] } },
  ]).pipe(
    Effect.match({
      onFailure: ({ message }) => message,
      onSuccess: ([{ entries }]) => ("unloadable" in entries[0] ? entries[0].unloadable : "accepted"),
    }),
  )
}

const large = (sizeBytes: number) => `"${"x".repeat(sizeBytes)}"`
const line = (index: number) => `${"1".repeat(40)} refs/heads/${index}\n`

const cases = {
  refs: () =>
    signedRefs(Array.from({ length: limits.namespaceRefsMax + 2 }, (_, index) => line(index)).join(""), 1),
  history: () => signedRefs(line(0), limits.legacySignedRefsHistoryMax + 2),
  identity: () => operations("xyz.radicle.id", ["{}"], limits.identityOperationsMax + 1),
  operation: () =>
    operations(
      "xyz.radicle.issue",
      Array.from({ length: 128 }, () => large(2 ** 20)),
      1,
    ),
  depth: () => Effect.succeed(Result.merge(parseJson("[".repeat(limits.operationSizeMaxBytes)))),
  intake: () => operations("xyz.radicle.issue", [large(2 ** 22)], 10_000),
}

Effect.runSync(reader.create)
console.log(await Effect.runPromise(cases[process.argv[2]]()))
