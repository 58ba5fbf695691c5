/** Where a home's control socket is. It lies in a folder that only its user can enter. */
import { lstatSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, dirname, join, resolve } from "node:path"
import { ifPresent, readIfPresent } from "../files.ts"
import { homePaths } from "../home/home.ts"

// The system's limit is 104 or 108 bytes, and a longer path is cut short in silence.
const socketPathMaxBytes = 100
const temporaryPrefix = "sapwood-control-"

const folderOf = (home: string): string => join(homePaths(home).sapwood, "control")
const socketIn = (folder: string): string => join(folder, "socket")

/** Names the socket when it is not in the home. */
const pointerOf = (home: string): string => join(folderOf(home), "elsewhere")

export const findSocket = (home: string): string => readIfPresent(pointerOf(home)) ?? socketIn(folderOf(home))

/** Removes the socket, and whatever a killed owner left. The caller owns the home. */
export const clearSocket = (home: string): void => {
  const socket = findSocket(home)
  if (basename(dirname(socket)).startsWith(temporaryPrefix))
    rmSync(dirname(socket), { recursive: true, force: true })
  else if (ifPresent(() => lstatSync(socket))?.isSocket()) rmSync(socket)
  rmSync(folderOf(home), { recursive: true, force: true })
}

const fits = (path: string): boolean => Buffer.byteLength(path) <= socketPathMaxBytes

const temporarySocket = (): string => {
  const parent = fits(socketIn(join(tmpdir(), `${temporaryPrefix}XXXXXX`))) ? tmpdir() : "/tmp"
  return socketIn(mkdtempSync(join(parent, temporaryPrefix)))
}

/** Makes a place for the socket: where asked, else in the home, else in a temporary folder if that path is too long. */
export const placeSocket = (home: string, wanted: string | undefined): string => {
  clearSocket(home)
  const folder = folderOf(home)
  mkdirSync(folder, { mode: 0o700 })
  const preferred = wanted === undefined ? socketIn(folder) : resolve(wanted)
  const socket = fits(preferred) ? preferred : temporarySocket()
  if (socket !== socketIn(folder)) writeFileSync(pointerOf(home), socket)
  return socket
}
