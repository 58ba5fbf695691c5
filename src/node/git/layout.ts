/** The files of an empty bare repository, as Heartwood makes them. */
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs"
import { basename, dirname, join } from "node:path"
import { errorCode, listIfPresent, readIfPresent, syncPaths } from "../files.ts"
import { statusOf } from "./ref-files.ts"
import type { GitUser } from "../../ports/git-store.ts"
import { initialHead } from "../../adapters/git-rules.ts"

const directories = ["", "objects", "objects/info", "objects/pack", "refs", "refs/heads", "refs/tags"]

export const objectsPath = (repository: string): string => `${repository}/objects`

/** True also of one that is damaged. */
export const repositoryExists = (path: string): boolean =>
  existsSync(`${path}/HEAD`) || existsSync(objectsPath(path))

/** On a disk that ignores case, the path of an id that is not stored can lead to a repository of another. */
export const isRepositoryOfThatName = (path: string): boolean => {
  const [storage, name] = [dirname(path), basename(path)]
  const ignoresCase = () => existsSync(join(storage, name.toUpperCase()))
  return repositoryExists(path) && (!ignoresCase() || listIfPresent(storage).includes(name))
}

const configValue = (text: string): string => {
  const escaped = text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")
  return /[#;]|^\s|\s$/.test(text) ? `"${escaped}"` : escaped
}

const initialFiles = ({ name, email }: GitUser) => ({
  HEAD: `ref: ${initialHead.symbolic}\n`,
  config:
    "[core]\n\tbare = true\n\trepositoryformatversion = 0\n\tfilemode = true\n" +
    `[user]\n\tname = ${configValue(name)}\n\temail = ${configValue(email)}\n`,
})

/** Makes whatever is missing, and syncs nothing. */
export const layOutRepository = (path: string, user: GitUser): void => {
  for (const directory of directories) mkdirSync(join(path, directory), { recursive: true })
  for (const [name, text] of Object.entries(initialFiles(user))) {
    if (!statusOf(join(path, name))?.size) writeFileSync(join(path, name), text)
  }
}

const syncLayout = (path: string): Promise<void> =>
  syncPaths([...directories, "HEAD", "config"].map((name) => join(path, name)))

/** Makes a repository of whatever an interrupted program left, and removes nothing. */
export const completeLayout = async (path: string, user: GitUser): Promise<void> => {
  layOutRepository(path, user)
  await syncLayout(path)
  await syncPaths([dirname(path)])
}

/** Durably gives a laid-out repository its name. Gives false if a folder has that name already, and completes that. */
export const publishRepository = async (draft: string, path: string, user: GitUser): Promise<boolean> => {
  await syncLayout(draft)
  try {
    renameSync(draft, path)
  } catch (error) {
    if (!["ENOTEMPTY", "EEXIST"].includes(errorCode(error) ?? "")) throw error
    await completeLayout(path, user)
    return false
  }
  await syncPaths([dirname(path)])
  return true
}

const escapes: Readonly<Record<string, string>> = { n: "\n", t: "\t", b: "\b" }

const parseConfigValue = (text: string): string =>
  (/^(?:\\.|"(?:\\.|[^"\\])*"|[^"\\#;])*/.exec(text)?.[0] ?? "")
    .trim()
    .replace(/\\(.)|"/g, (_, escaped?: string) =>
      escaped === undefined ? "" : (escapes[escaped] ?? escaped),
    )

export const readConfiguredUser = (path: string): Partial<GitUser> => {
  const user: { name?: string; email?: string } = {}
  let isInUser = false
  for (const line of (readIfPresent(join(path, "config")) ?? "").split("\n")) {
    if (/^\s*\[/.test(line)) isInUser = /^\s*\[user\]/i.test(line)
    const [, key, value = ""] = /^\s*(?:\[user\]\s*)?(name|email)\s*=(.*)$/is.exec(line) ?? []
    if (isInUser && key) user[key.toLowerCase() as keyof GitUser] = parseConfigValue(value)
  }
  return user
}
