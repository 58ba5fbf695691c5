/** The files of an empty bare repository, as Heartwood makes them. */
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { errorCode, readIfPresent, syncPaths } from "../../host/files.ts"
import type { GitUser } from "../../ports/git-store.ts"
import { initialHead } from "../git-rules.ts"

const directories = ["", "objects", "objects/info", "objects/pack", "refs", "refs/heads", "refs/tags"]

export const objectsPath = (repository: string): string => `${repository}/objects`

/** True also of one that is damaged. */
export const repositoryExists = (path: string): boolean =>
  existsSync(`${path}/HEAD`) || existsSync(objectsPath(path))

const configValue = (text: string): string => {
  const escaped = text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")
  return /[#;]|^\s|\s$/.test(text) ? `"${escaped}"` : escaped
}

/** Nothing is synced until `publishRepository`. */
export const layOutRepository = (path: string, { name, email }: GitUser): void => {
  for (const directory of directories) mkdirSync(join(path, directory))
  writeFileSync(join(path, "HEAD"), `ref: ${initialHead.symbolic}\n`)
  writeFileSync(
    join(path, "config"),
    "[core]\n\tbare = true\n\trepositoryformatversion = 0\n\tfilemode = true\n" +
      `[user]\n\tname = ${configValue(name)}\n\temail = ${configValue(email)}\n`,
  )
}

/** Durably gives a laid-out repository its name. Gives false if a repository has that name already. */
export const publishRepository = async (draft: string, path: string): Promise<boolean> => {
  await syncPaths([...directories, "HEAD", "config"].map((name) => join(draft, name)))
  let isNew = true
  try {
    renameSync(draft, path)
  } catch (error) {
    if (!["ENOTEMPTY", "EEXIST"].includes(errorCode(error) ?? "") || !repositoryExists(path)) throw error
    isNew = false
  }
  await syncPaths([dirname(path)])
  return isNew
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
