import { expect, test } from "vitest"
import { alice, bob, carol, eve, forge, unknownId } from "../../property-tests/histories/forge.ts"
import {
  code,
  documents,
  founding,
  proposalOf,
  signatureOf,
  documentOf,
} from "../../property-tests/histories/project.ts"
import { makeObject } from "../../src/core/git/object.ts"
import { cobRef, namespaced } from "../../src/core/git/ref-name.ts"
import { repoIdFromOid } from "../../src/core/ids.ts"
import { decideQuorum, InvalidInput, judgeSignedRefs, verifyRepository } from "../../src/protocol/index.ts"
import { signedCopy, signList } from "./signed-copy.ts"

const type = "xyz.radicle.issue"
const main = "refs/heads/main"
const [root, sigrefs] = ["refs/rad/root", "refs/rad/sigrefs"]
const opening = [
  { type: "comment", body: "Look" },
  { type: "edit", title: "Gate" },
]
const issue = forge({ type, author: eve, resource: founding.id, actions: opening })
const of = ({ id }, name) => namespaced(id, name)

const honest = (moves = [], objects = []) => {
  const branches = [
    [of(alice, main), code.left],
    [of(bob, main), code.left],
    [of(carol, main), code.base],
  ]
  const copy = signedCopy(
    [...branches, [of(eve, cobRef(type, issue.id)), issue.id], ...moves],
    [...issue.objects, ...objects],
  )
  Object.assign(copy.refs, { [main]: code.left, HEAD: code.left })
  return copy
}
const { problems: none, ...truth } = verifyRepository(honest())

const putList = ({ refs, objects }, node, signed) => {
  refs[of(node, sigrefs)] = signed.commit
  for (const object of signed.objects) objects.set(object.oid, object)
}
const otherRoot = forge({ type: "xyz.radicle.id", author: carol, actions: [{}], document: documents[2].blob })

test("an honest copy has no problems, and its answers are frozen", () => {
  expect(none).toEqual([])
  expect(truth).toMatchObject({
    issues: [{ title: "Gate" }],
    canonicalRefs: [{ name: main, target: code.left }],
  })
  expect(
    [truth.issues, truth.issues[0].opening.edits[0], truth.identity.current].every(Object.isFrozen),
  ).toBe(true)
})

test.for([
  ["moved-ref", of(bob, main), code.joined, code.left],
  ["missing-ref", of(eve, cobRef(type, issue.id)), null, issue.id],
  ["unsigned-ref", of(bob, "refs/heads/extra"), code.right, null],
  ["unsigned-ref", of(bob, "refs/tmp/heads/extra"), code.right, null],
  ["unsigned-ref", "refs/tags/v1", code.right, null],
  ["unsigned-ref", "refs/namespaces/nobody/refs/heads/main", code.right, null],
  ["wrong-canonical-ref", main, code.base, code.left],
  ["wrong-canonical-ref", main, null, code.left],
  ["wrong-canonical-ref", "HEAD", code.apart, code.left],
  ["wrong-canonical-ref", "refs/rad/id", issue.id, founding.id],
])("%s: %s is reported, and changes no answer", ([kind, ref, found, expected]) => {
  const copy = honest()
  if (found) copy.refs[ref] = found
  else delete copy.refs[ref]
  expect(verifyRepository(copy)).toEqual({
    ...truth,
    problems: [{ kind, ref, found, expected, message: expect.stringContaining(ref) }],
  })
})

test.for([
  ["no-signed-refs", (copy) => delete copy.refs[of(eve, sigrefs)]],
  ["forged-signature", (copy) => putList(copy, eve, signList(eve, [[root, founding.id]], { signer: bob }))],
  ["other-repository", (copy) => putList(copy, eve, signList(eve, [[root, otherRoot.id]]))],
  ["invalid-signed-refs", (copy) => (copy.refs[of(eve, sigrefs)] = code.base)],
])("%s: nothing of the namespace counts", ([kind, tamper]) => {
  const copy = honest([], otherRoot.objects)
  tamper(copy)
  expect(verifyRepository(copy)).toMatchObject({ issues: [], problems: [{ kind, node: eve.id }] })
})

test("an old list on top of a newer one is a replay, and the newer one counts", () => {
  const copy = honest()
  const listAt = (tip, parent) => {
    const signed = signList(
      carol,
      [
        [root, founding.id],
        [main, tip],
      ],
      { parent },
    )
    putList(copy, carol, signed)
    return signed.commit
  }
  const newest = listAt(code.left, listAt(code.base))
  const commit = listAt(code.base, newest)
  expect(judgeSignedRefs({ ...copy, node: carol.did, commit })).toMatchObject({
    signed: { commit: newest, level: "root", refs: { [main]: code.left } },
    problems: [{ kind: "replayed-signed-refs", node: carol.id }],
  })
})

