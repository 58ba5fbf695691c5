/** Follows the changes feed from a cursor in a file, and reviews each revision that arrives. */
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { InvalidInput, NotFound, type RadicleNode, type Repo, WriteRefused } from "sapwood"
import { keyOfStart, review } from "./review.ts"

/** Other errors, such as a full disk, stop the bot before its cursor moves. These would only come again. */
const passOver = (error: unknown): void => {
  if (!(error instanceof NotFound || error instanceof WriteRefused || error instanceof InvalidInput))
    throw error
  console.error(`Passed over: ${error.message}`)
}

const reviewArrivals = async (node: RadicleNode, repo: Repo, id: string, operations: readonly string[]) => {
  const patch = await repo.patches.get(id)
  const isClosed = patch.state.status === "merged" || patch.state.status === "archived"
  for (const revision of patch.revisions) {
    if (revision.author === node.did || !operations.includes(revision.id)) continue
    // A run that has begun is brought to its end, even if the patch was closed meanwhile.
    if (!isClosed || (await node.transactions.byKey(keyOfStart(revision))))
      await review(repo, patch, revision).catch(passOver)
  }
}

/** Runs until the node closes. */
export const runBot = async (node: RadicleNode, repo: Repo, cursorFile: string): Promise<void> => {
  const after = existsSync(cursorFile) ? Number(readFileSync(cursorFile, "utf8")) : 0
  for await (const change of node.changes({ after, repo: repo.id })) {
    if (change.type !== "patch.created" && change.type !== "patch.updated") continue
    await reviewArrivals(node, repo, change.id, change.operations).catch(passOver)
    writeFileSync(`${cursorFile}.new`, String(change.cursor))
    renameSync(`${cursorFile}.new`, cursorFile)
  }
}
