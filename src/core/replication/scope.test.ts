import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob, carol, dave, eve, type Person } from "../../../property-tests/histories/forge.ts"
import { verified } from "../identity/doc.ts"
import { delegatesOf, isInScope, removedByCleaning } from "./scope.ts"

const doc = Result.getOrThrow(verified({ delegates: [bob.did], threshold: 1, payload: {} }))
const ids = (people: Person[]) => people.map(({ id }) => id)

test.for<[string, Person[] | "everyone", Person[]]>([
  ["we and the delegates are in scope though nobody is followed", [], [alice, bob]],
  ["a followed node is in scope", [carol], [alice, bob, carol]],
  ["the widest scope leaves nobody out", "everyone", [alice, bob, carol, dave]],
])("%s", ([, followed, expected]) => {
  const scope = {
    self: alice.id,
    delegates: delegatesOf(doc),
    followed: followed === "everyone" ? followed : new Set(ids(followed)),
  }
  expect(ids([alice, bob, carol, dave]).filter((node) => isInScope(scope, node))).toEqual(ids(expected))
})

test.for<[string, Person, Person[], boolean]>([
  ["keeps our namespace and the delegates'", alice, [carol], false],
  ["by a delegate keeps theirs alone", bob, [alice, carol], false],
  ["removes all of a repository that we never wrote to", eve, [alice, bob, carol], true],
])("cleaning %s", ([, self, removed, repository]) => {
  expect(removedByCleaning(doc, self.id, ids([alice, bob, carol]))).toEqual({
    namespaces: ids(removed),
    repository,
  })
})
