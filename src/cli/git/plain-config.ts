/** Starting Git is a good part of a short command's time, so the usual working copy is recognised without it. */
import { existsSync, lstatSync, readFileSync, realpathSync } from "node:fs"
import { dirname, join } from "node:path"

const redirecting = /^GIT_(DIR|COMMON_DIR|CEILING_DIRECTORIES|CONFIG)$/

/** As Git itself writes a file: a section or one setting to a line, with nothing continued, and no include. */
const plainLine = /^(\[(?!include)[a-z]+( "[^"\\]*")?\]|\t[a-zA-Z][\w-]* = [^\\]*|)$/

const urlIn = (config: string): string | undefined => {
  let [section, url] = ["", undefined as string | undefined]
  for (const line of config.split("\n")) {
    if (!plainLine.test(line)) return undefined
    if (line.startsWith("[")) section = line
    else if (section === '[remote "rad"]') url = /^\turl = (.*)$/i.exec(line)?.[1] ?? url
  }
  return url
}

/** The URL of the remote `rad`, or nothing wherever Git might see it otherwise. */
export const plainRadUrl = (directory = "."): string | undefined => {
  if (Object.keys(process.env).some((name) => redirecting.test(name))) return undefined
  try {
    const start = realpathSync.native(directory)
    const { dev } = lstatSync(start)
    for (let folder = start; folder !== dirname(folder); folder = dirname(folder)) {
      const [top, git] = [lstatSync(folder), lstatSync(join(folder, ".git"), { throwIfNoEntry: false })]
      // Git stops at a mount point, takes a folder with a HEAD for a bare repository, and distrusts other owners.
      if (top.dev !== dev || existsSync(join(folder, "HEAD"))) return undefined
      if (git === undefined) continue
      const isOwn = git.isDirectory() && [top, git].every(({ uid }) => uid === process.geteuid?.())
      return isOwn ? urlIn(readFileSync(join(folder, ".git/config"), "utf8")) : undefined
    }
  } catch {
    // Git will say what is wrong.
  }
  return undefined
}
