import { argument, repoFlag, toggle } from "../../parsing/parameters.ts"
import { objectId } from "../../parsing/values.ts"
import { discussionFlags } from "../discussion.ts"

export const common = { repo: repoFlag, ...discussionFlags, announce: toggle("announce") } as const

export const patchId = argument(objectId, "The patch")
export const revisionId = argument(objectId, "The revision; a patch's id names its first")

export const latestByDefault = "The revision; by default, the author's latest"
