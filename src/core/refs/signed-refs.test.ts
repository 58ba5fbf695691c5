import * as Result from "effect/Result"
import { expect, test } from "vitest"
import { runToEnd } from "../git/steps.ts"
import { alice, bob } from "../../../property-tests/histories/forge.ts"
import type { Oid } from "../ids.ts"
import { verifySignature } from "../signature.ts"
import {
  believedCommit,
  encodeRefList,
  type FeatureLevel,
  makeSignedRefsCommit,
  parseRefList,
  standsAlone,
  validateNamespace,
  verifySignedRefs,
} from "./signed-refs.ts"

const [one, two] = ["1", "2"].map((digit) => digit.repeat(40) as Oid)
const bare = new Map([["refs/heads/main", one]])
const rooted = new Map([...bare, ["refs/rad/root", two]])

const read = (signed: Buffer, parent?: Oid, { signer = alice, stored = signed } = {}) => {
  const made = makeSignedRefsCommit({
    node: alice.id,
    list: stored,
    signature: signer.sign(signed),
    parent,
    seconds: 1,
  })
  const [list, signature, , commit] = made.objects
  return runToEnd(verifySignedRefs(alice.id, { commit, list, signature }, verifySignature))
}

test("the list is in byte order, with the parent's line in its place", () => {
  const refs = new Map(["refs/x/\u{1F600}", "refs/x/\uFFFF", "refs/heads/a"].map((name) => [name, one]))
  expect(encodeRefList(refs, two).toString()).toBe(
    `${one} refs/heads/a\n${two} refs/rad/sigrefs-parent\n${one} refs/x/\uFFFF\n${one} refs/x/\u{1F600}\n`,
  )
})

test("the feature level is what the list is bound to", () => {
  const all = [
    read(encodeRefList(bare)),
    read(encodeRefList(rooted), one),
    read(encodeRefList(rooted, one), one),
  ]
  expect(all.map((result) => Result.getOrThrow(result))).toMatchObject([
    { level: "none", refs: bare },
    { level: "root", refs: rooted },
    { level: "parent", refs: rooted },
  ])
})

test("a list that names a parent is good in that one place only, and only beside a root", () => {
  for (const result of [
    read(encodeRefList(rooted, one), two),
    read(encodeRefList(rooted, one)),
    read(encodeRefList(bare, one), one),
  ])
    expect(Result.merge(result)).toMatchObject({ reason: "other-parent" })
})

test("another key's signature is refused, as is a changed list", () => {
  expect(Result.merge(read(encodeRefList(bare), undefined, { signer: bob }))).toMatchObject({
    reason: "bad-signature",
  })
  expect(Result.merge(read(encodeRefList(bare), undefined, { stored: encodeRefList(rooted) }))).toMatchObject(
    { reason: "bad-signature" },
  )
})

test("the signature covers the list as it would be written, not as it is stored", () => {
  const stored = Buffer.from(
    `${two} refs/heads/main\r\n${"0".repeat(40)} refs/heads/a\n${one} refs/rad/sigrefs\n${one} refs/heads/main`,
  )
  expect(Result.getOrThrow(read(encodeRefList(bare), undefined, { stored })).refs).toEqual(bare)
})

test.for(["\n", `${one}\n`, `${one} a b\n`, `${one.slice(1)} a\n`, `${one} a..b\n`])(
  "the line %j is an error",
  (text) => {
    expect(Result.merge(runToEnd(parseRefList(Buffer.from(text))))).toBe("line 1 of the list is not a ref")
  },
)

/** From the tip down, each as its level and signature. Commits are named by their place. */
const believed = (...links: `${FeatureLevel} ${string}`[]) => {
  const [tip, ...ancestors] = links.map((link, place) => {
    const [level, signature] = link.split(" ")
    return { commit: String(place) as Oid, parent: one, level: level as FeatureLevel, signature }
  })
  return Result.merge(believedCommit(tip, ancestors))
}

test("only a list that is bound to its place, or a first one with a root, needs no history", () => {
  const alone = (level: FeatureLevel, parent?: Oid) =>
    standsAlone({ commit: one, signature: "", level, parent })
  expect([alone("parent", two), alone("root"), alone("root", two), alone("none")]).toEqual([
    true,
    true,
    false,
    false,
  ])
})

test("a replayed list is passed over for the latest one that is not", () => {
  expect(believed("root c", "root b", "none a")).toBe("0")
  expect(believed("root a", "root b", "root a")).toBe("1")
  expect(believed("root a", "root b", "root b", "root a")).toBe("2")
  expect(believed("root a", "none b", "root a")).toBe("2")
})

test("a tip below the level of any ancestor is a downgrade", () => {
  expect(believed("root c", "root b", "parent a")).toMatchObject({ reason: "downgrade" })
  expect(believed("none b", "root a")).toMatchObject({ reason: "downgrade" })
})

test("a namespace must hold exactly what it signed, apart from its signed refs and temporary branches", () => {
  const held = new Map([
    ...bare,
    ...["refs/heads/extra", "refs/rad/sigrefs", "refs/tmp/heads/x"].map((name) => [name, one] as const),
  ])
  expect(validateNamespace(held, new Map([...rooted, ["refs/heads/main", two]]))).toEqual([
    { name: "refs/heads/main", fault: "moved" },
    { name: "refs/heads/extra", fault: "unsigned" },
    { name: "refs/rad/root", fault: "missing" },
  ])
  expect(validateNamespace(rooted, rooted)).toEqual([])
})
