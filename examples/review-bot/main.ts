/** Reviews the patches of one repository until it is stopped. Without arguments it makes one to show this on. */
import { join } from "node:path"
import { openNode, UnknownRepository } from "sapwood"
import { tcp } from "sapwood/transports/tcp"
import { runBot } from "./bot.ts"
import { demo } from "./demo.ts"

const [home, id, seed] = process.argv.slice(2)
try {
  if (home === undefined) await demo()
  else if (id === undefined || seed === undefined)
    throw new Error("Give a folder for the bot, a repository's id (rad:z…) and a seed (z6Mk…@host:port).")
  else {
    const node = await openNode({ home, alias: "review-bot", transports: [tcp()], connect: [seed] })
    try {
      // Once it has the repository, the bot starts without its seed, and catches up when that is back.
      const repo = await node.repos.get(id).catch((error: unknown) => {
        if (error instanceof UnknownRepository) return node.repos.clone(id, { seeds: [seed] })
        throw error
      })
      await runBot(node, repo, join(home, `cursor-${repo.id.replace("rad:", "")}`))
    } finally {
      await node.close()
    }
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
