/**
 * Reads a working copy without Git, whose starts would be much of a small push. It does so only where the layout
 * leaves no doubt about Git's answer. Whatever gives nothing here is for Git to answer.
 */
import { existsSync, realpathSync, statSync } from "node:fs"
import { isStorableRefName } from "../../core/git/ref-name.ts"
import { type Oid, parseOid } from "../../core/ids.ts"
import { readIfPresent } from "../../host/files.ts"
import { readLooseRef } from "../../host/ref-files.ts"
import type { PackRequest } from "../../ports/git-store.ts"
import { objectsPath } from "./layout.ts"
import { ObjectDirectory } from "./object-directory.ts"
import type { PackCaches } from "./pack-file.ts"
import { smallPack } from "./send-pack.ts"

export interface PlainWorkingCopy {
  /** Its Git directory. */
  readonly repository: string
  readonly resolve: (revision: string) => Oid | undefined
  readonly pack: (request: PackRequest) => Promise<Buffer | undefined>
}

const configSizeMaxBytes = 64 * 1024
// Another object format, another store of refs and a partial clone each need one of these.
const unusualConfig = /extensions|include|worktree|promisor|repositoryformatversion\s*=\s*[^0\s]/i

const orNothing = <A>(read: () => A): A | undefined => {
  try {
    return read()
  } catch {
    return undefined
  }
}

const plainGitDirectory = (path: string): string | undefined => {
  const directory = realpathSync(existsSync(`${path}/.git`) ? `${path}/.git` : path)
  const isPlain =
    ["objects", "refs"].every((name) => statSync(`${directory}/${name}`).isDirectory()) &&
    !["shallow", "commondir"].some((name) => existsSync(`${directory}/${name}`)) &&
    ["HEAD", "config"].every((name) => statSync(`${directory}/${name}`).size <= configSizeMaxBytes) &&
    Boolean(readLooseRef(directory, "HEAD")) &&
    !unusualConfig.test(readIfPresent(`${directory}/config`) ?? "")
  return isPlain ? directory : undefined
}

export const openIfPlain = (path: string, caches: PackCaches): PlainWorkingCopy | undefined => {
  const repository = path === "" ? undefined : orNothing(() => plainGitDirectory(path))
  if (repository === undefined) return undefined
  const objects = new ObjectDirectory(objectsPath(repository), caches)
  const resolve = (revision: string): Oid | undefined => {
    const isFullName = revision.startsWith("refs/") && isStorableRefName(revision)
    const target = isFullName ? readLooseRef(repository, revision) : parseOid(revision)
    return typeof target === "string" && objects.info(target) ? target : undefined
  }
  return {
    repository,
    resolve: (revision) => orNothing(() => resolve(revision)),
    pack: (request) => smallPack(objects, request).catch(() => undefined),
  }
}
