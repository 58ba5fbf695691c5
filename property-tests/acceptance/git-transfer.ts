import { deepStrictEqual, ok, strictEqual } from "node:assert"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { SapwoodError } from "../../src/core/errors.ts"
import { makeCommit } from "../../src/core/git/commit.ts"
import { type GitObject, makeObject } from "../../src/core/git/object.ts"
import { encodePack, readPackHeader } from "../../src/core/git/pack.ts"
import { fileMode, makeTree, submoduleMode, treeMode } from "../../src/core/git/tree.ts"
import { deflateStored } from "../../src/core/git/zlib.ts"
import { type Oid, oidBytes } from "../../src/core/ids.ts"
import type { GitRepository } from "../../src/ports/git-store.ts"
import type { Laws } from "./acceptance-case.ts"
import { comparable } from "./git-objects.ts"
import {
  absentOid,
  noise,
  objectsIn,
  sampleCommit,
  type SampleCommit,
  sampleLine,
  samplePack,
  samplePerson,
  sampleTag,
  swellingPack,
} from "./git-samples.ts"

/** `origin` exists and is empty. `copy` does not exist. */
export interface RepositoryPair {
  readonly origin: GitRepository
  readonly copy: GitRepository
}

const roomBytes = 64 * 1024 * 1024
const oidsOf = (items: readonly { oid: Oid }[]): Oid[] => items.map(({ oid }) => oid)

const reasonOf = (failure: SapwoodError): string => ("reason" in failure ? failure.reason : failure._tag)

const commitOf = (tree: GitObject, parents: Oid[] = []): GitObject =>
  makeCommit({ tree: tree.oid, parents, person: samplePerson(), message: "Sample\n" })

