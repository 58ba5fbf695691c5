/** What a peer writes is shown as text, and is never obeyed. */
import { existsSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, test } from "vitest"
import { Doc } from "../../src/index.ts"
import { commitFiles, eventually, git, listeningNode, workingCopy } from "../support/nodes.ts"
import { builtPrograms } from "../support/programs.ts"
import { shellUser } from "../support/shell-user.ts"

const sapwood = builtPrograms()

const controls = "\x1b]0;owned\x07\x1b[2J\x9b31m\b\u202e"

test("a peer's text cannot drive the terminal, and a peer's names are no options or paths", async () => {
  const [peer, path] = [await listeningNode("--upload-pack=x\u202e"), workingCopy()]
  git(path, "update-ref", "refs/heads/--orphan", "HEAD")
  const repo = await peer.repos.init({
    path,
    name: "-rf",
    description: `About ${controls}`,
    defaultBranch: "--orphan",
  })
  const issue = await repo.issues.open({
    title: `Title ${controls}`,
    description: `Text\r${controls}`,
    labels: [controls],
  })
  await repo.issues.comment(issue.id, { body: `Fine\n✓ Forged line ${controls}` })
  commitFiles(path, { "--output=x": controls }, `Subject ${controls}`)
  const patch = await repo.patches.open({ path, title: `Patch ${controls}`, description: controls })

  const user = await shellUser(sapwood, "bob")
  await user.startNode()
  await user.run('rad node connect "$1"', peer.addresses[0] ?? "")
  await eventually(async () => expect(await user.run("rad node status")).toContain("--upload-pack=x\\u202e"))
  const cloning = await user.succeed(`rad clone ${repo.id}`)
  user.enter("-rf")
  expect(await user.run("git symbolic-ref HEAD && git remote && git status --short && ls")).toBe(
    `refs/heads/--orphan\nrad\n${peer.id}\nREADME.md`,
  )

  const lines = [
    "ls --all",
    "issue",
    `issue show ${issue.id}`,
    "patch",
    `patch show -p ${patch.id}`,
    "inspect --identity",
    `cob log -t xyz.radicle.issue -o ${issue.id}`,
  ]
  const shown = await Promise.all(lines.map((line) => user.run(`rad ${line} 2>&1`)))
  for (const text of [cloning.stdout, ...shown]) {
    expect(text).toContain("\\u001b]0;owned")
    expect(text.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u)
    expect(text).not.toMatch(/^✓ Forged/m)
  }
  expect((await user.json(`rad issue show ${issue.id} --json`)).title).toBe(`Title ${controls}`)

  for (const line of [
    `patch checkout ${patch.id} --name=-f`,
    `remote add ${peer.id} --name=--mirror`,
    "remote rm -- --all",
    "issue show -- --output=x",
  ])
    expect((await user.attempt(`rad ${line}`)).status, line).toBeGreaterThan(0)
  expect(readdirSync(user.directory).sort()).toEqual([".git", "README.md"])

  const renamed = Doc.withEdits(
    (await repo.info()).doc,
    (raw) => void Object.assign(raw.payload["xyz.radicle.project"] as object, { name: ".." }),
  )
  await repo.identity.propose({ title: "Rename", doc: renamed })
  await user.run("rad sync --fetch && mkdir -p ../a/b")
  expect((await user.attempt(`cd ../a/b && rad checkout ${repo.id}`)).stderr).toContain("no safe name")
  expect(existsSync(join(user.folder, "a/.git"))).toBe(false)
})
