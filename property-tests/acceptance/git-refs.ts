import { deepStrictEqual, strictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import { namespaced } from "../../src/core/git/ref-name.ts"
import { nodeIdFromKey, type Oid } from "../../src/core/ids.ts"
import type { GitRepository, RefTarget } from "../../src/ports/git-store.ts"
import type { Laws } from "./acceptance-case.ts"
import { objectsIn, sampleCommit } from "./git-samples.ts"

const one = sampleCommit("one")
const two = sampleCommit("two")

const tags = (count: number, target: Oid | null): [string, RefTarget][] =>
  Array.from({ length: count }, (_, number) => [`refs/tags/v${number}`, target])

/** An adapter may store a large update differently, so each law holds with and without other refs in every call. */
const lawsAmong = (count: number): Laws<GitRepository> => {
  const prepare = (repository: GitRepository) =>
    Effect.as(repository.write(objectsIn([one, two])), (updates: Record<string, RefTarget>) =>
      repository.setRefs([...tags(count, one.oid), ...Object.entries(updates)]),
    )
  const heads = (repository: GitRepository) =>
    Effect.map(repository.refs("refs/heads/"), Object.fromEntries<Oid>)
  const among = `among ${count} others`
  return {
    *[`a ref is created, moved and deleted, ${among}`](repository) {
      const set = yield* prepare(repository)
      const long = `refs/heads/${"é".repeat(200)}`
      yield* repository.setRefs([["refs/heads/main", two.oid]])
      yield* set({ "refs/heads/main": one.oid, "refs/heads/😀/x": one.oid, "refs/headstrong/x": one.oid })
      strictEqual(yield* repository.ref("refs/heads/main"), one.oid)
      yield* repository.setRefs([["refs/heads/main", two.oid]])
      yield* set({ [long]: two.oid })
      yield* repository.syncRefs
      deepStrictEqual(yield* heads(repository), {
        "refs/heads/main": two.oid,
        "refs/heads/😀/x": one.oid,
        [long]: two.oid,
      })
      yield* repository.setRefs([["refs/heads/main", null]])
      yield* set({ [long]: null, "refs/heads/never": null })
      deepStrictEqual(yield* heads(repository), { "refs/heads/😀/x": one.oid })
      strictEqual(yield* repository.ref("refs/heads/main"), undefined)
      strictEqual((yield* repository.refs("refs/tags/")).size, count)
    },

    *[`a symbolic ref follows its target, and a broken one is left out, ${among}`](repository) {
      const set = yield* prepare(repository)
      yield* set({ "refs/heads/alias": two.oid })
      yield* set({
        HEAD: { symbolic: "refs/heads/alias" },
        "refs/heads/alias": { symbolic: "refs/heads/main" },
        "refs/heads/loop": { symbolic: "refs/heads/loop" },
      })
      deepStrictEqual(yield* heads(repository), {})
      yield* set({ "refs/heads/main": one.oid })
      strictEqual(yield* repository.ref("HEAD"), one.oid)
      yield* set({ "refs/heads/alias": two.oid })
      deepStrictEqual(yield* heads(repository), { "refs/heads/main": one.oid, "refs/heads/alias": two.oid })
    },

    *[`a ref may replace a directory of refs, and the reverse, but not lie inside another, ${among}`](
      repository,
    ) {
      const set = yield* prepare(repository)
      yield* set({ "refs/heads/a/b/c": one.oid })
      yield* Effect.flip(set({ "refs/heads/other": one.oid, "refs/heads/a": one.oid }))
      yield* set({ "refs/heads/a": two.oid, "refs/heads/a/b/c": null })
      yield* Effect.flip(set({ "refs/heads/a/b": one.oid }))
      yield* Effect.flip(set({ "refs/heads/x": one.oid, "refs/heads/x/y": one.oid }))
      deepStrictEqual(yield* heads(repository), { "refs/heads/a": two.oid })
      yield* set({ "refs/heads/a": null, "refs/heads/a/b": one.oid })
      deepStrictEqual(yield* heads(repository), { "refs/heads/a/b": one.oid })
    },

    *[`a namespace is listed while it has a ref, ${among}`](repository) {
      const set = yield* prepare(repository)
      const first = nodeIdFromKey(new Uint8Array(32).fill(1))
      const second = nodeIdFromKey(new Uint8Array(32).fill(2))
      yield* set({
        [namespaced(second, "refs/heads/main")]: one.oid,
        [namespaced(first, "refs/heads/main")]: one.oid,
        [namespaced(first, "refs/rad/sigrefs")]: one.oid,
        "refs/namespaces/stranger/refs/heads/main": one.oid,
      })
      deepStrictEqual(yield* repository.namespaces, [first, second])
      yield* set({ [namespaced(second, "refs/heads/main")]: null })
      deepStrictEqual(yield* repository.namespaces, [first])
    },
  }
}

export const refLaws: Laws<GitRepository> = {
  ...lawsAmong(0),
  ...lawsAmong(500),

  *"a bad name is refused, and nothing is changed"(repository) {
    yield* repository.write(one.objects)
    for (const name of [
      "config",
      "refs/../config",
      "refs/heads/a b",
      "refs/heads/a.lock",
      "refs/heads/a\nb",
      "",
    ]) {
      const direct = repository.setRefs([...tags(1, one.oid), [name, one.oid]])
      strictEqual((yield* Effect.flip(direct))._tag, "StorageFailed")
      yield* Effect.flip(repository.setRefs([["HEAD", { symbolic: name }]]))
      strictEqual(yield* repository.ref(name), undefined)
    }
    strictEqual((yield* repository.refs("refs/")).size, 0)
  },

  *"overlapping updates all land"(repository) {
    yield* repository.write(one.objects)
    const branches = (call: number, count: number) =>
      Array.from({ length: count }, (_, number) => [`refs/heads/${call}/${number}`, one.oid] as const)
    const counts = [100, 1, 100, 1, 100]
    yield* Effect.forEach(counts, (count, call) => repository.setRefs(branches(call, count)), {
      concurrency: "unbounded",
    })
    strictEqual((yield* repository.refs("refs/heads/")).size, 302)
  },
}
