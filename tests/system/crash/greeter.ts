/** A bot that greets each new issue and gives it a seat. It prints each write, and saves its cursor only now and then. */
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { attachNode } from "../../../src/index.ts"
import { seats } from "../../support/seats.ts"

const [home, cursorFile] = process.argv.slice(2)
const node = await attachNode({ home })
const after = existsSync(cursorFile) ? Number(readFileSync(cursorFile, "utf8")) : 0
let handled = 0

for await (const change of node.changes({ after, follow: false })) {
  if (change.type !== "issue.created") continue
  const repo = await node.repos.get(change.repo)
  const halls = repo.cobs.of(seats)
  const hall = await halls.create([{ take: "stage" }], { idempotencyKey: "hall" })
  console.log(
    (await repo.issues.comment(change.id, { body: "Welcome", idempotencyKey: `greet ${change.id}` })).id,
  )
  console.log(
    (await halls.update(hall.id, [{ take: change.id }], { idempotencyKey: `seat ${change.id}` })).id,
  )
  if (++handled % 3 > 0) continue
  writeFileSync(`${cursorFile}.new`, String(change.cursor))
  renameSync(`${cursorFile}.new`, cursorFile)
}
await node.close()
