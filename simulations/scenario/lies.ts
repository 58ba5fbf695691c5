/** What a dishonest peer does. It runs the same engine, over storage that it has tampered with. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { forge, type Forgery, type Person } from "../../property-tests/histories/forge.ts"
import { Doc } from "../../src/api/document.ts"
import { parseCommit } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { encodeEntry, encodePack } from "../../src/core/git/pack.ts"
import { branchRef, cobRef, identityRootRef, namespaced, signedRefsRef } from "../../src/core/git/ref-name.ts"
import { runToEnd } from "../../src/core/git/steps.ts"
import { parseTree } from "../../src/core/git/tree.ts"
import { unpack } from "../../src/core/git/unpack.ts"
import { deflateStored } from "../../src/core/git/zlib.ts"
import { type NodeId, type Oid, oidFromBytes } from "../../src/core/ids.ts"
import { encodeRefList, makeSignedRefsCommit } from "../../src/core/refs/signed-refs.ts"
import { keyPairFromSeed } from "../../src/core/signature.ts"
import { encodeFrame } from "../../src/core/wire/frame.ts"
import { encodeStatement, makeAnnouncement } from "../../src/core/wire/message.ts"
import { forbiddenText } from "../checks/authority.ts"
import { bytesFrom } from "../world/dice.ts"
import { keySeedOf, type Machine } from "../world/machine.ts"
import type { FaultKind } from "../world/record.ts"
import { epochMs } from "../world/timeline.ts"
import { chosen } from "./operations.ts"
import type { Acting, WriteCue } from "./stage.ts"

export interface Lie {
  readonly weight: number
  readonly fault: FaultKind
  readonly run: (cue: WriteCue) => Acting
}

const floodMessageCount = 100
const withholdingMs = 30_000
/** A peer that has forked its history writes no more, since nobody can agree on what it has written. */
const forkRef = branchRef("fork")

const keyOf = ({ name, did }: Machine): Person => ({
  ...keyPairFromSeed(keySeedOf(name)),
  did,
  seed: keySeedOf(name),
})
const nowMs = ({ world }: WriteCue): number => epochMs + world.timeline.now
const storageOf = ({ machine, repo }: WriteCue) => machine.disk.store.repository(repo.id)
const objectAt = ({ world }: WriteCue, oid: Oid | undefined) => oid && world.objects.get(oid)
const parentOf = (cue: WriteCue, commit: Oid | undefined) => parseCommit(objectAt(cue, commit))?.parents[0]
const signedRefsOf = (cue: WriteCue, node: NodeId) => storageOf(cue).ref(namespaced(node, signedRefsRef))
const tooEarly = Effect.fail({ message: "there is no history to lie about yet" })

/** Puts refs into the liar's storage, and has its engine take them in and tell its peers. */
const plant = Effect.fnUntraced(function* (
  cue: WriteCue,
  node: NodeId,
  refs: Iterable<readonly [string, Oid]>,
  objects: readonly GitObject[],
) {
  const storage = storageOf(cue)
  yield* storage.write(objects)
  yield* storage.setRefs([...refs].map(([name, oid]) => [namespaced(node, name), oid] as const))
  yield* cue.repo.refresh()
})

/** Signs the refs of `node`, with changes, by the liar's own key. */
const sign = Effect.fnUntraced(function* (
  cue: WriteCue,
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

const unlessForked = (cue: WriteCue) =>
  Effect.flatMap(cue.repo.refs({ prefix: forkRef }), (refs) =>
    forkRef in refs ? Effect.fail({ message: "it has forked" }) : Effect.void,
  )

const write = Effect.fnUntraced(function* (cue: WriteCue, object: Oid, forgery: Omit<Forgery, "parents">) {
  yield* unlessForked(cue)
  const history = yield* cue.repo.cobs.explain(forgery.type, object)
  const parents = history.filter(({ outcome }) => outcome !== "pruned").map(({ id }) => id)
  const { id, objects } = forge({
    ...forgery,
    parents: parents.slice(-1),
    seconds: Math.floor(nowMs(cue) / 1000),
  })
  yield* sign(
    cue,
    cue.machine.id,
    yield* signedRefsOf(cue, cue.machine.id),
    { [cobRef(forgery.type, object)]: id },
    objects,
  )
})

const retitle = (authorOf: (cue: WriteCue) => Machine | undefined): Lie["run"] =>
  Effect.fnUntraced(function* (cue) {
    const issue = yield* chosen(cue, yield* cue.repo.issues.list())
    yield* write(cue, issue.id, {
      type: "xyz.radicle.issue",
      author: keyOf(authorOf(cue) ?? cue.machine),
      signer: keyOf(cue.machine),
      actions: [{ type: "edit", title: forbiddenText }],
      resource: (yield* cue.repo.info()).revision,
    })
  })

const victimOf = ({ others, machine }: WriteCue): NodeId => (others[0] ?? machine).id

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
      yield* sign(cue, id, base, { [branchRef(`fork-${cue.pick}`)]: cue.stage.root })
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
  "lie.flood": {
    weight: 1,
    fault: "flood",
    run: (cue) =>
      Effect.sync(() => {
        const key = keyOf(cue.machine)
        for (let count = 0; count < floodMessageCount; count++) {
          const refs = [[victimOf(cue), oidFromBytes(bytesFrom(cue.text, count).subarray(0, 20))]] as const
          const statement = { type: "refs", repo: cue.repo.id, refs, timestamp: nowMs(cue) + count } as const
          const body = encodeStatement(statement)
          const { bytes } = makeAnnouncement(key.id, statement, body, key.sign(body))
          cue.world.wires.inject(cue.machine, encodeFrame("outbound", { kind: "gossip", data: bytes }))
        }
      }),
  },
  "lie.retitle": { weight: 2, fault: "forbiddenWrite", run: retitle(({ machine }) => machine) },
  "lie.impersonate": {
    weight: 2,
    fault: "forbiddenWrite",
    run: retitle(({ world }) => world.machines[0]),
  },
  "lie.take-over": {
    weight: 1,
    fault: "forbiddenWrite",
    run: Effect.fnUntraced(function* (cue) {
      const [{ root, current, doc }, author] = [yield* cue.repo.identity.get(), keyOf(cue.machine)]
      const taken = Doc.withEdits(doc, (raw) => Object.assign(raw, { delegates: [author.did], threshold: 1 }))
      const { oid: blob, bytes } = Doc.encode(taken)
      const action = {
        type: "revision",
        title: forbiddenText,
        blob,
        parent: current.id,
        signature: Doc.sign(taken, author.sign),
      }
      yield* write(cue, root.id, {
        type: "xyz.radicle.id",
        author,
        actions: [action],
        document: makeObject("blob", bytes),
      })
    }),
  },
}
