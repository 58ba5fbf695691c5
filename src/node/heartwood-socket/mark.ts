/** Tells our socket from that of Heartwood's node without asking it, since a node may be too busy to answer. */
import { lstatSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { ifPresent, readIfPresent } from "../files.ts"

const markIn = (sapwoodFolder: string): string => join(sapwoodFolder, "heartwood-socket")

/** It outlasts a rename. The time tells it from a later file that is given the same inode. */
const identityOf = (path: string): string | undefined => {
  const status = ifPresent(() => lstatSync(path, { bigint: true }))
  return status && `${status.dev} ${status.ino} ${status.mtimeNs}`
}

export const markAsOurs = (sapwoodFolder: string, socketPath: string): void =>
  writeFileSync(markIn(sapwoodFolder), identityOf(socketPath) ?? "")

export const isMarkedAsOurs = (sapwoodFolder: string, socketPath: string): boolean =>
  readIfPresent(markIn(sapwoodFolder)) === (identityOf(socketPath) ?? "none")
