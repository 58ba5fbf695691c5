import { join } from "node:path"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { expect, test } from "vitest"
import { openDiskGitStore } from "../../src/node/git/store.ts"
import { openSigner } from "../../src/node/keys/home-signer.ts"
import { createConfig } from "../../src/node/home/config.ts"
import { createHomeDirectories, homePaths, isHeartwoodRunning } from "../../src/node/home/home.ts"
import { objectsIn } from "../../property-tests/acceptance/git-samples.ts"
import { bitmapIn, largeLine } from "../support/bitmaps.ts"
import { heartwoodNode, heartwoodUser } from "../support/heartwood.ts"
import { growingHistory } from "../support/real-git.ts"
import { inDirectory } from "../support/scoped.ts"

const passphrase = "pässword"

test(
  "Heartwood works in a home of our making: a locked key, our configuration, packs, a bitmap and packed refs",
  inDirectory(function* (directory) {
    const alice = yield* Effect.promise(() => heartwoodUser("alice"))
    const [work, home] = [join(directory, "work"), join(directory, "home")]
    growingHistory(work, 20)
    yield* Effect.promise(() => alice.init(work, "orchard"))

    yield* createHomeDirectories(home)
    yield* createConfig(home, "bob")
    const { id } = yield* openSigner({ home, passphrase, create: true })
    const user = { name: "bob", email: `bob@${id}` }
    const theirs = yield* openDiskGitStore({ storage: homePaths(alice.home).storage, user })
    const repo = (yield* theirs.list)[0]!
    const copy = (yield* openDiskGitStore({ storage: homePaths(home).storage, user })).repository(repo)
    const refs = yield* theirs.repository(repo).refs("refs/")
    const quarantine = yield* copy.quarantine(2 ** 24)
    yield* quarantine.receive(theirs.repository(repo).pack({ wants: [...refs.values()], haves: [] }))
    yield* quarantine.accept
    const tags = Array.from(
      { length: 100 },
      (_, number) => [`refs/tags/${number}`, refs.get("refs/heads/main")!] as const,
    )
    yield* copy.setRefs([...refs, ...tags, ["HEAD", { symbolic: "refs/heads/main" }]])
    const large = largeLine()
    yield* copy.write(objectsIn(large))
    yield* copy.setRefs([["refs/tags/large", large.at(-1)!.oid]])
    yield* Stream.runDrain(copy.pack({ wants: [large.at(-1)!.oid], haves: [] }))
    yield* bitmapIn(copy.path)

    const rad = (...command: string[]) =>
      Effect.promise(() => alice.rad(command, { env: { RAD_HOME: home, RAD_PASSPHRASE: passphrase } }))
    expect(yield* rad("self", "--did")).toBe(`did:key:${id}`)
    expect(yield* rad("inspect", repo, "--sigrefs")).toContain(alice.id)
    yield* rad("cob", "migrate")
    yield* rad(
      "issue",
      "open",
      "--repo",
      repo,
      "--title",
      "Leaks",
      "--description",
      "At dawn",
      "--no-announce",
    )
    expect(yield* copy.namespaces).toEqual([alice.id, id].sort())
    const [issue] = (yield* copy.refs(`refs/namespaces/${id}/refs/cobs/`)).values()
    expect(String((yield* copy.read([issue!], 2 ** 20))[0]?.data)).toContain(`author bob <bob@${id}>`)
  }),
)

test("a running Heartwood node is noticed, and the socket of a killed one is not", async () => {
  const { home, stop } = await heartwoodNode("alice")
  expect(await Effect.runPromise(isHeartwoodRunning(home))).toBe(true)
  await stop()
  expect(await Effect.runPromise(isHeartwoodRunning(home))).toBe(false)
})
