/** Identity documents with rules for canonical refs, sound and not. */
import fc from "fast-check"
import { makeObject } from "../../src/core/git/object.ts"
import { cobRef, namespaced } from "../../src/core/git/ref-name.ts"
import { identityType } from "../../src/core/identity/identity.ts"
import { didOf, nodeIdFromKey } from "../../src/core/ids.ts"
import { alice, bob, forge, people } from "./forge.ts"
import { founding, proposalOf, signatureOf } from "./project.ts"

/** Mostly one of the first. */
export const mostly = <A>(sound: readonly A[], unsound: readonly unknown[], weight = 12): fc.Arbitrary<A> =>
  fc.oneof(
    { weight, arbitrary: fc.constantFrom(...sound) },
    { weight: 1, arbitrary: fc.constantFrom(...(unsound as A[])) },
  )

const under = (prefix: string, names: string): string[] => names.split(" ").map((name) => prefix + name)

export const refNames = [
  ...under("refs/heads/", "main main/x release release-1 x a/x a/b/x a/ax é/x"),
  ...under("refs/", "tags/v1 tags/v1.0 tags/v1/rc notes/a rad/x namespaces/x/y"),
]

const patterns = mostly(
  [
    ...under("refs/heads/", "* main main/* ma* m*n *n *ain release* re* */x a/* a/*x a/*/x é*/x */main"),
    ...under("refs/", "tags/* tags/v* tags/v*.0 tags/v1 */x */v1 n*/x/y"),
  ],
  ["heads/*", ...under("refs/", "* rad/* heads/*/* heads/a..b radar/*")],
  40,
)

const dids = fc.constantFrom(...people.map(({ did }) => did))

/** As many as may vote, and one more. */
const crowds = [255, 256].map((length) =>
  Array.from({ length }, (_, index) => didOf(nodeIdFromKey(Buffer.alloc(32, index)))),
)

const rules = fc.record({
  allow: fc.oneof(
    mostly<unknown>(
      ["delegates", "delegates", { delegates: null }],
      ["all", [], { delegates: 1 }, { delegates: null, x: 1 }, ...crowds],
      20,
    ),
    fc.array(dids, { minLength: 1, maxLength: 4 }),
  ),
  threshold: mostly([1, 1, 1, 2], [0, 3, 5], 20),
})

const links = fc.dictionary(
  mostly(["HEAD", "HEAD", "ORIG", "refs/heads/old", "refs/old/main"], ["refs/rad", "refs/heads/main", "a b"]),
  mostly(
    ["refs/heads/main", "refs/heads/main", "refs/heads/old", "ORIG", "refs/tags/v1"],
    ["HEAD", "main", 1, "refs/rad/x"],
  ),
  { maxKeys: 3, noNullPrototype: true },
)

const projects = fc.record({
  name: mostly(["orchard", "é_1.-", "n".repeat(255)], ["", "a b", "!a", "a!", "é".repeat(128), 1], 30),
  description: mostly(["", "d".repeat(255)], ["d".repeat(256), undefined], 30),
  defaultBranch: mostly(["main", "main", "release"], ["", "a..b", "b".repeat(256)], 30),
})

const payloads = fc.record({
  "xyz.radicle.project": fc.oneof(
    { weight: 6, arbitrary: projects },
    fc.constantFrom(undefined, undefined, "x"),
  ),
  "xyz.radicle.crefs": fc.option(
    fc.record(
      { rules: fc.dictionary(patterns, rules, { maxKeys: 5, noNullPrototype: true }), symbolic: links },
      { requiredKeys: ["rules"] },
    ),
    { nil: undefined },
  ),
})

/** As JSON text. */
export const documentTexts: fc.Arbitrary<string> = fc
  .noBias(
    fc.record({
      version: mostly([undefined, 1], [0, 2], 30),
      payload: payloads,
      delegates: fc.oneof(
        { weight: 30, arbitrary: fc.array(dids, { minLength: 1, maxLength: 5 }) },
        fc.constantFrom([], [bob.id], ...crowds),
      ),
      threshold: mostly([1, 1, 2], [0, 3, 6, "1"]),
      visibility: fc.oneof(
        mostly([undefined, { type: "public" }, { type: "private" }], [null, { type: "secret" }]),
        fc.record({ type: fc.constant("private"), allow: fc.array(dids, { maxLength: 3 }) }),
      ),
    }),
  )
  .map((document) => JSON.stringify(document))

/** The operations by which two of the three founding delegates adopt a document, and a ref that leads to them. */
export const adoptionOf = (text: string) => {
  const [type, document] = [identityType.name, makeObject("blob", text)]
  const proposal = forge({
    type,
    author: alice,
    parents: [founding.id],
    actions: [proposalOf(alice, document, founding.id)],
    document,
  })
  const actions = [
    { type: "revision.accept", revision: proposal.id, signature: signatureOf(bob, document.oid) },
  ]
  const vote = forge({ type, author: bob, parents: [proposal.id], actions })
  const name = cobRef(type, founding.id)
  return {
    revision: proposal.id,
    name,
    tip: vote.id,
    objects: [...proposal.objects, ...vote.objects],
    refs: [[namespaced(bob.id, name), vote.id] as const],
  }
}
