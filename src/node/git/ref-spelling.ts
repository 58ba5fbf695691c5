/** Ref names on a disk that takes two spellings for one file. A Mac's ignores case and Unicode normalisation. */
import { existsSync } from "node:fs"
import { listIfPresent } from "../files.ts"

// The refs that move with every write. No person chooses these names, and no two keys differ by case alone.
const generatedName =
  /^(?:HEAD|(?:refs\/namespaces\/z\w+\/)?refs\/(?:rad\/[a-z]+|cobs\/[a-z\d.-]+\/[\da-f]{40}))$/

const ignoresCase = (repository: string): boolean =>
  ["HEADS", "NAMESPACES", "TAGS"].some((name) => existsSync(`${repository}/refs/${name}`))

const mayShareFile = (repository: string, name: string): boolean =>
  !generatedName.test(name) && (/\P{ASCII}/u.test(name) || ignoresCase(repository))

/** A home may be copied to such a disk, so on any disk only names in small ASCII letters get a file. */
export const mayHaveOwnFile = (repository: string, name: string): boolean =>
  name === "HEAD" ||
  !(/[A-Z]/.test(name.replace(/^refs\/namespaces\/z\w+/, "")) || mayShareFile(repository, name))

/** Whether the path of a ref, or of a folder of refs, leads through a file or folder that has another spelling. */
export const isSpelledOtherwise = (repository: string, name: string): boolean => {
  if (!mayShareFile(repository, name)) return false
  let directory = repository
  for (const part of name.split("/")) {
    if (!listIfPresent(directory).includes(part)) return existsSync(`${directory}/${part}`)
    directory += `/${part}`
  }
  return false
}
