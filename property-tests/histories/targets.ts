/** All that a ref can point to, beyond the few commits of the project. */
import { makeObject } from "../../src/core/git/object.ts"
import { code, codeCommit, emptyTree } from "./project.ts"

const tagOf = (name: string) =>
  makeObject(
    "tag",
    `object ${code.left}\ntype commit\ntag ${name}\ntagger test <t@example.com> 1 +0000\n\n${name}\n`,
  )

const beyond = codeCommit("Beyond", { oid: code.joined })
const [unrelated, tag, rivalTag] = [codeCommit("Unrelated"), tagOf("v1"), tagOf("v2")]

export const targetObjects = [beyond, unrelated, tag, rivalTag]
export const commits = [...Object.values(code), beyond.oid]
export const tags = [tag.oid, rivalTag.oid]
/** These cannot be weighed against the others. */
export const strays = [unrelated.oid, emptyTree.oid]
