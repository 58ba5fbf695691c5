/** Cloning 200 MiB in 20,000 commits. */
import assert from "node:assert/strict"
import { rmSync } from "node:fs"
import { alone, compared, inTurn, type Row, sampleOf, timedAlone } from "./measure.ts"
import { copyRepository, type Stage, stopPeerOf, storageOf, type User } from "./stage.ts"
import { writeHistory } from "./workloads.ts"

const bothTransports = { listen: ["127.0.0.1:0", "/ip4/127.0.0.1/tcp/0"] }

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

  const clone = async (user: User, address: string) => {
    await user.rad(["node", "connect", address])
    const tookMs = await timedAlone(() =>
      user.rad(["seed", id, "--scope", "all", "--from", founder.id, "--timeout", "300s"]),
    )
    assert.equal(await user.git(["rev-parse", "main"], { cwd: storageOf(user, id) }), head)
    return tookMs
  }
  const peaksMiB: number[] = []
  const ours = (address: string, config?: object) => async (run: number) => {
    const user = await stage.sapwood(`ours-${run}`)
    const daemon = await user.start(config)
    const tookMs = await clone(user, address)
    if (config === undefined) peaksMiB.push(daemon.memoryMiB().peak)
    await daemon.stop()
    rmSync(user.home, { recursive: true })
    return tookMs
  }
  const samples = await inTurn(5, {
    tcp: ours(overTcp),
    libp2p: ours(overLibp2p, bothTransports),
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
  yield alone("Peak memory of the cloning node", sampleOf(peaksMiB), "MiB")
  yield compared("The same clone over `libp2p`", samples.libp2p, "`tcp`", samples.tcp)
}