/** An adapter may take in a large pack differently, so each law holds for a short and for a long history. */
const lawsFor = (length: number): Laws<RepositoryPair> => {
  const line = sampleLine(length)
  const tip = sampleCommit("tip", line.slice(-1))
  const history = objectsIn([...line, tip])
  const packWith = (...more: GitObject[]) => Stream.succeed(samplePack([...history, ...more]))
  const size = `in a history of ${length}`
  return {
    *[`a clone appears whole on acceptance, and a later fetch brings only what is new, ${size}`]({
      origin,
      copy,
    }) {
      const next = sampleCommit(noise(length * 3000), [tip])
      const tags = next.objects.slice(0, 1).map(sampleTag)
      yield* origin.write([...history, ...next.objects, ...tags])
      const clone = yield* copy.quarantine(roomBytes)
      yield* clone.receive(origin.pack({ wants: [tip.oid], haves: [absentOid] }))
      ok(yield* clone.isComplete([tip.oid]))
      strictEqual((yield* clone.commits({ wants: [tip.oid], haves: [] })).length, length + 1)
      ok(!(yield* copy.exists))
      yield* clone.accept
      yield* copy.setRefs([["refs/heads/main", tip.oid]])
      deepStrictEqual((yield* copy.read(oidsOf(history), Infinity)).map(comparable), history.map(comparable))

      const pack = Buffer.concat(
        yield* Stream.runCollect(origin.pack({ wants: oidsOf(tags), haves: [tip.oid] })),
      )
      strictEqual(readPackHeader(pack), 4)
      const fetch = yield* copy.quarantine(roomBytes)
      yield* fetch.receive(Stream.make(pack.subarray(0, 5), pack.subarray(5, 40), pack.subarray(40)))
      ok(yield* fetch.isComplete(oidsOf(tags)))
      ok(yield* fetch.isAncestor(tip.oid, next.oid))
      deepStrictEqual(yield* copy.info([next.oid]), [undefined])
      yield* fetch.accept
      deepStrictEqual(
        (yield* copy.read(oidsOf(next.objects), Infinity)).map(comparable),
        next.objects.map(comparable),
      )
    },

    *[`what is not accepted vanishes, ${size}`]({ origin, copy }) {
      for (const repository of [origin, copy]) {
        yield* Effect.scoped(
          Effect.flatMap(repository.quarantine(roomBytes), ({ receive }) => receive(packWith())),
        )
        deepStrictEqual(yield* repository.info([tip.oid]), [undefined])
      }
      ok(!(yield* copy.exists))
    },

    *[`two clones at once both land, ${size}`]({ copy }) {
      const extras = ["one", "other"].map((text) => makeObject("blob", text))
      const clone = Effect.fnUntraced(function* (extra: GitObject) {
        const quarantine = yield* copy.quarantine(roomBytes)
        yield* quarantine.receive(packWith(extra))
        yield* quarantine.accept
      })
      yield* Effect.forEach(extras, clone, { concurrency: "unbounded" })
      ok((yield* copy.info([tip.oid, ...oidsOf(extras)])).every(Boolean))
    },

    *[`a stored object is not taken for complete because it is present, ${size}`]({ origin }) {
      const lost = line[0]?.objects[2]
      yield* origin.write(history.filter(({ oid }) => oid !== lost?.oid))
      const child = sampleCommit("child", [tip])
      const quarantine = yield* origin.quarantine(roomBytes)
      yield* quarantine.receive(Stream.succeed(samplePack(child.objects)))
      for (const oid of [child.oid, tip.oid, absentOid]) ok(!(yield* quarantine.isComplete([oid])))
      yield* quarantine.receive(Stream.succeed(samplePack(lost ? [lost] : [])))
      ok(yield* quarantine.isComplete([child.oid]))
    },

    *[`haves vouch for their own history and no more, ${size}`]({ origin }) {
      yield* origin.write(history)
      yield* origin.setRefs([["refs/heads/main", tip.oid]])
      const child = sampleCommit("child", [tip])
      const quarantine = yield* origin.quarantine(roomBytes)
      const isComplete = quarantine.isComplete([child.oid], { haves: [tip.oid] })
      for (const object of child.objects.slice(0, 3)) {
        ok(!(yield* isComplete))
        yield* quarantine.receive(Stream.succeed(samplePack([object])))
      }
      ok(yield* isComplete)
    },

    *[`a thorough check finds damage behind a ref, ${size}`]({ origin }) {
      const lost = line[0]?.objects.slice(2, 3) ?? []
      yield* origin.write(history.filter(({ oid }) => oid !== lost[0]?.oid))
      yield* origin.setRefs([["refs/heads/main", tip.oid]])
      const quarantine = yield* origin.quarantine(0)
      ok(!(yield* quarantine.isComplete([tip.oid], { isThorough: true })))
      yield* origin.write(lost)
      ok(yield* quarantine.isComplete([tip.oid], { isThorough: true }))
    },

    *[`a pack that lacks an object is found out, ${size}`]({ copy }) {
      for (const lost of tip.objects) {
        const quarantine = yield* copy.quarantine(roomBytes)
        const pack = samplePack(history.filter(({ oid }) => oid !== lost.oid))
        const verdict = yield* quarantine.receive(Stream.succeed(pack)).pipe(
          Effect.andThen(quarantine.isComplete([tip.oid])),
          Effect.catchTag("FetchFailed", ({ reason }) => Effect.succeed(reason !== "incomplete")),
        )
        strictEqual(verdict, false)
      }
    },

    *[`an object that an earlier pack lacked is found out, ${size}`]({ copy }) {
      const first = line[0] as (typeof line)[number]
      for (const lost of first.objects.slice(1, 3)) {
        const quarantine = yield* copy.quarantine(roomBytes)
        const packs = [first.objects.filter((object) => object !== lost), objectsIn([...line.slice(1), tip])]
        const verdict = yield* Effect.forEach(packs, (pack) =>
          quarantine.receive(Stream.succeed(samplePack(pack))),
        ).pipe(
          Effect.andThen(quarantine.isComplete([tip.oid])),
          Effect.catchTag("FetchFailed", ({ reason }) => Effect.succeed(reason !== "incomplete")),
        )
        strictEqual(verdict, false)
      }
    },

    *[`a damaged pack or a malformed object is refused, ${size}`]({ copy }) {
      const pack = samplePack(history)
      const malformed = (["commit", "tree", "tag"] as const).map((type) =>
        samplePack([...history, makeObject(type, "bad")]),
      )
      const flipped = Buffer.from(pack).fill(0xff, 100, 104)
      for (const bad of [
        Buffer.alloc(0),
        noise(100),
        pack.subarray(0, -1),
        pack.subarray(0, 200),
        flipped,
        ...malformed,
      ]) {
        const failure = yield* Effect.flip((yield* copy.quarantine(roomBytes)).receive(Stream.succeed(bad)))
        deepStrictEqual([failure._tag, reasonOf(failure)], ["FetchFailed", "protocol"])
      }
    },

    *[`the flaws of real histories are accepted, ${size}`]({ copy }) {
      const file = makeObject("blob", "odd")
      const inner = makeTree([{ mode: 0o100664, name: "group-writable", oid: file.oid }])
      const entry = (text: string, oid: Oid) => Buffer.concat([Buffer.from(`${text}\0`), oidBytes(oid)])
      const entries = [entry("040000 z", inner.oid), entry(`${submoduleMode.toString(8)} module`, absentOid)]
      const tree = makeObject("tree", Buffer.concat(entries))
      const person = "nobody<> 0123 +99999"
      const commit = makeCommit({ tree: tree.oid, parents: [tip.oid, tip.oid], person, message: "" })
      const tag = makeObject("tag", `object ${commit.oid}\ntype commit\ntag no tagger\n\nOld\n`)
      const quarantine = yield* copy.quarantine(roomBytes)
      yield* quarantine.receive(packWith(file, inner, tree, commit, tag))
      ok(yield* quarantine.isComplete([tag.oid]))
    },

    *[`the size limit covers all packs together, and a stream's failure passes through, ${size}`]({ copy }) {
      const quarantine = yield* copy.quarantine(samplePack(history).length + 10)
      yield* quarantine.receive(packWith())
      strictEqual(reasonOf(yield* Effect.flip(quarantine.receive(packWith()))), "too-large")
      const cut = Stream.concat(Stream.succeed(samplePack(history).subarray(0, -50)), Stream.fail("lost"))
      strictEqual(yield* Effect.flip((yield* copy.quarantine(roomBytes)).receive(cut)), "lost")
    },
  }
}