test.for([
  ["missing-object", () => undefined],
  ["corrupt-object", ({ type: same, content }) => ({ type: same, content: Uint8Array.of(...content, 10) })],
  ["corrupt-object", ({ content }) => ({ type: "note", content })],
  ["unreadable-object", () => expect.fail("the disk is gone")],
])("%s: whichever object it strikes is named, and nothing throws", ([kind, damage]) => {
  const copy = honest()
  const asked = new Set()
  verifyRepository({ ...copy, read: (id) => (asked.add(id), copy.read(id)) })
  expect([...asked]).toEqual(expect.arrayContaining([code.base, ...issue.objects.map(({ oid }) => oid)]))
  for (const object of asked) {
    const read = (id) => (id === object ? damage(copy.read(id)) : copy.read(id))
    expect(verifyRepository({ ...copy, read }).problems).toContainEqual(
      expect.objectContaining({ kind, object }),
    )
  }
})

test("a signed commit whose tree is a blob, or is malformed, is corrupt", () => {
  for (const tree of [makeObject("blob", "text"), makeObject("tree", "junk")]) {
    const commit = makeObject("commit", `tree ${tree.oid}\n\nOdd\n`)
    const copy = honest([[of(eve, main), commit.oid]], [tree, commit])
    expect(verifyRepository(copy).problems).toMatchObject([{ kind: "corrupt-object", object: tree.oid }])
  }
})

test("a `read` that uses one buffer for every object gives the same answers", () => {
  const [copy, buffer] = [honest(), new Uint8Array(4096)]
  const read = (id) => {
    const { type: same, content } = copy.read(id)
    buffer.set(content)
    return { type: same, content: buffer.subarray(0, content.length) }
  }
  expect(verifyRepository({ ...copy, read, refs: new Map(Object.entries(copy.refs)) })).toEqual({
    ...truth,
    problems: [],
  })
})

test("an operation with a forged signature is pruned", () => {
  const actions = [{ type: "edit", title: "Forged" }]
  const forged = forge({
    type,
    author: alice,
    signer: eve,
    resource: founding.id,
    parents: [issue.id],
    actions,
  })
  expect(verifyRepository(honest([[of(eve, cobRef(type, issue.id)), forged.id]], forged.objects))).toEqual({
    ...truth,
    problems: [
      expect.objectContaining({
        kind: "pruned-operation",
        operation: forged.id,
        reason: "its signature is wrong",
      }),
    ],
  })
})

test.for([
  [code.base, code.base, []],
  [code.left, code.left, ["no-quorum"]],
  [code.joined, null, ["wrong-canonical-ref"]],
])("without a quorum, a branch at %s is believed as far as the votes contain it", ([held, target, kinds]) => {
  const copy = honest([
    [of(bob, main), code.right],
    [of(carol, main), code.apart],
  ])
  copy.refs[main] = held
  delete copy.refs.HEAD
  const { canonicalRefs, problems } = verifyRepository(copy)
  expect(canonicalRefs).toMatchObject([{ target, lost: "no-candidates" }])
  expect(problems.map(({ kind }) => kind)).toEqual(kinds)
})

test("void rules are a problem", () => {
  const { blob } = documentOf([alice, bob], 1, { "xyz.radicle.crefs": { rules: 1 } })
  const identity = "xyz.radicle.id"
  const proposal = forge({
    type: identity,
    author: alice,
    parents: [founding.id],
    document: blob,
    actions: [proposalOf(alice, blob, founding.id)],
  })
  const vote = { type: "revision.accept", revision: proposal.id, signature: signatureOf(bob, blob.oid) }
  const accepted = forge({ type: identity, author: bob, parents: [proposal.id], actions: [vote] })
  const copy = honest(
    [[of(bob, cobRef(identity, founding.id)), accepted.id]],
    [...proposal.objects, ...accepted.objects],
  )
  const { canonicalRefs, problems } = verifyRepository(copy)
  expect([canonicalRefs, problems[0].kind]).toEqual([[], "invalid-rules"])
})

test("another repository, or none, has no identity", () => {
  const nothing = { identity: null, issues: [], patches: [], canonicalRefs: [] }
  const other = verifyRepository({ ...honest(), id: repoIdFromOid(documents[2].blob.oid) })
  expect(other).toMatchObject(nothing)
  expect(new Set(other.problems.map(({ kind }) => kind))).toEqual(
    new Set(["other-repository", "no-identity"]),
  )
  expect(verifyRepository({ ...honest(), refs: { HEAD: "main" } })).toMatchObject({
    ...nothing,
    problems: [{ kind: "invalid-ref", ref: "HEAD" }, { kind: "no-identity" }],
  })
})

test.for([{ id: "orchard" }, { refs: undefined }, { read: undefined }, { read: async () => undefined }])(
  "the caller's own mistake %o throws",
  (mistake) => expect(() => verifyRepository({ ...honest(), ...mistake })).toThrow(InvalidInput),
)

test("a quorum counts each voter once, and names a vote that cannot be read", () => {
  const decide = (...votes) =>
    decideQuorum({
      votes: votes.map(([node, target]) => ({ node, target })),
      threshold: 2,
      read: honest().read,
    })
  expect(decide([alice.id, code.joined], [bob.did, code.left])).toEqual({
    target: code.left,
    lost: null,
    problems: [],
  })
  expect(decide([alice.id, code.left], [alice.did, code.left])).toMatchObject({
    target: null,
    lost: "no-candidates",
  })
  expect(decide([alice.id, unknownId]).problems).toMatchObject([
    { kind: "missing-object", object: unknownId },
  ])
})
