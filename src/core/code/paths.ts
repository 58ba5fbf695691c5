/** The paths that may be written. Git refuses any that some file system would take for one of its own files. */
import { decodeUtf8Lossy, utf8SizeBytes } from "../bytes.ts"
import { limits } from "../limits.ts"
import { bytesOf, type FileMode, nameOf } from "./folder.ts"

/** macOS passes over these. */
const unseen = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g

/**
 * What a name may mean on macOS or Windows, which splits at a backslash and drops a stream, dots and spaces. Git stops
 * reading a name where it is not UTF-8.
 */
const meaningsOf = (name: string): string[] =>
  decodeUtf8Lossy(bytesOf(name))
    .replaceAll(unseen, "")
    .split("\\")
    .map((part) => part.replace(/[:\ufffd-\uffff].*/s, "").replace(/[ .]+$/, ""))

const gitFolder = /^(\.git|git~1)$/i
// With the short names that Windows makes up for them.
const gitFile =
  /^(\.git(modules|attributes)|git(mod|att)~[1-4]|(?=[\w~]{8}$)(g|gi|gi7|gi7[ed]|gi7eb|gi7d2|gi7eba|gi7d29)?~[1-9]\d*)$/i

/** Why a path cannot hold an entry of this mode, if it cannot. */
export const faultOfPath = (path: string, mode: FileMode): string | undefined => {
  if (utf8SizeBytes(path) > limits.pathSizeMaxBytes)
    return `it is longer than ${limits.pathSizeMaxBytes} bytes`
  if (path.includes("\0")) return "it holds a NUL"
  const names = path.split("/")
  for (const [index, name] of names.entries()) {
    const meanings = meaningsOf(name)
    const isFile = index === names.length - 1 && (mode === "file" || mode === "executable")
    if (name === "") return "it is empty, or has a slash at an end or two in a row"
    if (nameOf(bytesOf(name)) !== name) return "it holds half of a surrogate pair"
    if (name === "." || name === "..") return `it goes through "${name}"`
    if (meanings.some((meaning) => gitFolder.test(meaning))) return `Git keeps the name "${name}" for itself`
    if (!isFile && meanings.some((meaning) => gitFile.test(meaning))) return `"${name}" must be a plain file`
  }
  return undefined
}
