/** How a dishonest peer gets what it has forged into its storage, from where its engine serves it. */
import * as Effect from "effect/Effect"
import { forge, type Forged, type Forgery, type Person } from "../../property-tests/histories/forge.ts"
import type { GitObject } from "../../src/core/git/object.ts"
import { branchRef, cobRef, identityRootRef, namespaced, signedRefsRef } from "../../src/core/git/ref-name.ts"
import type { NodeId, Oid } from "../../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { keySeedOf, type Machine } from "../world/machine.ts"
import type { FaultKind } from "../world/record.ts"
import { epochMs } from "../world/timeline.ts"
import type { Acting, WriteCue } from "./stage.ts"

export interface Lie {
  readonly weight: number
  readonly fault: FaultKind
  readonly run: (cue: WriteCue) => Acting
}

/** Dishonest peers write this wherever they choose the words. */
export const forbiddenText = "forbidden"

/** A peer that has forked its history writes no more, since nobody can agree on what it has written. */
export const forkRef = branchRef("fork")

export const keyOf = ({ name, did }: Machine): Person => ({
  ...keyPairFromSeed(keySeedOf(name)),
  did,
  seed: keySeedOf(name),
})
export const nowMs = ({ world }: WriteCue): number => epochMs + world.timeline.now
const storageOf = ({ machine, repo }: WriteCue) => machine.disk.store.repository(repo.id)
export const signedRefsOf = (cue: WriteCue, node: NodeId) =>
  storageOf(cue).ref(namespaced(node, signedRefsRef))
export const tooEarly = Effect.fail({ message: "there is no history to lie about yet" })

interface PlantingCue extends WriteCue {
  /** A running engine would mend a fork of its own refs, so that is planted while it is down. */
  readonly isFork?: true
}

/** Puts refs into the liar's storage, and has its engine take them in and tell its peers. */
export const plant = Effect.fnUntraced(function* (
  cue: PlantingCue,
  node: NodeId,
  refs: Iterable<readonly [string, Oid]>,
  objects: readonly GitObject[],
) {
  const [{ world, machine, repo }, storage] = [cue, storageOf(cue)]
  const moves = [...refs].map(([name, oid]) => [namespaced(node, name), oid] as const)
  const put = Effect.andThen(storage.write(objects), storage.setRefs(moves))
  if (cue.isFork) world.spawn(Effect.all([machine.stop, put, machine.start]))
  else yield* Effect.andThen(put, repo.refresh())
})

/** Signs the refs of `node`, with changes, by the liar's own key. */
export const sign = Effect.fnUntraced(function* (
  cue: PlantingCue,
  node: NodeId,
  parent: Oid | undefined,
  changes: Record<string, Oid>,
  more: readonly GitObject[] = [],
) {
  const { root } = yield* cue.repo.identity.get()
  const refs = new Map(
    Object.entries({ ...(yield* cue.repo.refs({ node })), [identityRootRef]: root.id, ...changes }),
  )
  refs.delete(signedRefsRef)
  const list = encodeRefList(refs, parent)
  const seconds = Math.floor(nowMs(cue) / 1000)
  const { commit, objects } = makeSignedRefsCommit({
    node,
    list,
    signature: keyOf(cue.machine).sign(list),
    parent,
    seconds,
  })
  yield* plant(cue, node, refs.set(signedRefsRef, commit), [...more, ...objects])
})

export const unlessForked = (cue: WriteCue) =>
  Effect.flatMap(cue.repo.refs({ prefix: forkRef }), (refs) =>
    forkRef in refs ? Effect.fail({ message: "it has forked" }) : Effect.void,
  )

/** Adds an operation to an object, by default on top of the last one that stands. `refs` are signed with it. */
export const write = Effect.fnUntraced(function* (
  cue: WriteCue,
  object: Oid,
  forgery: Forgery,
  refs: Record<string, Oid> = {},
): Effect.fn.Return<Forged, { message: string }> {
  yield* unlessForked(cue)
  const history = yield* cue.repo.cobs.explain(forgery.type, object)
  const parents = history.filter(({ outcome }) => outcome !== "pruned").map(({ id }) => id)
  const forged = forge({ parents: parents.slice(-1), seconds: Math.floor(nowMs(cue) / 1000), ...forgery })
  const [{ id }, changes] = [cue.machine, { ...refs, [cobRef(forgery.type, object)]: forged.id }]
  yield* sign(cue, id, yield* signedRefsOf(cue, id), changes, forged.objects)
  return forged
})

export const victimOf = ({ others, machine }: WriteCue): NodeId => (others[0] ?? machine).id
