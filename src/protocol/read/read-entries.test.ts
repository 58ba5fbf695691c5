import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { expect, test } from "vitest"
import { makeChangeCommit } from "../../core/cob/change-commit.ts"
import { makeChangeTree } from "../../core/cob/change-tree.ts"
import { oidBytes } from "../../core/ids.ts"
import { limits } from "../../core/limits.ts"
import { keyPairFromSeed, verifySignature } from "../../core/signature.ts"
import { samplePerson } from "../../../property-tests/acceptance/git-samples.ts"
import { HeldText } from "./held-text.ts"
import { readEntries } from "./read-entries.ts"
import { makeSignatureChecks } from "./signature-checks.ts"

const key = keyPairFromSeed(Buffer.alloc(32, 1))
const half = limits.operationSizeMaxBytes / 2
const tooLarge = { unloadable: "its actions are missing or too large" }

test.for<[string, number[], object]>([
  ["fill the limit", [half - 1, 1, half], { signed: true }],
  ["pass it by a large one", [1, half, half], tooLarge],
  ["pass it by a small one", [half, half, 1], tooLarge],
  ["pass it by repeating one", [half, half, half], tooLarge],
])("an operation whose actions %s", ([, lengths, expected]) => {
  const actions = lengths.map((length) => "x".repeat(length))
  const { tree, objects } = makeChangeTree("org.example.note", actions, new Map())
  const signature = key.sign(oidBytes(tree))
  const header = { tree, parents: [], related: [], resource: null, author: key.id, signature }
  const commit = makeChangeCommit(header, samplePerson(), "Note")
  const read = (oids, sizeMaxBytes) =>
    Effect.succeed(
      oids.map((oid) =>
        [commit, ...objects].find((one) => one.oid === oid && one.data.length <= sizeMaxBytes),
      ),
    )
  const checks = makeSignatureChecks({ verify: verifySignature }, Scope.makeUnsafe())
  const [entry] = Effect.runSync(readEntries(read, checks, [commit.oid], new HeldText(Infinity, Infinity)))
  expect({ ...entry, actions: undefined }).toMatchObject(expected)
})
