/** The law of writes on real homes, where Git's own checks judge what is cloned and refs are files. */
import { expect, test } from "vitest"
import { writeLaws } from "../../../property-tests/laws/writes.ts"
import { isAlias } from "../../../src/core/wire/message.ts"
import { commitFiles, git, listeningNode, temporaryFolder } from "../../support/nodes.ts"

/** `RUNS=200 SEED=7` makes a longer and different run. */
const { RUNS = 15, SEED = 1 } = process.env

const commit = async (repo, parent) => {
  const path = temporaryFolder()
  git(path, "init", "--quiet")
  git(path, "fetch", "--quiet", (await repo.info()).path, parent)
  git(path, "checkout", "--quiet", parent)
  return { path, head: commitFiles(path, { pear: "" }) }
}

const onDisk = async ({ alias, commitSeconds }, use) => {
  const home = temporaryFolder()
  const author = await listeningNode(isAlias(alias) ? alias : "alice", { home, commitSeconds })
  const reader = await listeningNode("bob")
  try {
    await use({ author, reader, commit })
  } finally {
    await Promise.all([author.close(), reader.close()])
  }
}

test.for(writeLaws({ runs: Number(RUNS), seed: Number(SEED) }, onDisk))(
  "$name",
  { timeout: process.env.RUNS ? 0 : 180_000 },
  ({ run }) => expect(run()).resolves.toBeUndefined(),
)
