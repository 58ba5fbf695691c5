/** What is asked of the objects in a pack from a peer. */
import { decodeUtf8Lossy } from "../bytes.ts"
import type { Oid } from "../ids.ts"
import { limits } from "../limits.ts"
import { BadGitData } from "./bad-data.ts"
import { parseCommit, tagTarget } from "./commit.ts"
import type { GitObject, ObjectType } from "./object.ts"
import { typeOfEntry } from "./reachable.ts"
import type { Steps } from "./steps.ts"
import { parseTree } from "./tree.ts"

const tagStart = /^object [0-9a-fA-F]{40}\ntype (blob|tree|commit|tag)\ntag [^\n]*\n/
const [tagSizeMinBytes, treeLineBytes, parentLineBytes] = [64, 46, 48]

/**
 * Only what Git needs to parse an object is checked. Old histories are full of odd dates, addresses, modes and orders, and to refuse
 * what other nodes accept would cut us off from a project.
 */
const isWellFormed = (object: GitObject): boolean => {
  switch (object.type) {
    case "blob":
      return true
    case "tree":
      return parseTree(object) !== undefined
    case "tag":
      return object.data.length >= tagSizeMinBytes && tagStart.test(decodeUtf8Lossy(object.data))
    case "commit": {
      const parents = parseCommit(object)?.parents.length
      if (parents === undefined) return false
      // Git wants a whole line for the tree, and something after the last parent.
      return object.data.length >= treeLineBytes + parents * parentLineBytes + Math.min(parents, 1)
    }
  }
}

export const checkWellFormed = (object: GitObject): void => {
  if (!isWellFormed(object)) throw new BadGitData(`the ${object.type} ${object.oid} is malformed`)
}

type TypeOf = (oid: Oid) => ObjectType | undefined

/** Gathers what the objects of a pack lead to. */
export class Links {
  private readonly typesByTarget = new Map<Oid, ObjectType>()
  private readonly typeOfArrived: TypeOf

  /** Links to objects that have arrived are not kept, which in a large pack is most of them. */
  constructor(typeOfArrived: TypeOf) {
    this.typeOfArrived = typeOfArrived
  }

  /** The object must be well-formed. */
  addFrom(object: GitObject): void {
    if (this.typesByTarget.get(object.oid) === object.type) this.typesByTarget.delete(object.oid)
    const [commit, tagged] = [parseCommit(object), tagTarget(object)]
    if (commit) this.add(commit.tree, "tree")
    for (const parent of commit?.parents ?? []) this.add(parent, "commit")
    if (tagged) this.add(tagged, tagStart.exec(decodeUtf8Lossy(object.data))?.[1] as ObjectType)
    for (const entry of parseTree(object) ?? []) {
      const type = typeOfEntry(entry)
      // A submodule's commit lies in another repository.
      if (type !== "commit") this.add(entry.oid, type)
    }
  }

  /** Every link must lead to an object of its type. */
  *check(typeOf: TypeOf): Steps<void> {
    for (const [oid, type] of this.typesByTarget) {
      const found = typeOf(oid)
      if (found === undefined) throw new BadGitData(`it lacks the ${type} ${oid}`, "incomplete")
      if (found !== type) throw new BadGitData(`the ${found} ${oid} is named as a ${type}`)
      yield
    }
  }

  private add(oid: Oid, type: ObjectType): void {
    const named = this.typesByTarget.get(oid)
    if (named === type || this.typeOfArrived(oid) === type) return
    if (named !== undefined) throw new BadGitData(`${oid} is named as a ${named} and as a ${type}`)
    // One tree can name a million objects that are not there.
    if (this.typesByTarget.size >= 2 * limits.packObjectsWithoutGitMax)
      throw new BadGitData("it names too many objects", "too-large")
    this.typesByTarget.set(oid, type)
  }
}
