import { deepStrictEqual, ok, strictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import type { GitStore } from "../../src/ports/git-store.ts"
import { type AcceptanceCase, casesOf, type Laws, type MakeAdapter } from "./acceptance-case.ts"
import { objectLaws } from "./git-objects.ts"
import { refLaws } from "./git-refs.ts"
import { sampleCommit, sampleRepo } from "./git-samples.ts"
import { transferLaws } from "./git-transfer.ts"

const storeLaws: Laws<GitStore["Service"]> = {
  *"a repository exists from its creation to its removal, and comes back empty"(store) {
    const repo = sampleRepo("life")
    const repository = store.repository(repo)
    const { oid, objects } = sampleCommit("life")
    yield* Effect.flip(repository.write(objects))
    yield* Effect.flip(repository.setRefs([["refs/heads/main", oid]]))
    deepStrictEqual([yield* repository.exists, yield* store.list], [false, []])
    yield* repository.create
    yield* repository.write(objects)
    yield* repository.setRefs([["refs/heads/main", oid]])
    yield* repository.create
    deepStrictEqual([yield* store.list, yield* store.repository(repo).ref("refs/heads/main")], [[repo], oid])
    ok((yield* repository.user).name)
    yield* repository.remove
    yield* repository.remove
    deepStrictEqual([yield* repository.exists, yield* store.list], [false, []])
    yield* repository.create
    deepStrictEqual(
      [yield* repository.info([oid]), yield* repository.refs("refs/")],
      [[undefined], new Map()],
    )
  },

  *"repositories share nothing, and one that does not exist reads as empty"(store) {
    const [one, other] = [store.repository(sampleRepo("one")), store.repository(sampleRepo("other"))]
    const { oid, objects } = sampleCommit("one")
    yield* one.create
    yield* one.write(objects)
    yield* one.setRefs([["refs/heads/main", oid]])
    deepStrictEqual(yield* other.read([oid], Infinity), [undefined])
    deepStrictEqual([yield* other.refs("refs/"), yield* other.namespaces], [new Map(), []])
  },

  *"a path that holds no repository is refused by name"(store) {
    const failure = yield* Effect.flip(store.workingCopy("/no such/working copy"))
    strictEqual(failure._tag, "NotARepository")
    ok(failure.message.includes("/no such/working copy"))
  },
}

export const gitStoreAcceptance = (make: MakeAdapter<GitStore["Service"]>): readonly AcceptanceCase[] => {
  const pair = Effect.flatMap(make, (store) => {
    const origin = store.repository(sampleRepo("origin"))
    return Effect.as(origin.create, { origin, copy: store.repository(sampleRepo("copy")) })
  })
  const single = Effect.map(pair, ({ origin }) => origin)
  return [
    ...casesOf(make, storeLaws),
    ...casesOf(single, { ...objectLaws, ...refLaws }),
    ...casesOf(pair, transferLaws),
  ]
}
