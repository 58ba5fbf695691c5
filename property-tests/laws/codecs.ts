/** What is written reads back as it was. */
import { deepStrictEqual, strictEqual } from "node:assert"
import * as Result from "effect/Result"
import fc from "fast-check"
import { sortedSet } from "../../src/core/bytes.ts"
import { makeChangeCommit, parseChangeCommit } from "../../src/core/cob/change-commit.ts"
import { changeFiles, makeChangeTree } from "../../src/core/cob/change-tree.ts"
import { formatPerson, makeCommit, parseCommit } from "../../src/core/git/commit.ts"
import { makeObject } from "../../src/core/git/object.ts"
import { identityRootRef, isRefName } from "../../src/core/git/ref-name.ts"
import { runToEnd } from "../../src/core/git/steps.ts"
import * as ids from "../../src/core/ids.ts"
import { canonicalJson } from "../../src/core/json/canonical.ts"
import { parseJson } from "../../src/core/json/parse.ts"
import { encodeRefList, makeSignedRefsCommit, verifySignedRefs } from "../../src/core/refs/signed-refs.ts"
import { verifySignature } from "../../src/core/signature.ts"
import { Doc } from "../../src/index.ts"
import type { AcceptanceCase } from "../acceptance/acceptance-case.ts"
import { people } from "../histories/forge.ts"
import { law, type LawOptions } from "./law.ts"

const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length })
const oids = bytes(20).map(ids.oidFromBytes)
const nodes = bytes(32).map(ids.nodeIdFromKey)
const texts = fc.oneof(fc.string(), fc.string({ unit: "binary" })).map((text) => text.normalize("NFC"))
const seconds = fc.maxSafeNat()
const authorAt = (time: number) => formatPerson("a b", "c", { seconds: time, offsetMinutes: -90 })

const { value: values, object: objects } = fc.letrec<{ value: unknown; object: Record<string, unknown> }>(
  (tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, true, false),
      texts,
      fc.maxSafeInteger(),
      fc.bigInt(2n ** 53n, 2n ** 64n - 1n),
      fc.bigInt(-(2n ** 63n), -(2n ** 53n)),
      fc.array(tie("value"), { maxLength: 4 }),
      tie("object"),
    ),
    object: fc
      .array(fc.tuple(fc.oneof(texts, fc.constantFrom("__proto__", "9", "10")), tie("value")), {
        maxLength: 4,
      })
      .map((entries) => Object.fromEntries(entries)),
  }),
)

export const codecLaws = (given: LawOptions): AcceptanceCase[] => {
  const options = { runs: 200, ...given }
  return [
    law("ids round-trip", fc.tuple(bytes(32), oids, bytes(64)), options, ([key, oid, signature]) => {
      const node = ids.nodeIdFromKey(key)
      deepStrictEqual(ids.publicKeyOf(node), Buffer.from(key))
      strictEqual(ids.parseDid(ids.didOf(node)), ids.didOf(node))
      strictEqual(ids.parseRepoId(ids.repoIdFromOid(oid)), ids.repoIdFromOid(oid))
      strictEqual(ids.repoIdOid(ids.repoIdFromOid(oid)), oid)
      deepStrictEqual([...(ids.decodeMultibase(ids.encodeMultibase(signature)) ?? [])], [...signature])
    }),

    law("canonical JSON round-trips", values, options, (value) => {
      deepStrictEqual(Result.getOrThrow(Result.flatMap(canonicalJson(value), parseJson)), value)
    }),

    law(
      "a document round-trips",
      fc.tuple(
        objects,
        fc.uniqueArray(nodes.map(ids.didOf), { minLength: 1 }),
        fc.nat(),
        fc.option(fc.array(nodes.map(ids.didOf))),
      ),
      options,
      ([payload, delegates, number, allow]) => {
        const visibility = allow ? ({ type: "private", allow } as const) : ({ type: "public" } as const)
        const doc = Doc.verified({
          payload,
          delegates,
          threshold: 1 + (number % delegates.length),
          visibility,
        })
        deepStrictEqual(doc.payload, payload)
        deepStrictEqual(Doc.parse(Buffer.from(Doc.encode(doc).bytes).toString()), doc)
      },
    ),

    law(
      "a commit round-trips",
      fc.tuple(oids, fc.array(oids), seconds, texts),
      options,
      ([tree, parents, time, message]) => {
        const read = parseCommit(makeCommit({ tree, parents, person: authorAt(time), message }))
        deepStrictEqual(
          [read?.tree, read?.parents, read?.seconds, read?.message],
          [tree, parents, time, message],
        )
      },
    ),

    law(
      "the commit of an operation round-trips",
      fc.tuple(fc.uniqueArray(oids, { minLength: 2 }), fc.nat(4), fc.boolean(), nodes, bytes(64), seconds),
      options,
      ([[tree, resource, ...commits], parentCount, hasResource, author, signature, time]) => {
        const change = {
          tree: tree as ids.Oid,
          parents: sortedSet(commits.slice(0, parentCount)),
          related: sortedSet(commits.slice(parentCount)),
          resource: hasResource ? (resource as ids.Oid) : null,
          author,
          signature: Buffer.from(signature),
        }
        const read = Result.getOrThrow(parseChangeCommit(makeChangeCommit(change, authorAt(time), "Change")))
        deepStrictEqual(read, { ...change, seconds: String(time) })
      },
    ),

    law(
      "the tree of an operation round-trips",
      fc.array(texts, { maxLength: 128, size: "max" }),
      { runs: 30, ...given },
      (actions) => {
        const { objects: written } = makeChangeTree(
          "a.b",
          actions,
          new Map([["0", makeObject("blob", "").oid]]),
        )
        const expected = actions.map((action) => makeObject("blob", action).oid)
        deepStrictEqual(changeFiles(written.at(-1)).slice(0, -1), expected)
      },
    ),

    law(
      "signed refs round-trip",
      fc.tuple(
        fc.constantFrom(...people),
        fc.array(fc.tuple(texts.map((name) => `refs/heads/${name}`).filter(isRefName), oids)),
        fc.option(oids, { nil: undefined }),
      ),
      options,
      ([{ id: node, sign }, entries, parent]) => {
        const isReal = (oid: string) => /[^0]/.test(oid)
        fc.pre(entries.every(([, oid]) => isReal(oid)) && (parent === undefined || isReal(parent)))
        const refs = new Map([...entries, [identityRootRef, makeObject("blob", "").oid] as const])
        const text = encodeRefList(refs, parent)
        const { objects: written } = makeSignedRefsCommit({
          node,
          list: text,
          signature: sign(text),
          parent,
          seconds: 1,
        })
        const [list, signature, , commit = makeObject("blob", "")] = written
        const read = Result.getOrThrow(
          runToEnd(verifySignedRefs(node, { commit, list, signature }, verifySignature)),
        )
        deepStrictEqual([read.refs, read.parent, read.level], [refs, parent, parent ? "parent" : "root"])
      },
    ),
  ]
}
