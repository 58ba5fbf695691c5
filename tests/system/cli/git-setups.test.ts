/** Working copies, settings and flags that plain Git accepts. It tests whichever Git is first on `PATH`. */
import { execFileSync } from "node:child_process"
import { delimiter } from "node:path"
import { expect, test } from "vitest"
import { Doc, openNode } from "../../../src/index.ts"
import { builtPrograms } from "../../support/programs.ts"
import { founder, idIn } from "../../support/shell-user.ts"

const built = builtPrograms()
// Node's folder may hold another Git, so here it comes last.
const sapwood = { ...built, PATH: [built.bin, process.env.PATH, built.PATH].join(delimiter) }

const gitMinor = Number(/ 2\.(\d+)/.exec(execFileSync("git", ["version"], { encoding: "utf8" }))?.[1])

/** Four commits on `main`, a day apart, with `v1` on the second. `$URL` is the repository and `$OWN` her part of it. */
const orchard = async () => {
  const user = await founder(sapwood)
  const URL = user.rid.replace(":", "://")
  Object.assign(user.environment, { URL, OWN: `${URL}/${user.nid}`, RID: user.rid, STORAGE: user.storage })
  await user.run(`set -e
    for day in 1 2 3; do
      mkdir row$day && echo $day > row$day/tree && git add .
      GIT_COMMITTER_DATE=2020-01-0\${day}T12:00:00Z git commit -qm "Day $day"
    done
    git tag -a -m One v1 main~2 && git push -q rad main v1`)
  user.enter(".")
  return Object.assign(user, {
    stored: (name: string) => user.run('git ls-remote "$OWN" "$1" | cut -f1', name),
    refusal: async (line: string) => {
      const { status, stderr } = await user.attempt(line)
      expect(status, line).not.toBe(0)
      return stderr
    },
  })
}

const commit = (name: string) => `echo ${name} > ${name} && git add ${name} && git commit -qm ${name}`
const count = "git rev-list --count HEAD"
const missing = "git rev-list --objects --missing=print --all | grep -c '^?'; true"

test("a clone may be shallow, and be deepened later", async () => {
  const { run } = await orchard()
  expect(await run(`git clone -q --depth 1 "$URL" a && cd a && ${count}`)).toBe("1")
  expect(await run(`cd a && git fetch -q --deepen 1 && ${count}`)).toBe("2")
  expect(await run(`cd a && git fetch -q --depth 3 && ${count}`)).toBe("3")
  expect(await run(`cd a && git fetch -q --unshallow && git fsck && ${count}`)).toBe("4")
  expect(await run(`git clone -q --shallow-since 2020-01-02T00:00:00Z "$URL" b && cd b && ${count}`)).toBe(
    "2",
  )
  expect(await run(`git clone -q --shallow-exclude v1 "$OWN" c && cd c && ${count}`)).toBe("2")
  expect(await run(`git clone -q --depth 1 --branch v1 "$OWN" d && cd d && git describe`)).toBe("v1")
})

test("a shallow clone pushes branches and patches, unless storage lacks its history", async () => {
  const { run, stored, refusal } = await orchard()
  await run(`git clone -q --depth 1 "$URL" ci && cd ci && ${commit("ci")} && git push -q "$OWN" main`)
  expect(await stored("refs/heads/main")).toBe(await run("git -C ci rev-parse HEAD"))

  await run(
    `cd orchard && git checkout -qb topic && ${commit("x")} && ${commit("y")} && git push -q rad topic`,
  )
  await run(`git clone -q --depth 1 --branch topic "$OWN" job && cd job && ${commit("z")}`)
  await run("cd job && git push -q -o patch.message=Job origin HEAD:refs/patches")
  expect(JSON.parse(await run('rad patch --repo "$RID" --json'))).toMatchObject([
    { latest: { base: await run("git -C orchard rev-parse main") } },
  ])

  await run(`cd orchard && ${commit("p")} && ${commit("q")} && git clone -q --depth 1 "file://$PWD" ../cut`)
  expect(await refusal('cd cut && git push "$OWN" HEAD:refs/heads/cut')).toContain("--unshallow")
  expect(await refusal('cd cut && git push "$OWN" HEAD:refs/patches')).toContain("--unshallow")
  expect(await refusal("cd cut && rad init --name cut --public")).toContain("--unshallow")
  await run('cd cut && git fetch -q --unshallow && git push -q "$OWN" HEAD:refs/heads/cut')
  await run('git --git-dir "$STORAGE" fsck')
})

