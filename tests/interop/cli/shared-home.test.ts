/** One home, used in turn by Heartwood and by us. */
import { expect, test } from "vitest"
import { eventually } from "../../support/nodes.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn, type ShellUser, shellUser } from "../../support/shell-user.ts"
import { heartwood } from "./heartwood-programs.ts"

const sapwood = builtPrograms()

const on = (user: ShellUser, { PATH }: { PATH: string }) => ((user.environment.PATH = PATH), user)

const stopHeartwood = async (user: ShellUser) => {
  await on(user, heartwood).run("rad node stop")
  await eventually(() => user.run('! rad node status --only nid && test ! -e "$RAD_HOME/node/control.sock"'))
}

/** Those that a running node does not keep current. */
const databases = (user: ShellUser) =>
  user.run('cd "$RAD_HOME" && find . -name "*.db*" ! -name "policies.*" -type f | sort | xargs cksum')

test("a home that Heartwood made works in place, and Heartwood sees our work afterwards", async () => {
  const [user, friend] = [
    await founder(heartwood, "alice", { RAD_PASSPHRASE: "quince" }),
    await shellUser(heartwood, "bob"),
  ]
  const [address] = await Promise.all([user.startNode(), friend.startNode()])
  await friend.run(`rad node connect ${address} && rad clone ${user.rid} --seed ${user.nid}`)
  const issue = idIn(await friend.run(`rad issue open --repo ${user.rid} -t 'From Bob' -d Text`))
  await eventually(async () => expect(await user.run("rad sync --fetch; rad inbox")).toContain("From Bob"))
  await user.run(`rad follow ${friend.nid} --alias robert && rad block rad:z9DV738hJpCa6aQXqvQC4SjaZvsi`)

  const before = await user.run('ls -R "$RAD_HOME/storage" | cksum')
  await user.commit("a")
  for (const line of [`rad issue comment ${issue} -m No`, "git push rad main", "rad node start"])
    expect(await on(user, sapwood).attempt(line), line).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Heartwood's node is running"),
    })
  expect(await user.run('test ! -e "$RAD_HOME/sapwood" && ls -R "$RAD_HOME/storage" | cksum')).toBe(before)
  await stopHeartwood(user)

  const untouched = await eventually(async () => {
    const sums = await databases(user)
    expect(await databases(user)).toBe(sums)
    return sums
  })
  expect(await on(user, sapwood).run("rad self --did")).toBe(user.did)
  expect(await user.json("rad ls --json")).toMatchObject([{ id: user.rid, seeded: true }])
  expect(await user.run("rad seed")).toMatch(/z9DV738hJpCa6aQXqvQC4SjaZvsi.*block/)
  expect(await user.run("rad follow")).toMatch(new RegExp(`${friend.nid}.*robert`))
  expect(await user.json("rad inbox --json")).toMatchObject([{ title: "From Bob", from: friend.nid }])
  await user.run(`rad issue comment ${issue} -m 'From Sapwood'`)
  const patch = idIn((await user.succeed("git push rad HEAD:refs/patches")).stderr)
  await user.startNode()
  // Heartwood has not noticed that this key's last node left, and would refuse us in favour of the dead connection.
  await stopHeartwood(friend)
  await user.run(`rad node connect ${await friend.startNode()}`)
  await eventually(async () =>
    expect(
      await friend.run(`rad sync --fetch ${user.rid}; rad issue show ${issue} --repo ${user.rid}`),
    ).toContain("From Sapwood"),
  )
  await user.run("rad node stop && rad doctor")
  expect(await databases(user)).toBe(untouched)

  await on(user, heartwood).run("rad issue cache --storage && rad patch cache --storage")
  expect(await user.run("rad seed")).toMatch(/z9DV738hJpCa6aQXqvQC4SjaZvsi.*block/)
  expect(await user.run("rad follow")).toMatch(new RegExp(`${friend.nid}.*robert`))
  expect(await user.run(`rad issue show ${issue}`)).toContain("From Sapwood")
  await user.run(`rad patch comment ${patch} -m 'Back on Heartwood'`)
  expect(await on(user, sapwood).run(`rad patch cache && rad patch show ${patch}`)).toContain(
    "Back on Heartwood",
  )
})

test("Heartwood signs with a locked key that we made, in a home that we made", async () => {
  const user = await founder(sapwood, "alice", { RAD_PASSPHRASE: "pâte de coing" })
  expect(await on(user, heartwood).run("rad self --did")).toBe(user.did)
  await user.commit("a")
  await user.run("rad cob migrate")
  await user.startNode()
  await user.run(`rad seed --no-fetch ${user.rid} && rad issue open -t Theirs -d Text && git push`)
  expect(await user.run("rad ls")).toContain(user.rid)
  await stopHeartwood(user)
  expect(await on(user, sapwood).run("rad doctor && rad issue")).toContain("Theirs")
})
