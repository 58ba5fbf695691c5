import * as Result from "effect/Result"
import { type Project, verified } from "../identity/doc.ts"
import { defaultBranchOf } from "./rules.ts"

/** The short name. A repository needs no project payload: its rules can name the branch too. */
export const defaultBranchName = ({
  project,
  doc,
}: {
  readonly project: Project | null
  readonly doc: unknown
}): string | undefined =>
  project?.defaultBranch ??
  /^refs\/heads\/(.+)$/.exec(Result.getOrUndefined(Result.map(verified(doc), defaultBranchOf)) ?? "")?.[1]
