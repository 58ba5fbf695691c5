import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, onTestFinished, test, vi } from "vitest"
import { connect, listeningNode, temporaryFolder } from "../../support/nodes.ts"
import { gitBytes, gitLines, growingHistory } from "../../support/real-git.ts"

/** Founds a repository, pushes enough to need Git's programs, and has a second node clone it. */
const storedAfterWork = async (path: string) => {
  const open = (alias: string, byte: number) =>
    listeningNode(alias, { keySeed: new Uint8Array(32).fill(byte), commitSeconds: () => 1_700_000_000 })
  const [alice, bob] = [await open("alice", 1), await open("bob", 2)]
  const repo = await alice.repos.init({ path, name: "orchard" })
  await repo.push({ path, refs: [{ name: "refs/tags/v1" }, { name: "old", source: "main~2" }] })
  await repo.issues.open({ title: "Leaks" })
  await connect(bob, alice)
  const paths = [(await repo.info()).path, (await (await bob.repos.clone(repo.id)).info()).path]
  await Promise.all([alice.close(), bob.close()])
  return paths.map((stored) => [
    readFileSync(join(stored, "config"), "utf8"),
    gitLines(stored, ["show-ref", "--head"]),
    gitLines(stored, ["cat-file", "--batch-all-objects", "--batch-check"]),
  ])
}

test("a user's Git configuration, hooks, replacements and variables change nothing that is stored", async () => {
  const [path, user] = [temporaryFolder(), temporaryFolder()]
  growingHistory(path, 500)
  const expected = await storedAfterWork(path)

  const [hooks, ran, config] = [join(path, ".git", "hooks"), join(user, "ran"), join(user, ".gitconfig")]
  mkdirSync(hooks, { recursive: true })
  gitBytes(path, ["replace", "main~1", "main~400"])
  for (const hook of ["reference-transaction", "pre-push", "pre-auto-gc", "post-index-change", "monitor"]) {
    writeFileSync(join(hooks, hook), `#!/bin/sh\ntouch '${ran}'\nexit 1\n`, { mode: 0o755 })
  }
  gitBytes(path, ["config", "core.fsmonitor", join(hooks, "monitor")])
  writeFileSync(
    config,
    `[user]\nname = Other\n[core]\nhooksPath = ${hooks}\nautocrlf = true\n[pack]\nindexVersion = 1\n`,
  )
  const variables = {
    HOME: user,
    GIT_CONFIG_GLOBAL: config,
    GIT_CONFIG_SYSTEM: config,
    GIT_CONFIG_PARAMETERS: "'pack.indexVersion=1'",
    GIT_DIR: user,
    GIT_OBJECT_DIRECTORY: user,
    GIT_NAMESPACE: "elsewhere",
    GIT_DEFAULT_HASH: "sha256",
    GIT_AUTHOR_NAME: "Other",
    GIT_COMMITTER_DATE: "1000000000 +0900",
    GIT_TRACE: ran,
  }
  onTestFinished(() => void vi.unstubAllEnvs())
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value)
  expect(await storedAfterWork(path)).toEqual(expected)
  expect(existsSync(ran)).toBe(false)
})
