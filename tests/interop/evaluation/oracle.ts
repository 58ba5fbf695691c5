/** Puts the same objects and refs before Heartwood and before our engine, and asks each what it makes of them. */
import { rmSync } from "node:fs"
import { writeObjects, writeRefs } from "../../../property-tests/conformance/peer/git.ts"
import { founding, projectObjects, repoId } from "../../../property-tests/histories/project.ts"
import type { History } from "../../../property-tests/histories/script.ts"
import {
  foundingRefs,
  objectsOf,
  type RefMoves,
  refsOf,
  withReplica,
} from "../../../property-tests/replica.ts"
import type { GitObject } from "../../../src/core/git/object.ts"
import { type Explanation, NotFound } from "../../../src/index.ts"
import { type HeartwoodUser, heartwoodUser } from "../../support/heartwood.ts"

export interface Exhibit {
  readonly objects: readonly GitObject[]
  readonly refs: RefMoves
}

export interface Question {
  readonly type: string
  readonly id: string
}

/** Replaces Heartwood's repository with one that holds the exhibit. */
export const exhibit = (heartwood: HeartwoodUser, { objects, refs }: Exhibit) => {
  const path = heartwood.storageOf(repoId)
  rmSync(path, { recursive: true, force: true })
  writeObjects(path, [...projectObjects, ...objects])
  writeRefs(path, new Map([["refs/rad/id", founding.id], ...foundingRefs, ...refs]))
  return path
}

/** Heartwood lists conflicts in no fixed order. */
const comparable = (shown: { state?: { conflicts?: string[][] } }) => {
  shown.state?.conflicts?.sort((a, b) => (a.join() < b.join() ? -1 : 1))
  return shown as unknown
}

/** What `rad cob show` prints for each, or `null` for one that does not load. */
export const theirStates = async (
  heartwood: HeartwoodUser,
  shown: Exhibit,
  questions: readonly Question[],
) => {
  exhibit(heartwood, shown)
  const states = new Map<string, unknown>()
  for (const type of new Set(questions.map((question) => question.type))) {
    const kind = type.replace("xyz.radicle.", "")
    if (kind !== "id") await heartwood.rad([kind, "cache", "--repo", repoId])
    const ids = questions.filter((question) => question.type === type).map(({ id }) => id)
    while (ids.length > 0) {
      const objects = ids.flatMap((id) => ["--object", id])
      const { stdout, stderr, status } = await heartwood.run("rad", [
        "cob",
        "show",
        "--repo",
        repoId,
        "--type",
        type,
        ...objects,
      ])
      if (status !== 0 && status !== 1) throw new Error(`rad cob show: ${stderr}`)
      // It stops at the first object that does not load.
      const lines = stdout.split("\n").filter((line) => line.startsWith("{"))
      for (const line of lines) states.set(ids.shift() ?? "", comparable(JSON.parse(line)))
      if (status === 1) states.set(ids.shift() ?? "", null)
    }
  }
  return questions.map(({ id }) => states.get(id))
}

export const ourAnswers = (shown: Exhibit, questions: readonly Question[]) =>
  withReplica(shown, async ({ repo }) => {
    const answers: { state: unknown; explanations: Explanation[] }[] = []
    for (const { type, id } of questions) {
      try {
        const state: unknown = JSON.parse(JSON.stringify(await repo.cobs.show(type, id)))
        answers.push({ state, explanations: await repo.cobs.explain(type, id) })
      } catch (error) {
        if (!(error instanceof NotFound)) throw error
        answers.push({ state: null, explanations: [] })
      }
    }
    return answers
  })

/** For histories that need nothing beside their own operations. */
export const bothAnswers = async (histories: readonly History[]) => {
  const shown = {
    objects: objectsOf(histories.flatMap(({ operations }) => operations)),
    refs: histories.flatMap(refsOf),
  }
  return {
    ours: await ourAnswers(shown, histories),
    theirs: await theirStates(await heartwoodUser("oracle"), shown, histories),
  }
}
