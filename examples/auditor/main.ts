/** Audits a mirror, and exits with 1 if it has problems. Without arguments it makes one to show this on. */
import { audit } from "./audit.ts"

const [id, path] = process.argv.slice(2)
try {
  if (id === undefined) await (await import("./demo.ts")).demo()
  else if (path === undefined)
    throw new Error("Give a repository's id (rad:z…), then the path of its bare mirror.")
  else {
    const { isSound, report } = audit(id, path)
    console.log(report)
    process.exitCode = isSound ? 0 : 1
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 2
}
