/** What a dishonest peer does. It runs the same engine, over storage that it has tampered with. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { parseCommit } from "../../src/core/git/commit.ts"
import { encodeEntry, encodePack } from "../../src/core/git/pack.ts"
import { branchRef, signedRefsRef } from "../../src/core/git/ref-name.ts"
import { runToEnd } from "../../src/core/git/steps.ts"
import { parseTree } from "../../src/core/git/tree.ts"
import { unpack } from "../../src/core/git/unpack.ts"
import { deflateStored } from "../../src/core/git/zlib.ts"
import type { Oid } from "../../src/core/ids.ts"
import { makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import {
  forbiddenText,
  forkRef,
  type Lie,
  nowMs,
  plant,
  sign,
  signedRefsOf,
  tooEarly,
  unlessForked,
  victimOf,
} from "./forging.ts"
import { chosen } from "./operations.ts"
import { pretences } from "./pretences.ts"
import type { WriteCue } from "./stage.ts"
import { trespasses } from "./trespasses.ts"

const withholdingMs = 30_000

const objectAt = ({ world }: WriteCue, oid: Oid | undefined) => oid && world.objects.get(oid)
const parentOf = (cue: WriteCue, commit: Oid | undefined) => parseCommit(objectAt(cue, commit))?.parents[0]

export const lies: Readonly<Record<string, Lie>> = {
  "lie.rewind": {
    weight: 2,
    fault: "replayedRefs",
    run: Effect.fnUntraced(function* (cue) {
      const older = parentOf(cue, yield* signedRefsOf(cue, victimOf(cue))) ?? (yield* tooEarly)
      yield* plant(cue, victimOf(cue), [[signedRefsRef, older]], [])
    }),
  },
  "lie.replay": {
    weight: 3,
    fault: "replayedRefs",
    run: Effect.fnUntraced(function* (cue) {
      const [node, parent] = [victimOf(cue), yield* signedRefsOf(cue, victimOf(cue))]
      const files = parseTree(objectAt(cue, parseCommit(objectAt(cue, parentOf(cue, parent)))?.tree)) ?? []
      const [list, signature] = files.map(({ oid }) => objectAt(cue, oid)?.data)
      if (list === undefined || signature === undefined) return yield* tooEarly
      const { commit, objects } = makeSignedRefsCommit({
        node,
        list,
        signature,
        parent,
        seconds: Math.floor(nowMs(cue) / 1000),
      })
      yield* plant(cue, node, [[signedRefsRef, commit]], objects)
    }),
  },
  "lie.sign-for": {
    weight: 2,
    fault: "forgedRefs",
    run: (cue) =>
      Effect.flatMap(signedRefsOf(cue, victimOf(cue)), (tip) =>
        sign(cue, victimOf(cue), tip, { [branchRef(forbiddenText)]: cue.stage.root }),
      ),
  },
  "lie.fork": {
    weight: 1,
    fault: "forkedHistory",
    run: Effect.fnUntraced(function* (cue) {
      const { id } = cue.machine
      const base = yield* signedRefsOf(cue, id)
      yield* sign(cue, id, base, { [forkRef]: cue.stage.root })
      yield* Effect.sleep(cue.pick * 20)
      yield* sign({ ...cue, isFork: true }, id, base, { [branchRef(`fork-${cue.pick}`)]: cue.stage.root })
    }),
  },
  "lie.withhold": {
    weight: 2,
    fault: "withheldObjects",
    run: Effect.fnUntraced(function* (cue) {
      const { machine, repo, dice, world, text } = cue
      const stored = machine.disk.store.repository(repo.id)
      const readBase = (oid: Oid) => Effect.runSync(stored.read([oid], Infinity))[0]
      const withoutOne = (chunks: Uint8Array[]) => {
        const objects = runToEnd(unpack(Buffer.concat(chunks), readBase, Infinity)) ?? []
        objects.splice(dice.between(0, objects.length), dice.chance(0.6) ? 1 : 0)
        return encodePack(objects.map((object) => encodeEntry(object, deflateStored(object.data))))
      }
      machine.disk.tamper = (pack) => Stream.fromEffect(Effect.map(Stream.runCollect(pack), withoutOne))
      world.timeline.after(withholdingMs, () => (machine.disk.tamper = undefined))
      yield* Effect.andThen(
        unlessForked(cue),
        repo.issues.comment((yield* chosen(cue, yield* repo.issues.list())).id, { body: text }),
      )
    }),
  },
  ...trespasses,
  ...pretences,
}
