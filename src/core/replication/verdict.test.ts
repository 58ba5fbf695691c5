import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { alice, bob, carol, dave, eve, type Person } from "../../../property-tests/histories/forge.ts"
import { verified } from "../identity/doc.ts"
import type { Oid, RepoId } from "../ids.ts"
import type { FeatureLevel, SignedRefs } from "../refs/signed-refs.ts"
import { fetchedRefChanges } from "./ref-changes.ts"
import { judgeFetch, judgeOffer, noIdentity, type Offer, type Skip } from "./verdict.ts"

const [one, two] = ["1", "2"].map((digit) => digit.repeat(40) as Oid)
const refsOf = (...names: string[]) => new Map(names.map((name) => [name, one]))
const signed: SignedRefs = {
  commit: one,
  parent: two,
  level: "root",
  signature: "",
  refs: refsOf("refs/heads/a"),
}
const signing = (fields: Partial<SignedRefs>) => ({ signed: Result.succeed({ ...signed, ...fields }) })

test.for<[string, Partial<Offer>, FeatureLevel, string]>([
  ["that is ahead", {}, "root", "taken"],
  ["that is stored", { relation: "same" }, "none", "stored"],
  ["that is behind", { relation: "behind" }, "none", "behind"],
  ["that has forked", { relation: "diverged" }, "none", "diverged"],
  [
    "that does not verify",
    { signed: Result.fail({ reason: "bad-signature", message: "" }) },
    "none",
    "invalid",
  ],
  [
    "that was signed for another repository",
    { signed: Result.fail({ reason: "other-repository", message: "" }) },
    "none",
    "other-repository",
  ],
  ["below the minimum level", {}, "parent", "below-level"],
  ["whose first list can name no parent", signing({ parent: undefined }), "parent", "taken"],
  ["whose first list names no root", signing({ parent: undefined, level: "none" }), "root", "below-level"],
  ["with an identity ref that is not signed", { listsIdentityRef: true }, "none", "invalid"],
  [
    "with a ref inside another",
    signing({ refs: refsOf("refs/heads/a", "refs/heads/a/b") }),
    "none",
    "invalid",
  ],
  ["with a ref inside its signed refs", signing({ refs: refsOf("refs/rad/sigrefs/a") }), "none", "invalid"],
  [
    "with a name too long for a file",
    signing({ refs: refsOf(`refs/heads/${"a".repeat(300)}`) }),
    "none",
    "invalid",
  ],
])("a namespace %s", ([, fields, minimum, expected]) => {
  const offer: Offer = {
    namespace: bob.id,
    ...signing({}),
    relation: "ahead",
    listsIdentityRef: false,
    ...fields,
  }
  const verdict = Result.match(judgeOffer(offer, minimum), {
    onSuccess: (taken) => (taken ? "taken" : "stored"),
    onFailure: ({ reason }) => reason,
  })
  expect(verdict).toBe(expected)
})

interface Fetch {
  self?: Person
  stored?: Person[]
  taken?: Person[]
  skipped?: [Person, Skip["reason"]]
}

test.for<[string, Fetch, string]>([
  ["needs the threshold of delegates", { taken: [alice, bob] }, "applied"],
  ["does not count others", { taken: [alice, dave] }, "below-threshold"],
  ["counts a stored delegate", { stored: [alice], taken: [bob] }, "applied"],
  ["counts a delegate once", { stored: [alice], taken: [alice] }, "below-threshold"],
  ["by a delegate needs one fewer", { self: carol, taken: [alice] }, "applied"],
  [
    "does not count a stored delegate who now fails",
    { stored: [alice, bob], skipped: [bob, "invalid"] },
    "below-threshold",
  ],
  [
    "counts a stored delegate whose offer is behind",
    { stored: [alice, bob], skipped: [bob, "behind"] },
    "applied",
  ],
  [
    "is refused whole if a delegate has forked",
    { taken: [alice, bob], skipped: [carol, "diverged"] },
    "diverged",
  ],
  ["goes on if another has forked", { taken: [alice, bob], skipped: [dave, "diverged"] }, "applied"],
])("a fetch %s", ([, { self = eve, stored = [], taken = [], skipped }, expected]) => {
  const verdict = judgeFetch({
    doc: Result.getOrThrow(
      verified({ delegates: [alice.did, bob.did, carol.did], threshold: 2, payload: {} }),
    ),
    self: self.id,
    stored: stored.map(({ id }) => id),
    taken: taken.map(({ id }) => ({ namespace: id, signed })),
    skipped: skipped ? [{ namespace: skipped[0].id, reason: skipped[1], message: "" }] : [],
  })
  expect(Result.isSuccess(verdict) ? "applied" : verdict.failure.reason).toBe(expected)
})

test("a fetch sets what is listed and deletes the rest, except under refs/rad", () => {
  const listed = refsOf("refs/heads/same", "refs/heads/new", "HEAD", "refs/tmp/heads/x")
  expect(fetchedRefChanges(refsOf("refs/heads/same", "refs/heads/old", "refs/rad/id"), listed)).toEqual({
    "refs/heads/old": null,
    "refs/heads/new": one,
  })
  expect(fetchedRefChanges(refsOf("refs/rad/id"), refsOf("refs/rad/id/x"))).toEqual({
    "refs/rad/id": null,
    "refs/rad/id/x": one,
  })
})

test("a clone with no identity is of the wrong repository only if refs were signed for another", () => {
  const reasonAfter = (reason: Skip["reason"], message: string) =>
    noIdentity("rad:z" as RepoId, [{ namespace: bob.id, reason, message }]).reason
  expect(reasonAfter("other-repository", "")).toBe("wrong-repository")
  expect(reasonAfter("invalid", "another repository")).toBe("bad-identity")
})
