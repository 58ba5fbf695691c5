/** What Git asks for in one push. */
import { resolve } from "node:path"
import { isQualifiedRefName } from "../../core/git/ref-name.ts"
import { type NodeId, parseOid } from "../../core/ids.ts"
import { askGit } from "../git/run-git.ts"
import type { RadUrl } from "../git/working-copy.ts"
import type { Options } from "./options.ts"

export interface Pushing {
  readonly url: RadUrl
  readonly self: NodeId
  /** The name of the remote, unless the push is to a bare URL. */
  readonly remote: string | undefined
  readonly options: Options
}

export interface Refspec {
  /** `null` deletes. */
  readonly source: string | null
  readonly name: string
  readonly force: boolean
}

/** What an expression such as `HEAD~2` means depends on the user's settings and replace refs, which the engine ignores. */
const pinned = (source: string): string =>
  source === "HEAD" || isQualifiedRefName(source) || parseOid(source)
    ? source
    : (askGit(["rev-parse", "--verify", "--quiet", "--end-of-options", source]) ?? source)

export const parseRefspec = (text: string): Refspec => {
  const [, plus, source, name = ""] = /^(\+?)(.*):([^:]*)$/s.exec(text) ?? []
  return { source: source ? pinned(source) : null, name, force: plus === "+" }
}

export const gitDirectory = (): string => resolve(process.env.GIT_DIR ?? ".")