test.for(["blob:none", "tree:0"])("a clone filtered by %s fetches on demand, and pushes", async (filter) => {
  const { run, stored } = await orchard()
  await run(`cd orchard && git checkout -qb side && ${commit("a")} && git rm -q a && ${commit("b")}`)
  await run("cd orchard && git push -q -o patch.message=Side rad HEAD:refs/patches && git push -q rad :v1")
  await run(`git clone -q --filter=${filter} --sparse "$URL" thin`)
  expect(Number(await run(`cd thin && ${missing}`))).toBeGreaterThan(2)
  expect(await run("cd thin && git show HEAD:row1/tree")).toBe("1")
  await run(
    `cd thin && git merge -q --no-ff -m Merge "$(git for-each-ref --format='%(refname)' refs/remotes/origin/patches)"`,
  )
  await run('cd thin && git push -q "$OWN" main')
  expect(await stored("refs/heads/main")).toBe(await run("git -C thin rev-parse HEAD"))
})

test("a partial clone of something else is refused with a remedy that works", async () => {
  const { run, refusal } = await orchard()
  await run(
    'git -C orchard config uploadpack.allowFilter true && git clone -q --filter=blob:none --sparse "file://$PWD/orchard" thin',
  )
  const [, remedy = "false"] =
    /partial clone.*`(.*)`/.exec(await refusal("cd thin && rad init --name thin --public")) ?? []
  expect(await run(`cd thin && ${remedy} && rad init --name thin --public`)).toContain("Created thin")
})

test("every kind of clone has the history, and tags follow a fetch", async () => {
  const { run } = await orchard()
  const kinds = [
    "--bare",
    "--mirror",
    "--single-branch",
    "--reference orchard",
    "--reference orchard --dissociate",
    "--separate-git-dir apart",
    "--progress",
    ...(gitMinor >= 45 ? ["--ref-format=reftable"] : []),
  ]
  for (const [index, flags] of kinds.entries())
    expect(
      await run(`git clone -q ${flags} "$OWN" c${index} && cd c${index} && git fsck && git describe`),
      flags,
    ).toMatch(/^v1-2-/)
  await run(
    `cd orchard && git tag -a -m Old v0 main~3 && ${commit("new")} && git tag -a -m Two v2 && git push -q --follow-tags`,
  )
  expect(await run("cd c2 && git pull -q && git tag")).toBe("v0\nv1\nv2")
  for (const index of [3, 5, kinds.length - 1])
    await run(`cd c${index} && ${commit("more")} && git push -q origin HEAD:refs/heads/from-${index}`)
})

test("unusual settings change nothing", async () => {
  const { run, stored, environment } = await orchard()
  const settings = {
    "protocol.version": "0",
    "protocol.file.allow": "never",
    "transfer.hideRefs": "refs",
    "transfer.fsckObjects": "true",
    "uploadpack.packObjectsHook": "false",
    "fetch.prune": "true",
    "fetch.pruneTags": "true",
    "push.gpgSign": "if-asked",
    "push.negotiate": "true",
    "push.useForceIfIncludes": "true",
    "safe.bareRepository": "explicit",
    "submodule.recurse": "true",
    "clone.defaultRemoteName": "up",
    "init.defaultObjectFormat": "sha256",
    "color.ui": "always",
    "log.showSignature": "true",
    "i18n.logOutputEncoding": "UTF-16",
  }
  for (const setting of Object.entries(settings)) await run('git config --global "$1" "$2"', ...setting)
  Object.assign(environment, { GIT_ALLOW_PROTOCOL: "rad", GIT_CONFIG: "/dev/null" })
  await run('git clone -q "$URL" plain && rad clone "$RID" copy && rad clone --bare "$RID" bare')
  await run(
    `cd copy && ${commit("a")} && git push -q --force-with-lease && git checkout -qb b && ${commit("é")}`,
  )
  expect(await stored("refs/heads/main")).toBe(await run("git -C copy rev-parse main"))
  const patch = idIn(await run("cd copy && git push rad HEAD:refs/patches 2>&1"))
  expect(await run(`cd copy && rad patch show ${patch}`)).toMatch(/\b[0-9a-f]{7} +é/)
  await run(`cd orchard && git tag mine && rad patch checkout ${patch} && git rev-parse mine && test -f é`)
})

