/** A bot that labels new issues by the words in them. It keeps its cursor in a file, so a restart misses nothing. */
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { NotFound, type RadicleNode, type Repo } from "sapwood"

const labelsByWord = { crash: "bug", leak: "bug", typo: "docs", slow: "performance" }

/** Does no harm if it runs twice for one issue, as it will if the bot dies before it saves its cursor. */
const triage = async (repo: Repo, id: string): Promise<void> => {
  const { title, description, labels } = await repo.issues.get(id)
  const text = `${title} ${description}`.toLowerCase()
  const add = Object.entries(labelsByWord)
    .filter(([word, label]) => text.includes(word) && !labels.includes(label))
    .map(([, label]) => label)
  const { allowed } = await repo.issues.capabilities(id)
  if (add.length > 0 && allowed.includes("label")) await repo.issues.label(id, { add })
}

/** Runs until the node closes. */
export const runBot = async (node: RadicleNode, cursorFile: string): Promise<void> => {
  const after = existsSync(cursorFile) ? Number(readFileSync(cursorFile, "utf8")) : 0
  for await (const change of node.changes({ after })) {
    if (change.type !== "issue.created") continue
    try {
      await triage(await node.repos.get(change.repo), change.id)
    } catch (error) {
      // The issue may have been deleted since.
      if (!(error instanceof NotFound)) throw error
    }
    writeFileSync(`${cursorFile}.new`, String(change.cursor))
    renameSync(`${cursorFile}.new`, cursorFile)
  }
}
