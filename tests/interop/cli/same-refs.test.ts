/** Scripts that run through both implementations, with one key and one clock. */
import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { builtPrograms } from "../../support/programs.ts"
import { idIn, type Outcome, shellUser, type ShellUser } from "../../support/shell-user.ts"
import { heartwood } from "./heartwood-programs.ts"

const sapwood = builtPrograms()

const stranger = "did:key:z6MkuEUybFgDhSyrmvPMUbezRNH8hHdv8PYpg6PsTcrLXswS"

const storedRefs = (user: ShellUser) =>
  user.run(
    `cd "$RAD_HOME/storage" && for r in *; do echo $r; git -C $r for-each-ref --format='%(refname) %(objectname) %(symref)'; git -C $r symbolic-ref HEAD; done; true`,
  )

/** The working copy's configuration and refs. Git's own `core` section is not ours to write. */
const workingState = (user: ShellUser) =>
  user.run(
    "git config --local --list | grep -v '^core' | sort; git for-each-ref; git symbolic-ref HEAD; git status --short; true",
  )

const pair = async (alias = "alice") => {
  const users = [
    await shellUser(heartwood, alias, { TZ: "UTC" }),
    await shellUser(sapwood, alias, { TZ: "UTC" }),
  ] as const
  let seconds = 1_700_000_000
  /** Runs a line on both sides, and compares all that is stored after it. */
  const step = async (line: string, { fails = false } = {}) => {
    seconds += 60
    const run = async (user: ShellUser) => {
      Object.assign(user.environment, { GIT_COMMITTER_DATE: `${seconds}`, GIT_AUTHOR_DATE: `${seconds}` })
      const outcome = await user.attempt(line)
      return [
        outcome,
        { status: outcome.status, refs: await storedRefs(user), copy: await workingState(user) },
      ] as const
    }
    const [[theirs, wanted], [ours, found]] = await Promise.all([run(users[0]), run(users[1])])
    const context = `${line}\nHeartwood: ${theirs.stdout}${theirs.stderr}\nSapwood: ${ours.stdout}${ours.stderr}`
    expect(found, context).toEqual(wanted)
    expect(ours.status !== 0, context).toBe(fails)
    return [theirs, ours] as [Outcome, Outcome]
  }
  return {
    users,
    step,
    refused: (line: string) => step(line, { fails: true }),
    /** For a line whose output programs read. */
    same: async (line: string) => {
      const [theirs, ours] = await step(line)
      expect(ours.stdout, line).toBe(theirs.stdout)
      return ours.stdout.trim()
    },
    sameJson: async (line: string) => {
      const values = (await step(line)).map(({ stdout }) =>
        stdout
          .trim()
          .split(/\n(?=\{)/)
          .map((text) => JSON.parse(text)),
      )
      expect(values[1], line).toEqual(values[0])
      return values[1]?.[0]
    },
    made: async (line: string) =>
      (await step(line)).map(({ stdout, stderr }) => idIn(stdout + stderr))[1] as string,
    enter: (path: string) => users.forEach((user) => user.enter(path)),
    write: (name: string, text: string) =>
      users.forEach((user) => writeFileSync(join(user.folder, name), text, { mode: 0o755 })),
  }
}

const commit = (file: string, message = `Add ${file}`) =>
  `echo "$GIT_COMMITTER_DATE" >> ${file} && git add . && git commit -qm '${message}'`

const founded = async (flags = "--public") => {
  const both = await pair()
  await both.step(`git init -q -b main orchard && cd orchard && ${commit("README")}`)
  both.enter("orchard")
  await both.step(`rad init --name orchard --description 'Árboles 🌳' --no-confirm ${flags}`)
  return { ...both, rid: await both.same("rad .") }
}

test("what scripts read of an identity and a configuration is the same", async () => {
  const { same, step, refused, sameJson, users } = await founded()
  for (const flag of ["did", "alias", "ssh-key", "ssh-fingerprint"]) await same(`rad self --${flag}`)
  for (const line of ["rad path", "rad self --home", "rad self --config"])
    await same(`${line} | sed "s|$HOME||"`)
  for (const flag of ["rid", "visibility", "delegates", "sigrefs"]) await same(`rad inspect --${flag}`)
  for (const line of ["rad inspect --payload", "rad inspect --identity", "rad stats"]) await sameJson(line)
  await same("rad node inventory")
  await step(
    "rad config set node.workers 3 && rad config push node.externalAddresses a.example:1 && rad config push node.externalAddresses b.example:2",
  )
  await step("rad config remove node.externalAddresses a.example:1 && rad config unset node.relay")
  for (const key of ["node.alias", "node.workers", "node.externalAddresses", "cli.hints"])
    await same(`rad config get ${key}`)
  await sameJson("rad config get node.limits")
  for (const line of [
    "rad config get no.such",
    "rad config init --alias x",
    "rad node status --only nid",
    "rad self --did --alias",
    "rad nothing",
    "rad issue --nothing",
  ])
    await refused(line)
  const [theirs, ours] = await Promise.all(users.map((user) => user.json("rad config")))
  expect(ours).toMatchObject(theirs)
  const keysOf = (line: string) => Promise.all(users.map(async (user) => Object.keys(await user.json(line))))
  for (const [wanted, found] of [await keysOf("rad version --json"), await keysOf("rad debug")])
    expect(found).toEqual(expect.arrayContaining(wanted ?? []))
})

test("every command on issues stores the same refs", async () => {
  const { step, made, same, sameJson, refused, rid } = await founded()
  const issue = await made(
    `rad issue open -t 'Frost — 霜' -d 'Line one\n\nLine two' --labels b --labels a --assignees ${stranger}`,
  )
  await step("rad issue open --title 'Only a title' < /dev/null")
  const short = issue.slice(0, 8)
  const comment = await same(`rad issue comment ${short} -m '<!--\nhidden\n-->\n  Shown  ' -q --no-announce`)
  await same(`rad issue comment ${short} --reply-to ${comment.slice(0, 8)} --message Reply -q --no-announce`)
  await same(`rad issue comment ${short} --edit ${comment} -m Better -q --no-announce`)
  await step(`rad issue react ${short} --emoji 🎉 --to ${comment}`)
  await step(`rad issue edit ${short} --title Thaw`)
  await step(`rad issue edit ${short} -d 'All new'`)
  await step(`rad issue edit ${short} -t Both -d Both`)
  await step(`rad issue label ${short} -a c -d a -d c`)
  await step(`rad issue assign ${short} --delete ${stranger} --add "$(rad self --did)"`)
  for (const state of ["closed", "open", "solved"]) await step(`rad issue state ${short} --${state}`)
  await step(`cd .. && rad issue --repo ${rid} state ${short} --open`)
  await sameJson(`rad cob show -r ${rid} -t xyz.radicle.issue -o ${issue}`)
  await sameJson(`rad cob log -r ${rid} -t xyz.radicle.issue -o ${issue} --format json`)
  await sameJson(`rad cob log -r ${rid} -t xyz.radicle.issue -o ${issue} --format json --until ${comment}`)
  await sameJson(`rad cob log -r ${rid} -t xyz.radicle.issue -o ${issue} --format json --from ${comment}`)
  await same(`rad cob list -r ${rid} -t xyz.radicle.issue | sort`)
  for (const line of [
    "comment 0000000 -m x",
    `comment ${short} -m ''`,
    `state ${short}`,
    "open -t '' -d x < /dev/null",
    `comment ${short} --reply-to 0000000 -m x`,
  ])
    await refused(`rad issue ${line}`)
  await step("rad issue cache")
  await step(`rad issue delete ${issue}`)
})

test("every command on patches stores the same refs", async () => {
  const { step, made, same, sameJson, refused, rid, write } = await founded()
  await step(
    `git checkout -q -b one && ${commit("a", "First\n\nWhy first")} && ${commit("b", "Second\n\nWhy second")} && ${commit("c")}`,
  )
  const patch = await made("git push rad HEAD:refs/patches")
  await step(`${commit("d")} && ${commit("e")} && git push`)
  await step("git commit -q --amend -m Reworded")
  await refused("git push")
  await step("git push --force-with-lease -o patch.message=Again -o 'patch.message=And again'")
  await step(`${commit("f")} && git push rad HEAD:refs/heads/scratch`)
  const revision = await same(`rad patch update ${patch} -m 'By hand' --no-announce`)
  await step(`rad patch edit ${patch} -m 'New title' -m 'New text'`)
  await step(`rad patch edit ${patch} -m 'Title alone' -m 'New text'`)
  await step(`rad patch edit ${patch} -m 'Title alone' -m 'New text'`)
  await step(`rad patch edit ${patch} --revision ${revision} -m One -m Two`)
  const comment = await same(`rad patch comment ${revision} -m Hm -q --no-announce`)
  await same(`rad patch comment ${revision} --reply-to ${comment} -m Yes -q --no-announce`)
  await step(`rad patch comment ${revision} --edit ${comment} -m Hmm`)
  await step(`rad patch comment ${revision} --react ${comment} --emoji 👀`)
  await step(`rad patch comment ${revision} --react ${comment} --emoji 👀 --undo`)
  await step(`rad patch comment ${revision} --redact ${comment}`)
  await step(`rad patch react ${patch} --emoji 🚀`)
  await step(`rad patch react ${patch} --emoji 🚀 --undo`)
  await step(`rad patch label ${patch} --add x y z`)
  await step(`rad patch label ${patch} --delete y`)
  await step(`rad patch assign ${patch} --add ${stranger}`)
  await refused(`rad patch ready ${patch}`)
  for (const line of ["ready --undo", "ready", "archive", "archive --undo"])
    await step(`rad patch ${line} ${patch}`)
  await refused(`rad patch review ${patch} --no-message`)
  await step(`rad patch review ${patch} --revision ${patch} --reject --no-message`)
  await step(`rad patch review ${patch} --accept -m Fine`)
  const { revisions } = await sameJson(`rad cob show -r ${rid} -t xyz.radicle.patch -o ${patch}`)
  const [{ id: review }] = Object.values(revisions[revision].reviews) as [{ id: string }]
  write("remark.jsonl", `{"type":"review.comment","review":"${review}","body":"Here"}\n`)
  const remark = await same(
    `rad cob update -r ${rid} -t xyz.radicle.patch -o ${patch} -m Remark ../remark.jsonl`,
  )
  await step(`rad patch resolve ${patch} --review ${review} --comment ${remark}`)
  await step(`rad patch resolve ${patch} --review ${review} --comment ${remark} --unresolve`)
  await step(`rad patch checkout ${patch}`)
  await step(`rad patch checkout ${patch} --revision ${patch} --name first`)
  await refused(`rad patch checkout ${patch} --name first`)
  await step(`git checkout -q --no-track -b other one && rad patch set ${patch}`)
  await step(`rad patch redact ${revision}`)
  await step("rad patch cache")
  await step(`rad patch delete ${patch}`)
})

test("every kind of push stores the same refs", async () => {
  const { step, made, same, refused, sameJson, rid } = await founded()
  await step(`${commit("a")} && git push`)
  await step("git tag -a v1 -m One && git tag light && git branch side && git push rad v1 light side")
  await step("git push rad :side")
  await refused("git push rad :main")
  await refused("git push rad HEAD:refs/patches")
  await step(`git checkout -q -b one && ${commit("b")}`)
  await refused("git push -o nonsense rad HEAD:refs/patches")
  await refused(`git push rad HEAD:refs/heads/patches/${"1".repeat(40)}`)
  await refused(`git push rad://${rid.slice(4)} HEAD:refs/heads/x`)
  const draft = await made(
    "git push -o patch.draft -o patch.message=Title -o patch.message=Text -o no-sync rad HEAD:refs/patches",
  )
  await step(`git checkout -q --detach && ${commit("c")}`)
  await step("git push -o patch.base=HEAD~1 -o patch.branch=stacked rad HEAD:refs/patches")
  await step(`${commit("d")} && git push -o patch.branch rad HEAD:refs/patches`)
  await step("git push rad main:refs/heads/stable && git push rad HEAD:refs/for/stable")
  await step(`${commit("e")} && git push -o patch.target=stable rad HEAD:refs/patches`)
  await refused("git push -o patch.target=main rad HEAD:refs/for/stable")
  // Only we list what a tag leads to, and Heartwood lists a node's HEAD from 1.10.3.
  await same("git ls-remote rad | grep -vF '^{}' | sort")
  await same(`git ls-remote --refs "$(git remote get-url --push rad)" | sort`)
  await step("git fetch rad")
  await step("git checkout -q main && git merge -q one && git push rad main")
  await sameJson(`rad cob show -r ${rid} -t xyz.radicle.patch -o ${draft}`)
  await refused("git push --force-with-lease=main:HEAD~2 rad HEAD~1:main")
  await step("git reset -q --hard HEAD~1 && git push --force-with-lease rad main")
  await sameJson(`rad cob show -r ${rid} -t xyz.radicle.patch -o ${draft}`)
  await step(`git checkout -q -b late && ${commit("f")}`)
  await step("git push rad HEAD:refs/patches")
  await step(`git checkout -q main && ${commit("f", "Squashed")} && git push rad main`)
  await step("git checkout -q late && git reset -q --hard main && git push -f")
})

test("every command on an identity or a stored repository stores the same refs", async () => {
  const { step, same, sameJson, refused, rid, enter } = await founded(
    "--private --setup-signing --scope followed",
  )
  await same("cat .gitsigners .gitignore")
  await refused("rad init --name again --public --no-confirm")
  await same(`rad id update --title Allow --allow ${stranger} -q`)
  await sameJson("rad inspect --identity")
  await same(`rad id update --title Shut --description Why --disallow ${stranger} -q`)
  await step("rad publish")
  await refused("rad publish")
  await refused(`rad id update --title x --allow ${stranger}`)
  await same(
    `rad id update --title Payload --payload org.example.notes size 3 --payload xyz.radicle.project description '"New"' -q`,
  )
  await same("rad id update --title Drop --payload org.example.notes size null -q")
  await same("rad id update --title Nothing --threshold 1 -q")
  await same(
    `rad id update --title Rules --payload xyz.radicle.crefs rules '{"refs/tags/*":{"allow":"delegates","threshold":1}}' -q`,
  )
  await step("git -c tag.gpgsign=false tag -a v1 -m One && git push rad v1")
  await refused(`rad id update --title Far --delegate ${stranger} --threshold 2`)
  await same(`rad id update --title Two --delegate ${stranger} -q`)
  const open = await same(`rad id update --title Hide --visibility private -q`)
  await step(`rad id edit ${open} --title Reworded --description More`)
  await step(`rad id redact ${open} --no-confirm`)
  await refused(`rad id accept ${open} --no-confirm`)
  await step(`rad fork ${rid}`)
  await step(`rad clean ${rid} --no-confirm`)
  enter(".")
  await step(`mv orchard first && rad checkout ${rid}`)
  enter("orchard")
  await step(`rad remote rm ${stranger.slice(8)}`)
  await step(`rad remote add "$(rad self --did)" --name me --no-sync`)
  await step(`git remote remove rad && rad init --existing ${rid} -u`)
})

test("two delegates' votes store the same refs", async () => {
  const { step, same, rid, users } = await founded()
  // The second delegate shares the first one's storage, which stands in for a fetch.
  const asBob = 'export RAD_HOME="$HOME/bob" RAD_KEYGEN_SEED=' + "b0".repeat(32) + " &&"
  await step(
    `${asBob} rad auth --alias bob && rmdir "$RAD_HOME/storage" && ln -s "$HOME/radicle/storage" "$RAD_HOME/storage"`,
  )
  const bob = await users[1].run(`${asBob} rad self --did`)
  await same(`rad id update --title Two --delegate ${bob} -q`)
  const first = await same("rad id update --title No --visibility private -q")
  await step(`${asBob} rad id reject ${first} --repo ${rid} --no-confirm`)
  const second = await same("rad id update --title Yes --payload org.example.a b true -q")
  await step(`${asBob} rad id accept ${second} --repo ${rid} --no-confirm`)
  await same("rad inspect --sigrefs | sort")
})

test("raw objects, with files and an outside program, store the same refs", async () => {
  const { step, same, sameJson, refused, made, rid, write, users } = await founded()
  write(
    "rad-cob-tally",
    `#!${process.execPath}\nconst m = JSON.parse(require("fs").readFileSync(0)); console.log(JSON.stringify({ seen: [...(m.value.seen ?? []), m.op], rivals: m.concurrent.length }))`,
  )
  for (const { environment, folder } of users) environment.PATH += `:${folder}`
  write("tally.jsonl", '{"add":1,"why":"één"}\n{"add":2}\n')
  write("issue.jsonl", '{"type":"label","labels":["a","b"]}\n{"type":"edit","title":"Raw"}\n')
  write("empty.jsonl", "")
  const flags = `-r ${rid} -t org.example.tally`
  const tally = await same(`rad cob create ${flags} -m Begin --embed-file note.txt README ../tally.jsonl`)
  await same(
    `rad cob update ${flags} -o ${tally} -m More --embed-hash again "$(git rev-parse HEAD:README)" ../tally.jsonl`,
  )
  await sameJson(`rad cob show ${flags} -o ${tally}`)
  await sameJson(`rad cob log ${flags} -o ${tally} --format json`)
  const issue = await made("rad issue open -t Plain -d Text")
  await same(`rad cob update -r ${rid} -t xyz.radicle.issue -o ${issue} -m Raw ../issue.jsonl`)
  await refused(`rad cob create ${flags} -m Empty ../empty.jsonl`)
  await refused(`rad cob create -r ${rid} -t xyz.radicle.id -m No ../tally.jsonl`)
  await step("rad cob migrate")
})
