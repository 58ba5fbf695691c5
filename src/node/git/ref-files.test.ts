import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { expect, onTestFinished, test } from "vitest"
import { gitBytes, gitLines, growingHistory } from "../../../tests/support/real-git.ts"
import { listRefsFromOutside } from "./ref-files.ts"

test("refs are listed as Git lists them, whether loose, packed, both or symbolic", () => {
  const path = mkdtempSync(join(tmpdir(), "sapwood-refs-"))
  onTestFinished(() => rmSync(path, { recursive: true }))
  growingHistory(path, 3, ["--bare"])
  const git = (...command: string[]) => gitBytes(path, command)
  const expectAgreement = (count: number) => {
    for (const prefix of ["refs/", "refs/heads/", "refs/tags/", "refs/none/"]) {
      expect([...listRefsFromOutside(path, prefix)].map(([name, oid]) => `${oid} ${name}`)).toEqual(
        gitLines(path, ["for-each-ref", "--format=%(objectname) %(refname)", prefix]),
      )
    }
    expect(listRefsFromOutside(path, "refs/").size).toBe(count)
  }
  for (const name of ["a/b", "a-b", "é", "🌳", "\uffee"]) git("branch", name, "main~1")
  git("symbolic-ref", "refs/heads/link", "refs/heads/a/b")
  git("symbolic-ref", "refs/heads/dangling", "refs/heads/none")
  expectAgreement(8)
  git("pack-refs", "--all")
  expectAgreement(8)
  git("branch", "--force", "a/b", "main")
  git("branch", "--delete", "--force", "é")
  writeFileSync(`${path}/refs/heads/main.lock`, "")
  writeFileSync(`${path}/refs/heads/a-b`, "no ref")
  expectAgreement(6)
})
