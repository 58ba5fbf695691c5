/** The bot's node maintains a repository. A visitor opens an issue, and sees it labelled. */
import assert from "node:assert/strict"
import { openNode } from "sapwood"
import { tcp } from "sapwood/transports/tcp"
import { runBot } from "./bot.ts"

const maintainer = await openNode({
  home: "./bot",
  alias: "bot",
  transports: [tcp({ listen: "127.0.0.1:0" })],
})
const { id } = await maintainer.repos.init({ name: "orchard" })
const bot = runBot(maintainer, "./bot/cursor")

const visitor = await openNode({ home: "./visitor", alias: "visitor", transports: [tcp()] })
await visitor.connect(maintainer.addresses[0] ?? "")
const repo = await visitor.repos.clone(id)
const issue = await repo.issues.open({ title: "Slow leak in the roof" })

for await (const change of visitor.changes({ repo: id })) if (change.type === "issue.updated") break
const { labels } = await repo.issues.get(issue.id)
console.log(`The bot labelled the issue: ${labels.join(", ")}`)
assert.deepEqual(labels, ["bug", "performance"])

await Promise.all([visitor.close(), maintainer.close(), bot])
