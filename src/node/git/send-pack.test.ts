import { expect, test } from "vitest"
import { readPackHeader } from "../../core/git/pack.ts"
import { objectsIn, sampleCommit, sampleLine } from "../../../property-tests/acceptance/git-samples.ts"
import { layeredSource } from "../../adapters/git-rules.ts"
import { smallPack } from "./send-pack.ts"

// All of these were made within one second, so their times cannot end a walk.
const line = sampleLine(100)

const packOnTopOf = async (parent) => {
  const added = sampleCommit("added", [parent])
  const source = layeredSource(new Map(objectsIn([...line, added]).map((object) => [object.oid, object])))
  const commitsRead = new Set()
  const read = (oid, sizeMaxBytes) => {
    if (source.info(oid)?.type === "commit") commitsRead.add(oid)
    return source.read(oid, sizeMaxBytes)
  }
  const pack = await smallPack({ ...source, read }, { wants: [added.oid], haves: [line.at(-1).oid] })
  return { objectCount: readPackHeader(pack), commitsRead: commitsRead.size }
}

test("a commit on top of a have is packed without reading the history behind", async () => {
  expect(await packOnTopOf(line.at(-1))).toEqual({ objectCount: 3, commitsRead: 2 })
})

test("a commit that branches off behind a have brings none of that history", async () => {
  expect((await packOnTopOf(line[60])).objectCount).toBe(3)
})
