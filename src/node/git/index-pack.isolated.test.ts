import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test, vi } from "vitest"
import { inDirectory } from "../../../tests/support/scoped.ts"
import { makeObject } from "../../core/git/object.ts"
import { syncPaths } from "../files.ts"
import { noise, samplePack, sampleRepo } from "../../../property-tests/acceptance/git-samples.ts"
import { chunksOf } from "../../adapters/git-rules.ts"
import { openDiskGitStore } from "./store.ts"

vi.mock("../files.ts", { spy: true })

const blob = makeObject("blob", noise(20_000_000))

function* receiving(storage: string) {
  const store = yield* openDiskGitStore({ storage, user: { name: "a", email: "a" } })
  const quarantine = yield* store.repository(sampleRepo("one")).quarantine(2 ** 30)
  vi.mocked(syncPaths).mockClear()
  const pack = Stream.fromIterable(chunksOf(samplePack([blob])), { chunkSize: 1 })
  return Effect.andThen(quarantine.receive(pack), quarantine.info([blob.oid]))
}

test(
  "a large pack is synced while it arrives",
  inDirectory(function* (storage) {
    expect(yield* yield* receiving(storage)).toEqual([{ type: "blob", sizeBytes: 20_000_000 }])
    expect(vi.mocked(syncPaths).mock.calls).toEqual([[[expect.stringContaining("/tmp_pack_")]]])
  }),
)

test(
  "a failure of that sync fails the pack, though Git has seen none",
  inDirectory(function* (storage) {
    const receive = yield* receiving(storage)
    vi.mocked(syncPaths).mockRejectedValueOnce(new Error("ENOSPC"))
    expect(yield* Effect.flip(receive)).toMatchObject({ _tag: "StorageFailed", reason: "full" })
  }),
)
