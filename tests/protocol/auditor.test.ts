import { rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { deflateSync } from "node:zlib"
import { expect, test } from "vitest"
import { audit } from "../../examples/auditor/audit.ts"
import {
  commitFiles,
  git,
  heartwoodHome,
  offlineNode,
  temporaryFolder,
  workingCopy,
} from "../support/nodes.ts"

const mirrorOf = (path) => {
  const mirror = temporaryFolder()
  git(mirror, "clone", "--quiet", "--mirror", "--no-local", path, ".")
  return mirror
}
const kindsIn = ({ report }) => report.match(/^[a-z]+(-[a-z]+)+(?=:)/gm) ?? []

test("a mirror of Heartwood's storage is sound until its branch or its HEAD is moved", () => {
  const id = "z2XwP4Vstb5mBxsrmsC6M54E8dVCd"
  const mirror = mirrorOf(join(heartwoodHome(), "storage", id))
  expect(audit(id, mirror)).toMatchObject({ isSound: true })
  git(
    mirror,
    "update-ref",
    "refs/heads/main",
    git(mirror, "commit-tree", "-p", "main", "-m", "Slip in", "main^{tree}"),
  )
  expect(audit(id, mirror).isSound).toBe(false)
  expect(kindsIn(audit(id, mirror))).toEqual(["wrong-canonical-ref", "wrong-canonical-ref"])
  git(mirror, "symbolic-ref", "HEAD", "refs/heads/elsewhere")
  expect(kindsIn(audit(id, mirror))).toEqual(["wrong-canonical-ref", "wrong-head"])
})

test("a file that was swapped or lost under its id is found", async () => {
  const path = workingCopy()
  commitFiles(path, { "run.sh": "true\n" })
  const repo = await (await offlineNode("alice")).repos.init({ path, name: "orchard" })
  const [stored, mirror] = [(await repo.info()).path, temporaryFolder()]
  git(mirror, "init", "--quiet", "--bare", "--initial-branch", "main")
  git(mirror, "-c", "fetch.unpackLimit=1000", "fetch", "--quiet", stored, "refs/*:refs/*")
  expect(audit(repo.id, mirror).isSound).toBe(true)
  const blob = git(path, "rev-parse", "HEAD:run.sh")
  const file = join(mirror, "objects", blob.slice(0, 2), blob.slice(2))
  rmSync(file)
  expect(kindsIn(audit(repo.id, mirror))).toEqual(["missing-object"])
  writeFileSync(file, deflateSync("blob 6\0false\n"))
  expect(kindsIn(audit(repo.id, mirror))).toEqual(["corrupt-object"])
})

test("a folder that is no repository is refused by name", () => {
  expect(() => audit("z2XwP4Vstb5mBxsrmsC6M54E8dVCd", temporaryFolder())).toThrow("as a bare repository")
})