export const transferLaws: Laws<RepositoryPair> = {
  ...lawsFor(3),
  ...lawsFor(800),

  *"a thin pack builds on the repository's objects, and fails without them"({ origin, copy }) {
    const base = makeObject("blob", "base")
    const delta = Buffer.from([4, 5, 0x90, 4, 1, ...Buffer.from("!")])
    const entry = Buffer.concat([
      Buffer.from([0x70 | delta.length]),
      oidBytes(base.oid),
      deflateStored(delta),
    ])
    const thin = Stream.succeed(encodePack([entry]))
    strictEqual(reasonOf(yield* Effect.flip((yield* copy.quarantine(roomBytes)).receive(thin))), "protocol")
    yield* origin.write([base])
    const quarantine = yield* origin.quarantine(roomBytes)
    yield* quarantine.receive(thin)
    yield* quarantine.accept
    const made = makeObject("blob", "base!")
    deepStrictEqual((yield* origin.read([made.oid], 5)).map(comparable), [comparable(made)])
  },

  *"a parent's submodule vouches for nothing, and a link must be of its stated type"({ origin }) {
    const entry = (mode: number, oid: Oid) => makeTree([{ mode, name: "name", oid }])
    const linked = entry(submoduleMode, absentOid)
    const parent = commitOf(linked)
    yield* origin.write([linked, parent])
    yield* origin.setRefs([["refs/heads/main", parent.oid]])
    for (const tree of [
      entry(fileMode, absentOid),
      entry(treeMode, absentOid),
      entry(fileMode, linked.oid),
    ]) {
      const quarantine = yield* origin.quarantine(roomBytes)
      const commit = commitOf(tree, [parent.oid])
      yield* quarantine.receive(Stream.succeed(samplePack([tree, commit])))
      ok(!(yield* quarantine.isComplete([commit.oid])))
    }
  },

  *"a small pack is refused if one object in it, or all together, would inflate past the limit"({ copy }) {
    for (const pack of [swellingPack(1, 200), swellingPack(200, 100)]) {
      const quarantine = yield* copy.quarantine(roomBytes)
      strictEqual(reasonOf(yield* Effect.flip(quarantine.receive(Stream.succeed(pack)))), "too-large")
    }
    yield* (yield* copy.quarantine(roomBytes)).receive(Stream.succeed(swellingPack(2, 1)))
  },

  *"versions of a large file arrive whole, also one that goes back to what the receiver has"({
    origin,
    copy,
  }) {
    const versions = ["first", "second", "first", "third"].map((end) =>
      Buffer.concat([noise(20_000), Buffer.from(end)]),
    )
    const line: SampleCommit[] = []
    for (const content of versions) line.push(sampleCommit(content, line.slice(-1)))
    yield* origin.write(objectsIn(line))
    yield* copy.create
    yield* copy.write(objectsIn(line.slice(0, 1)))
    const wants = oidsOf(line.slice(-1))
    const fetch = yield* copy.quarantine(roomBytes)
    yield* fetch.receive(origin.pack({ wants, haves: oidsOf(line.slice(0, 1)) }))
    ok(yield* fetch.isComplete(wants))
    deepStrictEqual(
      (yield* fetch.read(oidsOf(objectsIn(line)), Infinity)).map(comparable),
      objectsIn(line).map(comparable),
    )
  },

  *"a pack of nothing is valid, and one of an absent object fails"({ origin, copy }) {
    yield* (yield* copy.quarantine(roomBytes)).receive(origin.pack({ wants: [], haves: [] }))
    const failure = yield* Effect.flip(Stream.runDrain(origin.pack({ wants: [absentOid], haves: [] })))
    strictEqual(failure._tag, "StorageFailed")
  },
}
