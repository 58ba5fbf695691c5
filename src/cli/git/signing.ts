import { appendFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { StorageFailed } from "../../core/errors.ts"
import type { NodeId } from "../../core/ids.ts"
import { onDiskNow, readIfPresent } from "../../node/files.ts"
import { sshKeyOf } from "../environment.ts"
import { askGit, type Place } from "./run-git.ts"
import { configure } from "./working-copy.ts"

const signersFile = ".gitsigners"

const appendLine = (path: string, line: string): void =>
  appendFileSync(path, `${/[^\n]$/.test(readIfPresent(path) ?? "") ? "\n" : ""}${line}\n`)

/** Has Git sign commits with the Radicle key. */
export const setUpSigning = Effect.fnUntraced(function* (
  node: NodeId,
  place: Place,
): Effect.fn.Return<void, StorageFailed> {
  const key = sshKeyOf(node)
  yield* configure(
    {
      "user.signingkey": key,
      "gpg.format": "ssh",
      "commit.gpgsign": "true",
      "gpg.ssh.program": "ssh-keygen",
      "gpg.ssh.allowedSignersFile": signersFile,
    },
    place,
  )
  const top = askGit(["rev-parse", "--show-toplevel"], place)
  if (!top) return
  yield* onDiskNow(`write ${signersFile}`, () => {
    const signers = readIfPresent(join(top, signersFile))
    if (!signers?.includes(key)) appendLine(join(top, signersFile), `${node} ${key}`)
    if (signers === undefined) appendLine(join(top, ".gitignore"), signersFile)
  })
})