test("work trees, submodules and a Git directory that is named push what Git means", async () => {
  const { run, stored } = await orchard()
  await run(
    `cd orchard && git worktree add -q ../linked && cd ../linked && ${commit("a")} && rad . && git push -q rad HEAD`,
  )
  expect(await stored("refs/heads/linked")).toBe(await run("git -C linked rev-parse HEAD"))

  await run('git init -q outer && cd outer && git -c protocol.rad.allow=always submodule -q add "$OWN" inner')
  await run(`cd outer/inner && ${commit("b")} && git push -q origin HEAD:refs/heads/inner`)
  expect(await stored("refs/heads/inner")).toBe(await run("git -C outer/inner rev-parse HEAD"))

  await run("cd orchard && git replace --graft main main~3 && git push -q rad main~1:refs/heads/replaced")
  expect(await stored("refs/heads/replaced")).toBe(await run("git -C orchard rev-parse main~1"))

  for (const [name, tie] of [
    ["apart", 'export GIT_WORK_TREE="$PWD"'],
    ["within", 'git config core.worktree "$PWD"'],
  ]) {
    await run(`set -e; mkdir ${name}; cd ${name}; export GIT_DIR="$PWD/.dots"; git init -q -b main; git config core.bare false; ${tie}
      ${commit("c")}; rad init --name ${name} --public; ${commit("d")}; git push -q`)
  }
})

test("the repository is found behind insteadOf, and a refusal gives the true cause", async () => {
  const { run, refusal, rid } = await orchard()
  await run('git clone -q "$URL" plain')
  expect(await refusal("cd plain && rad issue")).toContain(`rad init --existing ${rid}`)
  await run('cd plain && git config url.rad://.insteadOf r: && git remote add rad "r:${RID#rad:}"')
  expect(await run("cd plain && rad .")).toBe(rid)
  for (const command of ["rad issue", "rad init"])
    expect(await refusal(`cd orchard && GIT_TEST_ASSUME_DIFFERENT_OWNER=1 ${command}`)).toContain(
      "safe.directory",
    )
  expect(await refusal("cd plain && echo '[broken' >> .git/config && rad issue")).toContain("bad config line")
  expect(await refusal("cd orchard && git push --signed rad main:other")).toContain("if-asked")
  await run(`git init -q -b main --object-format=sha256 modern && cd modern && ${commit("a")}`)
  for (const command of [
    "rad init --name m --public",
    'rad init --existing "$RID"',
    'git push "$OWN" main:m',
    'git push "$OWN" main:refs/patches',
    'git fetch "$URL"',
  ])
    expect(await refusal(`cd modern && ${command}`), command).toMatch(/sha256/)
})

test("a dry run writes nothing, and an atomic push takes every ref or none", async () => {
  const { run, stored, refusal } = await orchard()
  const all = 'git ls-remote "$OWN"'
  const before = await run(all)
  await run(`cd orchard && ${commit("a")}`)
  expect(await run("cd orchard && git push --dry-run --porcelain rad main HEAD:refs/patches")).toContain(
    "refs/heads/main",
  )
  expect(await refusal('cd orchard && git push --dry-run "$URL" main')).toContain("your own part")
  expect(await refusal("cd orchard && git push --atomic rad main main:refs/rad/x")).toContain(
    "refs/rad/x was not pushed",
  )
  expect(await refusal("cd orchard && git push --atomic rad main HEAD:refs/patches")).toContain("by itself")
  expect(await run(all)).toBe(before)
  await run("cd orchard && git push -q --atomic rad main main:side")
  expect(await stored("refs/heads/side")).toBe(await stored("refs/heads/main"))
  await run(`git clone -q "$OWN" other && cd other && ${commit("b")} && git push -q`)
  for (const flag of ["--dry-run", "--atomic", "--dry-run --atomic"])
    expect(await refusal(`cd orchard && git push ${flag} rad main main:third`)).toMatch(
      /rejected. +main -> main/,
    )
  expect(await stored("refs/heads/third")).toBe("")
})

