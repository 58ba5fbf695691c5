/** Cloning 200 MiB in 20,000 commits. */
import assert from "node:assert/strict"
import { rmSync } from "node:fs"
import { isRelease } from "./build.ts"
import { alone, compared, inTurn, type Row, sampleOf, timedAlone } from "./measure.ts"
import { copyRepository, type Stage, stopPeerOf, storageOf, type User } from "./stage.ts"
import { writeHistory } from "./workloads.ts"

const bothTransports = { listen: ["127.0.0.1:0", "/ip4/127.0.0.1/tcp/0"] }

interface Route {
  readonly address: string
  readonly seed?: string
  readonly config?: object
  readonly hasGit?: boolean
}

export async function* largeClone(stage: Stage): AsyncGenerator<Row> {
  const [ourSeed, theirSeed] = [await stage.sapwood("founder"), await stage.rival("founder")]
  const founder = await ourSeed.open()
  const { id, head } = await (
    await founder.repos.init({ path: await writeHistory(stage, 20_000, 200 * 2 ** 20), name: "orchard" })
  ).info()
  await founder.close()
  if (theirSeed) {
    copyRepository(id, ourSeed, theirSeed)
    await theirSeed.rad(["seed", id, "--scope", "all", "--no-fetch"])
    await theirSeed.start()
  }
  const { addresses } = await ourSeed.start(bothTransports)
  const [overTcp = "", overLibp2p = ""] = addresses.toSorted(
    (a, b) => Number(a.startsWith("/")) - Number(b.startsWith("/")),
  )

  const clone = async (user: User, address: string, seed: string = founder.id) => {
    await user.rad(["node", "connect", address])
    const tookMs = await timedAlone(() =>
      user.rad(["seed", id, "--scope", "all", "--from", seed, "--timeout", "300s"]),
    )
    assert.equal(await user.git(["rev-parse", "main"], { cwd: storageOf(user, id) }), head)
    return tookMs
  }
  const startSeedWithoutGit = async () => {
    const user = await stage.sapwood("mirror")
    const [address = ""] = (await user.start({}, { hasGit: false })).addresses
    await clone(user, overTcp)
    return { address, seed: (await user.rad(["self", "--did"])).replace("did:key:", ""), hasGit: false }
  }
  const peaksMiB = { tcp: [] as number[], withoutGit: [] as number[] }
  const ours =
    ({ address, seed, config, hasGit }: Route, peaks: number[] = []) =>
    async (run: number) => {
      const user = await stage.sapwood(`ours-${run}`)
      const daemon = await user.start(config, { hasGit })
      const tookMs = await clone(user, address, seed)
      peaks.push(daemon.memoryMiB().peak)
      await daemon.stop()
      rmSync(user.home, { recursive: true })
      return tookMs
    }
  const samples = await inTurn(5, {
    tcp: ours({ address: overTcp }, peaksMiB.tcp),
    libp2p: ours({ address: overLibp2p, config: bothTransports }),
    withoutGit: isRelease ? undefined : ours(await startSeedWithoutGit(), peaksMiB.withoutGit),
    theirs:
      theirSeed &&
      (async (run: number) => {
        const user = await stage.heartwood(`theirs-${run}`)
        await user.start()
        const tookMs = await clone(user, theirSeed.address())
        await stopPeerOf(theirSeed, user)
        return tookMs
      }),
  })
  yield compared("Clone of 200 MiB and 20,000 commits over `tcp`", samples.tcp, "Heartwood", samples.theirs)
  yield alone("Peak memory of the cloning node", sampleOf(peaksMiB.tcp), "MiB")
  yield compared("The same clone over `libp2p`", samples.libp2p, "`tcp`", samples.tcp)
  if (samples.withoutGit === undefined) return
  yield compared(
    "The same over `tcp` with no Git program on either side",
    samples.withoutGit,
    "Heartwood",
    samples.theirs,
  )
  yield alone("Peak memory of that cloning node", sampleOf(peaksMiB.withoutGit), "MiB")
}
