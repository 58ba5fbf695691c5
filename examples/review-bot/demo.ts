import assert from "node:assert/strict"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { openNode } from "sapwood"
import { tcp } from "sapwood/transports/tcp"
import { runBot } from "./bot.ts"

/** A maintainer opens a patch, sees the bot's check fail, and merges the bot's fix. */
export const demo = async (): Promise<void> => {
  const folder = mkdtempSync(join(tmpdir(), "review-bot-"))
  const open = (alias: string) =>
    openNode({ home: join(folder, alias), alias, transports: [tcp({ listen: "127.0.0.1:0" })] })
  const [alice, bot] = [await open("alice"), await open("bot")]
  const repo = await alice.repos.init({ name: "orchard" })
  await bot.connect(alice.addresses[0] ?? "")
  const running = runBot(bot, await bot.repos.clone(repo.id), join(folder, "cursor"))

  const files = { "trees.md": "Pear\nPlum  \n" }
  const commit = await repo.code.commit({ parent: "HEAD", message: "List the trees", files })
  await repo.patches.open({ head: commit.id, title: commit.summary })
  for await (const [fix] of repo.patches.watchList({ author: bot.did })) {
    if (fix === undefined) continue
    await repo.patches.merge(fix.id)
    break
  }
  const [job] = await repo.jobs.list({ commit: commit.id })
  assert.equal(job?.runs[0]?.status, "failed")
  assert.equal(new TextDecoder().decode(await repo.code.file("HEAD", "trees.md")), "Pear\nPlum\n")
  console.log("Alice merged the bot's patch.")

  await Promise.all([alice.close(), bot.close(), running])
  rmSync(folder, { recursive: true })
}
