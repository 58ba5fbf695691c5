/** Mutated input gives a value or a stated failure. It never throws. */
import * as Result from "effect/Result"
import fc from "fast-check"
import { expect, test } from "vitest"
import { alice, forge } from "../../property-tests/histories/forge.ts"
import { identityPlaybook, identityScripts } from "../../property-tests/histories/identities.ts"
import { issuePlaybook, issueScripts } from "../../property-tests/histories/issues.ts"
import { patchPlaybook, patchScripts } from "../../property-tests/histories/patches.ts"
import { code, firstDocument, founding, releaseDocument } from "../../property-tests/histories/project.ts"
import { type History, tangle } from "../../property-tests/histories/script.ts"
import { decodeUtf8 } from "../../src/core/bytes.ts"
import { builtInOrOpaque } from "../../src/core/cob/built-in.ts"
import { parseChangeCommit } from "../../src/core/cob/change-commit.ts"
import { changeFiles, parseManifest } from "../../src/core/cob/change-tree.ts"
import { decodeChangeSignature, encodeChangeSignature } from "../../src/core/cob/change-signature.ts"
import { parseCommit } from "../../src/core/git/commit.ts"
import { makeObject } from "../../src/core/git/object.ts"
import { runToEnd } from "../../src/core/git/steps.ts"
import { parseTree } from "../../src/core/git/tree.ts"
import { parseDoc } from "../../src/core/identity/doc.ts"
import { parseJson, plainJson } from "../../src/core/json/parse.ts"
import { canonicalRules } from "../../src/core/refs/rules.ts"
import { encodeRefList, makeSignedRefsCommit, verifySignedRefs } from "../../src/core/refs/signed-refs.ts"
import { verifySignature } from "../../src/core/signature.ts"
import { armour } from "../../src/core/ssh-wire.ts"
import { fuzzRuns, mutationsOf } from "../support/mutate.ts"

const resources = [{ id: founding.id, delegates: firstDocument.delegates }]
const operation = forge({
  type: "a.b",
  author: alice,
  actions: ["1", "2"],
  parents: [code.base],
  related: [code.left],
  resource: founding.id,
})
const [tree, commit] = operation.objects.slice(-2)
const signatureBytes = Buffer.from(
  encodeChangeSignature({ author: alice.id, signature: alice.sign(tree.data) })
    .split("\n")
    .slice(1, -1)
    .join(""),
  "base64",
)

const refs = new Map([
  ["refs/heads/main", code.left],
  ["refs/rad/root", founding.id],
])
const list = encodeRefList(refs, code.base)
const [listBlob, signature, , signedRefs] = makeSignedRefsCommit({
  node: alice.id,
  list,
  signature: alice.sign(list),
  parent: code.base,
  seconds: 1,
}).objects

/** No mutation may make the key vouch for other refs. */
const verified = (objects: object) => {
  const read = Result.getOrUndefined(
    runToEnd(
      verifySignedRefs(
        alice.id,
        { commit: signedRefs, list: listBlob, signature, ...objects },
        verifySignature,
      ),
    ),
  )
  if (read !== undefined) expect([read.refs, read.parent]).toEqual([refs, code.base])
  return read
}

const actionsIn = ({ type, operations }: History): Target => [
  `the actions of ${type}`,
  operations.flatMap(({ objects }) => objects.slice(0, 1)).map(({ data }) => data),
  (bytes) => Result.getOrUndefined(Result.flatMap(parseJson(bytes.toString()), builtInOrOpaque(type).decode)),
]
const longest = <A>(scripts: fc.Arbitrary<readonly A[]>) =>
  fc.sample(scripts, { seed: 1, numRuns: 5 }).sort((a, b) => b.length - a.length)[0]

/** The parser gives nothing for what it refuses. */
type Target = [name: string, valid: Uint8Array[], parse: (bytes: Buffer) => unknown]

test.for<Target>([
  ["a commit", [commit.data], (bytes) => parseCommit(makeObject("commit", bytes))],
  [
    "the commit of an operation",
    [commit.data],
    (bytes) => Result.getOrUndefined(parseChangeCommit(makeObject("commit", bytes))),
  ],
  [
    "a tree",
    [tree.data],
    (bytes) => {
      const object = makeObject("tree", bytes)
      return parseTree(object) && changeFiles(object)
    },
  ],
  ["a signature", [signatureBytes], (bytes) => decodeChangeSignature(armour("SSH SIGNATURE", bytes))],
  [
    "a manifest",
    [Buffer.from('{"typeName":"a.b","x":[{"y":"\\""}],"version":1}')],
    (bytes) => parseManifest(bytes.toString()),
  ],
  ["a list of signed refs", [list], (bytes) => verified({ list: makeObject("blob", bytes) })],
  [
    "a commit of signed refs",
    [signedRefs.data],
    (bytes) => verified({ commit: makeObject("commit", bytes) }),
  ],
  [
    "a document and its rules",
    [releaseDocument.blob.data],
    (bytes) => Result.getOrUndefined(Result.flatMap(parseDoc(bytes.toString()), canonicalRules)),
  ],
  [
    "JSON, which reads as JSON.parse reads it",
    [Buffer.from('{"a":[1,-2.5e3,true,null,{}],"\\u00e9\\n":"é\\ud83c\\udf33", "7" : [[0.1]]}')],
    (bytes) => {
      const text = decodeUtf8(bytes) ?? ""
      const [ours, theirs] = [parseJson(text), Result.try(() => JSON.parse(text))]
      const rounded = (value: unknown) =>
        JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item))
      const isStricter = Result.isFailure(ours) && /lone surrogate|out of range/.test(ours.failure)
      expect(rounded(Result.getOrUndefined(Result.map(ours, plainJson)))).toBe(
        isStricter ? undefined : rounded(Result.getOrUndefined(theirs)),
      )
      return Result.getOrUndefined(ours)
    },
  ],
  actionsIn(tangle(issuePlaybook(resources), longest(issueScripts(30)))),
  actionsIn(tangle(patchPlaybook(resources), longest(patchScripts(80)))),
  actionsIn(tangle(identityPlaybook, longest(identityScripts(20)))),
])("%s", ([, valid, parse]) => {
  const verdicts = new Set<boolean>()
  fc.assert(
    fc.property(
      fc.oneof(...valid.map(mutationsOf)),
      (bytes) => void verdicts.add(parse(bytes) === undefined),
    ),
    fuzzRuns(3000),
  )
  expect(verdicts).toEqual(new Set([true, false]))
})
