/** Offers one pack that is past a limit to a store in the folder given, and prints the outcome. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { openDiskGitStore } from "../../../src/node/git/store.ts"
import { makeObject } from "../../../src/core/git/object.ts"
import { encodeEntry } from "../../../src/core/git/pack.ts"
import { deflateStored } from "../../../src/core/git/zlib.ts"
import { sampleRepo, swellingPack } from "../../../property-tests/acceptance/git-samples.ts"

const header = (count: number) => Buffer.from(`5041434b00000002${count.toString(16).padStart(8, "0")}`, "hex")

function* endless() {
  yield header(1_000_000)
  for (let number = 0; ; number++) {
    const blob = makeObject("blob", String(number).padEnd(60_000))
    yield encodeEntry(blob, deflateStored(blob.data))
  }
}

const packs: Record<string, () => Iterable<Uint8Array>> = {
  "never ends": endless,
  "claims four billion objects": () => [header(0xffff_ffff)],
  "is small and holds an object of 1.6 GiB": () => [swellingPack(1, 200)],
  "is large and holds objects of 1.6 GiB": () => [swellingPack(3000, 200)],
  "is small and inflates to 156 GiB": () => [swellingPack(200, 100)],
  "is large and inflates to 156 GiB": () => [swellingPack(20_000, 1)],
}

const [storage = "", name = ""] = process.argv.slice(2)
const offer = Effect.gen(function* () {
  const store = yield* openDiskGitStore({ storage, user: { name: "a", email: "a" } })
  const quarantine = yield* store.repository(sampleRepo("refused")).quarantine(64 * 2 ** 20)
  return yield* Effect.flip(quarantine.receive(Stream.fromIterable(packs[name]!(), { chunkSize: 1 })))
})
const { _tag, reason } = await Effect.runPromise(Effect.scoped(offer))
console.log(_tag, reason)
