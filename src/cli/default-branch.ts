import * as Result from "effect/Result"
import type { RepoInfo } from "../api/repos.ts"
import { verified } from "../core/identity/doc.ts"
import { defaultBranchOf } from "../core/refs/rules.ts"

/** The short name. A repository needs no project payload: its rules can name the branch too. */
export const defaultBranchName = ({ project, doc }: RepoInfo): string | undefined =>
  project?.defaultBranch ??
  /^refs\/heads\/(.+)$/.exec(Result.getOrUndefined(Result.map(verified(doc), defaultBranchOf)) ?? "")?.[1]
