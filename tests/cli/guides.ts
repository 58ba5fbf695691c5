/** What Radicle's two user guides have people do, from the first command to the last. */
import { expect } from "vitest"
import { eventually } from "../support/nodes.ts"
import { idIn, type ShellUser } from "../support/shell-user.ts"

const shown = (user: ShellUser, type: string, id: string) =>
  user.json(`rad cob show -r "$(rad .)" -t xyz.radicle.${type} -o ${id}`)

/** Heartwood can miss an announcement, so whoever waits for one also fetches. */
const onceArrived = <A>(user: ShellUser, check: () => Promise<A>) =>
  eventually(() =>
    check().catch(async (error) => Promise.reject((await user.attempt("rad sync --fetch"), error))),
  )

const gettingStarted = async (keeper: ShellUser, guest: ShellUser) => {
  expect(await keeper.run("rad help")).toMatch(/auth[^]*clone/)
  expect(await keeper.run("rad self")).toContain(keeper.did)
  expect(await keeper.run("rad node status")).toMatch(/stopped/)
  const [address] = await Promise.all([keeper.startNode(), guest.startNode()])
  expect(await keeper.run("rad node status")).toMatch(/running/)
  await guest.run(`rad node connect ${address}`)

  await keeper.beginProject("tides")
  await keeper.run(
    "rad init --name tides --description 'Tide tables' --default-branch main --public --no-confirm",
  )
  const rid = await keeper.run("rad .")
  expect(await keeper.run("git remote show rad")).toContain(`rad://${rid.slice(4)}/${keeper.nid}`)
  const head = await keeper.commit("README", "Say what this is")
  await keeper.run("git push rad main")

  await eventually(async () => expect(await guest.run("rad node routing --json")).toContain(rid))
  await guest.run(`rad clone ${rid}`)
  guest.enter("tides")
  expect(await guest.run("git rev-parse HEAD")).toBe(head)
  await guest.run(`rad seed ${rid}`)
  expect(await keeper.run("rad ls")).toContain(rid)
  expect(await guest.run("rad ls --seeded")).toContain(rid)
  return rid
}

const discussAnIssue = async (keeper: ShellUser, guest: ShellUser) => {
  const issue = idIn(
    await guest.run("rad issue open --title 'No tables for March' --description 'They end in February.'"),
  )
  const prefix = issue.slice(0, 7)
  await onceArrived(keeper, async () =>
    expect(await keeper.run("rad issue")).toContain("No tables for March"),
  )
  await guest.run(`rad issue comment ${prefix} --message 'I have them.'`)
  await onceArrived(keeper, async () =>
    expect(await keeper.run(`rad issue show ${prefix}`)).toContain("I have them."),
  )

  const entry = (await keeper.run("rad inbox"))
    .split("\n")
    .find((line) => line.includes("No tables for March"))
  expect(await keeper.run(`rad inbox show ${/\d+/.exec(entry ?? "")?.[0]}`)).toContain(
    "They end in February.",
  )
  await keeper.run(
    `rad issue assign ${prefix} --add ${guest.did} && rad issue comment ${prefix} --message 'Yours, then.'`,
  )
  await keeper.run(
    `rad issue label ${prefix} --add data && rad issue edit ${prefix} --title 'March is missing'`,
  )
  await onceArrived(guest, async () =>
    expect(await guest.run(`rad issue show ${prefix}`)).toMatch(/March is missing[^]*Yours, then/),
  )
  expect(await shown(guest, "issue", issue)).toMatchObject({ assignees: [guest.did], labels: ["data"] })
  return issue
}