test("leases, pruning and mirroring work on branches, tags and notes", async () => {
  const { run, stored, refusal, enter } = await orchard()
  enter("orchard")
  await run("git branch side && git notes add -m One && git push -q rad side refs/notes/commits")
  await run(
    'old=$(git rev-parse refs/notes/commits) && git update-ref -d refs/notes/commits && git notes add -m Two && git push -q --force-with-lease="refs/notes/commits:$old" rad refs/notes/commits',
  )
  await run(
    'git push -q "$OWN" "$(git commit-tree -p main -m Other main^{tree}):refs/heads/main" && git commit -q --amend -m Again',
  )
  // A newer Git sees that the URL is the remote's, and moves the tracking ref.
  await run("git update-ref refs/remotes/rad/main main@{1}")
  expect(await refusal("git push --force-with-lease")).toContain("stale info")
  expect(await refusal("git fetch -q rad && git push --force-with-lease --force-if-includes")).toContain(
    "updated since checkout",
  )
  await run("git branch -qD side && git tag -d v1 && git push -q --mirror rad")
  expect([await stored("refs/heads/side"), await stored("refs/tags/v1")]).toEqual(["", ""])
  expect(await stored("refs/heads/main")).toBe(await run("git rev-parse main"))
})

test("a clone runs filters and the hook, and keeps the stored files if a filter fails", async () => {
  const { run, succeed } = await orchard()
  await run(
    "cd orchard && echo 'README filter=big' > .gitattributes && git add . && git commit -qm Big && git push -q",
  )
  await run(`mkdir hooks && printf '#!/bin/sh\\necho "$3" > ran\\n' > hooks/post-checkout && chmod +x hooks/*
    git config --global core.hooksPath "$PWD/hooks" && git config --global filter.big.required true`)
  await run("git config --global filter.big.smudge 'tr a-z A-Z'")
  expect(await run('rad clone "$RID" a >&2 && cat a/README a/ran')).toBe("APPLES\n1")
  for (const kind of ["smudge", "process"]) {
    const { stderr } = await succeed(
      `git config --global filter.big.${kind} false && rad clone "$RID" ${kind}`,
    )
    expect(stderr).toContain("with no filter")
    expect(await run(`cat ${kind}/README ${kind}/row3/tree`)).toBe("Apples\n3")
  }
})

test("a repository with no project payload is cloned and pushed to by its symbolic HEAD", async () => {
  const user = await founder(sapwood)
  const node = await openNode({ home: user.home })
  const repo = await node.repos.get(user.rid)
  const rules = { "refs/heads/main": { allow: "delegates", threshold: 1 } }
  const payload = { "xyz.radicle.crefs": { rules, symbolic: { HEAD: "MAIN", MAIN: "refs/heads/main" } } }
  await repo.identity.propose({
    title: "No project",
    doc: Doc.verified({ ...(await repo.info()).doc, payload }),
  })
  await node.close()
  const folder = user.rid.slice("rad:".length)
  user.enter(".")
  await user.run('rad clone "rad:$1" && git clone -q "rad://$1" plain && test -f plain/README', folder)
  user.enter(folder)
  const head = await user.commit("more")
  await user.run(
    "git push -q && git checkout -qb topic && git commit -q --allow-empty -m Topic && git push -q rad HEAD:refs/patches",
  )
  expect(await user.run("git ls-remote rad HEAD")).toContain(head)
})
