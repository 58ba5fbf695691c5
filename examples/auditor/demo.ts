import { execFileSync } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { openNode } from "sapwood"
import { audit } from "./audit.ts"

/** Makes a repository and a mirror of it, and audits that before and after an issue is hidden. */
export const demo = async (): Promise<void> => {
  const folder = mkdtempSync(join(tmpdir(), "auditor-"))
  const mirror = join(folder, "mirror.git")
  const node = await openNode({ home: join(folder, "home"), alias: "alice" })
  try {
    const repo = await node.repos.init({ name: "orchard", defaultBranch: "main" })
    const issue = await repo.issues.open({ title: "The gate is open" })
    execFileSync("git", ["clone", "--quiet", "--mirror", (await repo.info()).path, mirror])
    console.log(`An honest mirror:\n${audit(repo.id, mirror).report}\n`)
    const ref = `refs/namespaces/${node.id}/refs/cobs/xyz.radicle.issue/${issue.id}`
    execFileSync("git", [`--git-dir=${mirror}`, "update-ref", "-d", ref])
    console.log(`One that hides an issue:\n${audit(repo.id, mirror).report}`)
  } finally {
    await node.close()
    rmSync(folder, { recursive: true })
  }
}
