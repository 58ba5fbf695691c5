import { isDeepStrictEqual } from "node:util"
import { expect, test } from "vitest"
import { alice, epochSeconds, forge } from "../../../property-tests/histories/forge.ts"
import { objectsOf, refsOf } from "../../../property-tests/replica.ts"
import { actionSpellings } from "../../../property-tests/spellings/actions.ts"
import { commitSpellings } from "../../../property-tests/spellings/commits.ts"
import {
  historiesWith,
  type Kind,
  nameOf,
  roots,
  type Spelling,
} from "../../../property-tests/spellings/spelling.ts"
import { heartwoodUser } from "../../support/heartwood.ts"
import { bothAnswers, ourAnswers, theirStates } from "./oracle.ts"

/** Both must reach the same state, in which those `taken` stand and those `refused` do not. */
const trySpellings = async (kind: Kind, taken: readonly Spelling[], refused: readonly Spelling[]) => {
  const spellings = [...taken, ...refused]
  const histories = historiesWith(kind, spellings)
  const { ours, theirs } = await bothAnswers(histories)
  const stands = (index: number) =>
    ours[index].explanations.find(({ id }) => id === histories[index].subject)?.outcome !== "pruned"
  const faults = spellings.flatMap((spelling, index) => {
    const name = nameOf(spelling)
    if (!isDeepStrictEqual(ours[index].state, theirs[index])) return [`${name}: the states differ`]
    const isAsClaimed = stands(index) === index < taken.length
    return isAsClaimed ? [] : [`${name}: both ${stands(index) ? "take" : "refuse"} it`]
  })
  return faults
}

test.for([...actionSpellings, ...commitSpellings])("$subject", async ({ kind, taken, refused }) => {
  expect(await trySpellings(kind, taken, refused)).toEqual([])
})

test("a negative time sorts after every other, and a wide one by all its bits", async () => {
  // Heartwood cannot print such times, but titles carry none.
  const pairs = [
    ["-1", "5"],
    ["-2", "-1"],
    ["9223372036854775807", "-9223372036854775808"],
    ["9007199254740993", "9007199254740992"],
    ["+10", "009"],
  ]
  const histories = pairs.map((times, index) => {
    const common = { type: "xyz.radicle.issue", author: alice, ...roots.issue }
    const root = forge({ ...common, seconds: index })
    const fork = forge({ ...common, parents: [root.id] })
    const rivals = times.map((title) =>
      forge({
        ...common,
        parents: [fork.id],
        actions: [{ type: "edit", title }],
        rewrite: (commit) => commit.replaceAll(String(epochSeconds), title),
      }),
    )
    return { type: common.type, id: root.id, operations: [root, fork, ...rivals] }
  })
  const shown = {
    objects: objectsOf(histories.flatMap(({ operations }) => operations)),
    refs: histories.flatMap(refsOf),
  }
  const ours = (await ourAnswers(shown, histories)).map(({ state }) => state)
  expect(ours).toEqual(await theirStates(await heartwoodUser("oracle"), shown, histories))
  expect(ours).toMatchObject(
    ["-1", "-1", "-9223372036854775808", "9007199254740993", "+10"].map((title) => ({ title })),
  )
})