const landAPatch = async (keeper: ShellUser, guest: ShellUser) => {
  await guest.run("git checkout -q -b march")
  await guest.commit("march.csv", "Add March")
  const patch = idIn((await guest.succeed("git push rad HEAD:refs/patches")).stderr)
  const prefix = patch.slice(0, 7)
  expect(await guest.run("git branch --remotes")).toContain(`rad/patches/${patch}`)
  expect(await guest.run("git ls-remote rad")).toContain(`refs/heads/patches/${patch}`)
  await guest.run("echo more >> march.csv && git commit -qa --amend --no-edit && git push --force")
  const amended = await guest.run("git rev-parse HEAD")

  await onceArrived(keeper, async () => expect(await keeper.run("rad patch")).toContain(amended.slice(0, 7)))
  await keeper.commit("LICENSE")
  await keeper.run(`git push rad main && rad patch checkout ${prefix}`)
  expect(await keeper.run(`rad patch diff ${prefix}`)).toContain("+more")
  const rebasing = await keeper.succeed(
    "git rebase -q main && git push -o patch.message='On top of main' --force",
  )
  const revision = idIn(rebasing.stderr.slice(rebasing.stderr.indexOf("to revision")))
  expect(await keeper.run(`rad patch show ${prefix}`)).toContain(revision.slice(0, 7))
  await keeper.run(`rad patch review ${prefix} --revision ${revision.slice(0, 7)} --accept`)
  const merging = await keeper.succeed(
    `git checkout -q main && git merge -q patch/${prefix} && git push rad main`,
  )
  expect(merging.stderr).toContain(`Patch ${patch} merged`)
  expect(await keeper.run("rad patch")).not.toContain(prefix)
  expect(await keeper.run("rad patch --merged")).toContain(prefix)
  await onceArrived(guest, async () =>
    expect((await shown(guest, "patch", patch)).state).toMatchObject({ status: "merged", revision }),
  )
  return patch
}

const followEachOther = async (keeper: ShellUser, guest: ShellUser) => {
  const idea = await guest.commit("april.csv")
  await guest.run("git push rad HEAD:refs/heads/april")
  expect(await keeper.run("rad remote list --untracked")).toContain(guest.nid)
  await keeper.run(`rad remote add ${guest.nid} --name guest --sync --fetch`)
  expect(await keeper.run("rad remote")).toContain(guest.nid)
  await onceArrived(keeper, async () =>
    expect(await keeper.run("git fetch -q guest && git rev-parse guest/april")).toBe(idea),
  )
  await guest.run("rad sync --fetch && git checkout -q main && git pull -q --all --ff")
  expect(await guest.run("git rev-parse main")).toBe(await keeper.run("git rev-parse main"))
  expect(await guest.run("git branch -a")).toContain(`remotes/${keeper.alias}@${keeper.nid}/main`)
}

const setPolicies = async (user: ShellUser, peer: ShellUser, rid: string, isSapwood: boolean) => {
  expect((await user.json("rad config")).node.seedingPolicy).toEqual({ default: "block" })
  // Heartwood no longer knows these two spellings of the guide's.
  if (isSapwood) expect(await user.run("rad config get node.policy")).toBe("block")
  await user.run(isSapwood ? `rad seed --delete ${rid}` : `rad unseed ${rid}`)
  expect(await user.run(`rad inspect ${rid} --policy`)).toContain("not being seeded")
  await user.run(`rad seed ${rid} --scope followed`)
  expect(await user.run(`rad inspect ${rid} --policy`)).toContain("followed")
  await user.run(`rad block rad:z9DV738hJpCa6aQXqvQC4SjaZvsi && rad follow ${peer.nid}`)
  expect(await user.run("rad seed")).toMatch(/z9DV738hJpCa6aQXqvQC4SjaZvsi.*block/)
  expect(await user.run("rad follow")).toContain(peer.nid)
  await user.run(`rad unfollow ${peer.nid}`)
  expect(await user.run("rad follow")).not.toContain(peer.nid)
}

export const playGuides = async (keeper: ShellUser, guest: ShellUser, { isGuestOnSapwood = true } = {}) => {
  const rid = await gettingStarted(keeper, guest)
  const issue = await discussAnIssue(keeper, guest)
  const patch = await landAPatch(keeper, guest)
  await keeper.run(`rad issue state ${issue} --closed`)
  await followEachOther(keeper, guest)
  expect(await shown(guest, "issue", issue)).toEqual(await shown(keeper, "issue", issue))
  expect(await shown(guest, "patch", patch)).toEqual(await shown(keeper, "patch", patch))
  await setPolicies(guest, keeper, rid, isGuestOnSapwood)
}
