/** What Git asks for in one push. */
import { resolve } from "node:path"
import type { NodeId } from "../../core/ids.ts"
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

export const parseRefspec = (text: string): Refspec => {
  const [, plus, source, name = ""] = /^(\+?)(.*):([^:]*)$/s.exec(text) ?? []
  return { source: source || null, name, force: plus === "+" }
}

export const gitDirectory = (): string => resolve(process.env.GIT_DIR ?? ".")
