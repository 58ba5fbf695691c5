/** Short commands, where starting Node is most of the cost. */
import assert from "node:assert/strict"
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { compared, inTurn, type Row, timed } from "./measure.ts"
import { type Stage, storageOf, type User } from "./stage.ts"
import { textOf } from "./workloads.ts"

const publish = async (stage: Stage, user: User) => {
  const cwd = stage.folder()
  const commit = async (run: number) => {
    writeFileSync(join(cwd, "notes.txt"), textOf(stage.seed, `file ${run}`, 60))
    await user.git(["add", "."], { cwd })
    await user.git(["commit", "--quiet", "--message", "Change"], { cwd })
  }
  await user.git(["init", "--quiet", "--initial-branch", "main"], { cwd })
  await commit(-1)
  await user.rad(["init", "--name", "orchard", "--description", "", "--public", "--no-confirm"], { cwd })
  for (let count = 0; count < 5; count++)
    await user.rad(["issue", "open", "--title", `Issue ${count}`, "--description", "Text"], { cwd })
  const repo = await user.rad(["."], { cwd })
  return {
    list: () => timed(() => user.rad(["issue", "list"], { cwd })),
    push: async (run: number) => (await commit(run), timed(() => user.git(["push", "rad", "main"], { cwd }))),
    tree: () => user.git(["rev-parse", "main^{tree}"], { cwd: storageOf(user, repo) }),
  }
}

export async function* commands(stage: Stage): AsyncGenerator<Row> {
  const [sapwood, heartwood] = [await stage.sapwood("founder"), await stage.rival("founder")]
  const [ours, theirs] = [await publish(stage, sapwood), heartwood && (await publish(stage, heartwood))]
  const founder = await (heartwood ?? sapwood).rad(["self", "--did"])
  const did = (user: User) => () =>
    timed(async () => assert.equal(await user.rad(["self", "--did"]), founder))
  const samples = await inTurn(15, {
    node: heartwood && (() => timed(() => sapwood.run("node", ["-e", "0"]))),
    ourDid: did(sapwood),
    theirDid: heartwood && did(heartwood),
    ourList: ours.list,
    theirList: theirs?.list,
    ourPush: ours.push,
    theirPush: theirs?.push,
  })
  if (theirs) assert.equal(await ours.tree(), await theirs.tree())
  yield compared("`rad self --did`", samples.ourDid, "Heartwood", samples.theirDid)
  if (samples.node)
    yield compared("The same, against starting Node", samples.ourDid, "`node -e 0`", samples.node)
  yield compared("`rad issue list` in a small repository", samples.ourList, "Heartwood", samples.theirList)
  yield compared("`git push` of one commit", samples.ourPush, "Heartwood", samples.theirPush)
}
